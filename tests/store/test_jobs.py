from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from shapefit.report import Progress
from shapefit_store import keys
from shapefit_store.errors import NotFoundError
from tests.samples import PARABOLA, as_problem, bowl, made_up_fit

PROBLEM = as_problem(PARABOLA)
FIT = made_up_fit(PROBLEM)
PROGRESS = Progress(round=2, gap=0.5, seconds=1.5)
ENDINGS = {
    "succeeded": lambda jobs, job: jobs.succeed(job, PROBLEM, FIT),
    "failed": lambda jobs, job: jobs.fail(job.id, "a reason"),
    "canceled": lambda jobs, job: jobs.cancel(job.id),
}


@pytest.fixture
def running(jobs):
    return jobs.start(jobs.submit(PROBLEM, "name").id)


def queued_ids(jobs):
    return [task.args[0] for task in jobs.queue.jobs]


def test_a_submitted_problem_comes_back_exactly(jobs):
    shape = {"curvature": "concave", "lipschitz": {"bound": [0.1, 0.2, 1 / 3]}}
    problem = as_problem(bowl(3, 2) | {"weights": [1, 0, 2], "columns": ["é", ":"], "shape": shape})
    job = jobs.submit(problem)
    stored = jobs.problem(job.id)
    assert jobs.get(job.id) == job
    assert queued_ids(jobs) == [job.id]
    assert stored.spec == problem.spec
    for name in ("x", "y", "weights"):
        np.testing.assert_array_equal(getattr(stored, name), getattr(problem, name))


def test_only_one_of_many_workers_starts_a_job(jobs):
    job = jobs.submit(PROBLEM)
    with ThreadPoolExecutor(8) as threads:
        started = [job for job in threads.map(jobs.start, [job.id] * 8) if job]
    assert [job.status for job in started] == ["running"]


@pytest.mark.parametrize("status", ENDINGS)
def test_an_ending_is_final_and_frees_the_inputs(jobs, models, running, status):
    ended = ENDINGS[status](jobs, running)
    assert ended.status == status
    assert ended.created_at <= ended.started_at <= ended.finished_at
    assert jobs.problem(running.id) is None

    later = [end(jobs, running) for end in ENDINGS.values()]
    later += [jobs.start(ended.id), jobs.hand_back(ended.id), jobs.advance(ended.id, PROGRESS)]
    assert later == [None] * 6
    assert jobs.get(running.id) == ended
    assert len(models.page(10)[0]) == (status == "succeeded")


def test_racing_endings_have_one_winner_and_a_model_only_if_it_succeeded(jobs, models):
    endings, winners = [*ENDINGS.values(), ENDINGS["succeeded"]], []
    with ThreadPoolExecutor(len(endings)) as threads:
        for _ in range(30):
            job = jobs.start(jobs.submit(PROBLEM).id)
            races = [threads.submit(end, jobs, job) for end in endings]
            [winner] = [race.result() for race in races if race.result()]
            assert jobs.get(job.id) == winner
            winners.append(winner)
    published = {summary.id for summary in models.page(100)[0]}
    assert published == {job.model_id for job in winners if job.status == "succeeded"}


def test_a_job_that_is_handed_back_starts_afresh_before_the_others(jobs, running):
    jobs.queue.empty()
    waiting = jobs.submit(PROBLEM)
    assert jobs.advance(running.id, PROGRESS).progress == PROGRESS
    back = jobs.hand_back(running.id)
    assert (back.status, back.progress, back.started_at) == ("queued", None, None)
    assert queued_ids(jobs) == [running.id, waiting.id]


def test_pages_are_newest_first_and_unmoved_by_new_jobs(jobs):
    submitted = [jobs.submit(PROBLEM) for _ in range(4)]
    first, token = jobs.page(2)
    jobs.submit(PROBLEM)
    second, end = jobs.page(2, token)
    assert first + second == submitted[::-1]
    assert end is None


def test_an_unknown_job_is_not_made_by_touching_it(jobs, redis):
    with pytest.raises(NotFoundError):
        jobs.cancel(keys.new_id("job"))
    assert jobs.page(5) == ([], None)
    assert redis.dbsize() == 0
