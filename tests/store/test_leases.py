"""The workers' side of jobs: leases, races, crashes and reclaiming."""

from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from redis import RedisError

from shapefit.report import Progress
from shapefit_store import keys
from shapefit_store.errors import is_full
from shapefit_store.leases import MAX_REDIS_RESTARTS, Lease
from tests.samples import PARABOLA, as_problem, made_up_fit

PROBLEM = as_problem(PARABOLA)
FIT = made_up_fit(PROBLEM)
PROGRESS = Progress(round=2, gap=0.5, seconds=1.5)
ENDINGS = {
    "succeeded": lambda jobs, lease: jobs.succeed(lease, PROBLEM, FIT),
    "failed": lambda jobs, lease: jobs.fail(lease, "a reason"),
    "canceled": lambda jobs, lease: jobs.cancel(lease.job_id),
}
STEPS = ENDINGS | {
    "start": lambda jobs, lease: jobs.start(*lease),
    "renew": lambda jobs, lease: jobs.renew(lease, PROGRESS),
    "release": lambda jobs, lease: jobs.release(lease),
    "crash": lambda jobs, lease: jobs.record_crash(lease, "a cause"),
}


@pytest.fixture
def lease(jobs):
    return jobs.start(jobs.submit(PROBLEM, "name").id)


class Expected:
    """A reference model of a job's states, without Redis."""

    status, holder, crashes = "queued", None, 0

    def takes(self, step, worker):
        allowed = {"canceled": True, "start": self.holder in (None, worker)}
        if self.status in ENDINGS or not allowed.get(step, self.holder == worker):
            return False
        self.crashes += step == "crash"
        if step in ENDINGS or self.crashes == 3:
            self.status = step if step in ENDINGS else "failed"
        elif step in ("release", "crash"):
            self.status, self.holder = "queued", None
        else:
            self.status, self.holder = "running", worker
        return True


@settings(
    derandomize=True,
    deadline=None,
    max_examples=60,
    suppress_health_check=[HealthCheck.function_scoped_fixture],
)
@given(
    st.lists(
        st.tuples(st.sampled_from([*["start", "crash"] * 5, *STEPS]), st.sampled_from("aab")),
        min_size=8,
        max_size=30,
    )
)
def test_any_steps_of_two_workers_follow_the_rules(jobs, models, redis, steps):
    redis.flushdb()
    job_id, expected = jobs.submit(PROBLEM).id, Expected()
    for step, worker in steps:
        assert bool(STEPS[step](jobs, Lease(job_id, worker))) == expected.takes(step, worker)
        assert jobs.get(job_id).status == expected.status
        assert jobs.tasks.queue.job_ids == [job_id] * (expected.status == "queued")
        assert jobs.tasks.dequeued() == [job_id] * (expected.status == "running")
        assert (jobs.problem(job_id) is None) == (expected.status in ENDINGS)
        assert len(models.page(5)[0]) == (expected.status == "succeeded")


def test_only_one_of_many_workers_starts_a_job(jobs):
    job = jobs.submit(PROBLEM)
    with ThreadPoolExecutor(8) as threads:
        assert sum(lease is not None for lease in threads.map(jobs.start, [job.id] * 8)) == 1
    assert jobs.get(job.id).attempts == 1


def test_racing_endings_have_one_winner_and_a_model_only_if_it_succeeded(jobs, models):
    endings, winners = [*ENDINGS.values(), ENDINGS["succeeded"]], []
    with ThreadPoolExecutor(len(endings) + 1) as threads:
        for _ in range(30):
            lease = jobs.start(jobs.submit(PROBLEM).id)
            races = [threads.submit(end, jobs, lease) for end in endings]
            jobs.renew(lease, PROGRESS)
            [winner] = [race.result() for race in races if race.result()]
            assert jobs.get(lease.job_id) == winner
            winners.append(winner)
    published = {summary.id for summary in models.page(100)[0]}
    assert published == {job.model_id for job in winners if job.status == "succeeded"}


def test_a_job_that_is_released_starts_afresh_before_the_others(jobs, lease):
    waiting = jobs.submit(PROBLEM)
    assert jobs.renew(lease, PROGRESS).progress == PROGRESS
    back = jobs.release(lease)
    assert (back.status, back.progress, back.started_at) == ("queued", None, None)
    assert jobs.tasks.queue.job_ids == [lease.job_id, waiting.id]


def test_an_old_heartbeat_does_not_take_a_job_from_its_next_worker(jobs, lease):
    [heartbeat] = jobs.heartbeats()
    assert jobs.reclaim(heartbeat).status == "queued"
    successor = jobs.start(*lease)
    assert jobs.reclaim(heartbeat) is None
    assert jobs.is_held(successor)


@pytest.mark.parametrize(
    ("has_restarted", "attempts", "reason"),
    [(False, 3, "fell silent"), (True, MAX_REDIS_RESTARTS, "went down together")],
)
def test_missed_heartbeats_count_for_less_across_a_restart_of_redis(
    jobs, has_restarted, attempts, reason
):
    job_id = jobs.submit(PROBLEM).id
    while jobs.start(job_id):
        [heartbeat] = jobs.heartbeats()
        job = jobs.reclaim(
            heartbeat._replace(token="an earlier run") if has_restarted else heartbeat
        )
    assert (job.status, job.attempts) == ("failed", attempts)
    assert reason in job.error


@pytest.mark.parametrize("evicted", [keys.job, keys.lease_state])
def test_a_job_that_has_lost_a_key_is_cleared_away(jobs, redis, lease, evicted):
    redis.delete(evicted(lease.job_id))
    [heartbeat] = jobs.heartbeats()
    jobs.reclaim(heartbeat)
    assert (jobs.heartbeats(), jobs.problem(lease.job_id), jobs.statistics().running) == (
        [],
        None,
        0,
    )
    assert ["evicted" in job.error for job in jobs.page(5)[0]] == [True] * (
        evicted is keys.lease_state
    )


def test_a_full_redis_takes_every_step_but_the_first(jobs, redis):
    job = jobs.submit(PROBLEM)
    redis.config_set("maxmemory", 1)
    try:
        with pytest.raises(RedisError) as refusal:
            jobs.submit(PROBLEM)
        assert is_full(refusal.value)
        assert jobs.tasks.dequeue(0.01).id == job.id
        for step in ("start", "renew", "crash", "start", "release", "start", "succeeded"):
            assert STEPS[step](jobs, Lease(job.id, "worker"))
    finally:
        redis.config_set("maxmemory", 0)
    assert [job.status for job in jobs.page(5)[0]] == ["succeeded"]
