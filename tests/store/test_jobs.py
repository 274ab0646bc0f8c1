"""The callers' side of jobs: submitting, idempotency keys, the queue's limit, expiry and paging."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import numpy as np
import pytest

from shapefit_store import keys
from shapefit_store.errors import IdempotencyConflictError, NotFoundError, QueueFullError
from shapefit_store.jobs import IdempotentRequest, Statistics
from tests.processes import eventually
from tests.samples import PARABOLA, as_problem, bowl, made_up_fit

PROBLEM = as_problem(PARABOLA)
REQUEST = IdempotentRequest('a "key" \\ é*', "digest")


def at_once(action, times=16):
    with ThreadPoolExecutor(times) as threads:
        return list(threads.map(lambda _: action(), range(times)))


def test_a_submitted_problem_comes_back_exactly(jobs):
    shape = {"curvature": "concave", "lipschitz": {"bound": [0.1, 0.2, 1 / 3]}}
    problem = as_problem(bowl(3, 2) | {"weights": [1, 0, 2], "columns": ["é", ":"], "shape": shape})
    job = jobs.submit(problem)
    stored = jobs.problem(job.id)
    assert jobs.get(job.id) == job
    assert [task.args for task in jobs.tasks.queue.jobs] == [[job.id]]
    assert stored.spec == problem.spec
    for name in ("x", "y", "weights"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(problem, name))


def test_concurrent_posts_with_one_key_make_one_job(jobs, redis):
    [job_id] = {job.id for job in at_once(lambda: jobs.submit(PROBLEM, idempotency=REQUEST))}
    assert jobs.tasks.queue.job_ids == [job_id]
    assert len(redis.keys(keys.problem("*"))) == 1
    assert jobs.find_by_key(REQUEST).id == job_id
    assert jobs.find_by_key(REQUEST._replace(key="another")) is None


def test_a_key_is_not_for_another_request(jobs):
    job = jobs.submit(PROBLEM, idempotency=REQUEST)
    with pytest.raises(IdempotencyConflictError, match=job.id):
        jobs.submit(PROBLEM, idempotency=REQUEST._replace(digest="another"))
    assert jobs.page(5)[0] == [job]


def test_a_key_whose_job_is_gone_is_free(jobs, redis):
    first = jobs.submit(PROBLEM, idempotency=REQUEST)
    redis.delete(keys.job(first.id))
    assert jobs.submit(PROBLEM, idempotency=REQUEST).id != first.id


def test_the_queues_limit_holds_under_concurrent_posts_but_not_against_a_retry(jobs, redis):
    first = jobs.submit(PROBLEM, idempotency=REQUEST)

    def post():
        with suppress(QueueFullError):
            return jobs.submit(PROBLEM, max_queued=4)

    assert sum(job is not None for job in at_once(post)) == 3
    assert len(redis.keys(keys.problem("*"))) == 4
    assert jobs.submit(PROBLEM, idempotency=REQUEST, max_queued=4) == first


def test_a_job_and_its_key_are_kept_from_when_it_ends(jobs, redis):
    job, kept = jobs.submit(PROBLEM, keep_seconds=0.05, idempotency=REQUEST), jobs.submit(PROBLEM)
    assert redis.ttl(keys.job(job.id)) == redis.ttl(keys.idempotency(REQUEST.key)) == -1
    ended, kept = jobs.cancel(job.id), jobs.cancel(kept.id)
    assert (ended.expires_at - ended.finished_at).total_seconds() == 0.05
    eventually(lambda: jobs.page(5) == ([kept], None) and redis.zcard(keys.JOBS) == 1, seconds=30)
    assert jobs.submit(PROBLEM, idempotency=REQUEST._replace(digest="another")).id != job.id


def test_notes_on_the_data_lead_the_models_warnings(jobs, models):
    lease = jobs.start(jobs.submit(PROBLEM, notes=["A row was dropped."]).id)
    job = jobs.succeed(lease, PROBLEM, made_up_fit(PROBLEM))
    assert models.summary(job.model_id).warnings == ["A row was dropped.", "a warning"]


def test_statistics_count_what_happened(jobs):
    leases = [jobs.start(jobs.submit(PROBLEM).id) for _ in range(6)]
    for lease in leases[:2]:
        jobs.succeed(lease, PROBLEM, made_up_fit(PROBLEM))
    jobs.fail(leases[2], "a reason")
    jobs.release(leases[3])
    ended = {"succeeded": 2, "failed": 1, "canceled": 0}
    assert jobs.statistics() == Statistics(1, 2, 0, ended, retries=1, fit_seconds=2.0)


def test_pages_are_newest_first_and_unmoved_by_new_jobs(jobs):
    submitted = [jobs.submit(PROBLEM) for _ in range(4)]
    first, token = jobs.page(2)
    jobs.submit(PROBLEM)
    second, end = jobs.page(2, token)
    assert first + second == submitted[::-1]
    assert end is None


def test_an_unknown_job_is_not_made_by_touching_it(jobs, redis):
    job_id = keys.new_id("job")
    assert (jobs.cancel(job_id), jobs.start(job_id)) == (None, None)
    with pytest.raises(NotFoundError):
        jobs.get(job_id)
    assert redis.dbsize() == 0
