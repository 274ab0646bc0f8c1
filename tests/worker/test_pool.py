"""`shapefit worker`, with real jobs and real signals."""

from contextlib import suppress

import psutil
import pytest

from shapefit_store import keys
from tests.processes import all_gone, eventually
from tests.samples import PARABOLA, as_problem, endless_job


@pytest.fixture
def pool(launch, redis, redis_url):
    return launch("worker", "--workers", 1, SHAPEFIT_REDIS_URL=redis_url)


@pytest.fixture
def running(pool, jobs):
    job = jobs.submit(as_problem(endless_job()))
    pool.until(lambda: jobs.get(job.id).progress)
    return job


def outcome(pool, jobs, job):
    pool.until(lambda: jobs.get(job.id).ended)
    return jobs.get(job.id)


def still_works(pool, jobs):
    return outcome(pool, jobs, jobs.submit(as_problem(PARABOLA))).status == "succeeded"


def test_a_killed_work_horse_fails_its_job_with_the_likely_cause(pool, jobs, running):
    _worker, horse = pool.descendants()
    horse.kill()
    assert "memory" in outcome(pool, jobs, running).error
    assert still_works(pool, jobs)


def test_a_killed_worker_takes_its_horse_along_and_is_replaced(pool, jobs, running):
    worker, horse = pool.descendants()
    worker.kill()
    eventually(lambda: all_gone([horse]), seconds=10)
    assert still_works(pool, jobs)


def test_the_job_of_a_vanished_worker_fails_when_its_heartbeat_has_lapsed(
    pool, jobs, running, launch, redis, redis_url
):
    family = [psutil.Process(pool.process.pid), *pool.descendants()]
    for act in (psutil.Process.suspend, psutil.Process.kill):
        for process in family:
            with suppress(psutil.NoSuchProcess):
                act(process)
    heartbeats = jobs.queue.started_job_registry.key
    redis.zadd(heartbeats, dict.fromkeys(redis.zrange(heartbeats, 0, -1), 1))

    successor = launch("worker", SHAPEFIT_REDIS_URL=redis_url)
    assert "vanished" in outcome(successor, jobs, running).error


def test_stopping_hands_a_running_job_back(pool, jobs, running):
    family = pool.descendants()
    assert pool.stop() == 0
    assert all_gone(family)
    assert jobs.get(running.id).status == "queued"
    assert [task.args for task in jobs.queue.jobs] == [[running.id]]


def test_an_unforeseen_error_fails_the_job_and_is_logged(jobs, redis, pool):
    job = jobs.submit(as_problem(PARABOLA))
    redis.hset(keys.problem(job.id), "x:0", b"cut short")  # long before the pool has started
    assert "internal error" in outcome(pool, jobs, job).error
    assert "Traceback" in pool.output
    assert still_works(pool, jobs)
