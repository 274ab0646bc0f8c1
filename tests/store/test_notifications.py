import asyncio

import pytest

from shapefit_store import keys, notifications
from shapefit_store.connection import connect_async
from shapefit_store.errors import NotFoundError
from tests.samples import PARABOLA, as_problem, publish

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def view(redis, redis_url, monkeypatch):
    monkeypatch.setattr(
        notifications, "REREAD_SECONDS", 3600
    )  # so only a notification can wake a waiter
    async with connect_async(redis_url) as client:
        view = notifications.Notifications(client)
        listening = asyncio.create_task(view.listen())
        yield view
        listening.cancel()
        await asyncio.wait([listening])


@pytest.fixture
def job(jobs):
    return jobs.submit(as_problem(PARABOLA))


async def hold(view, job, waiters=1):
    held = asyncio.gather(*(view.job(job.id, wait=3600) for _ in range(waiters)))
    await asyncio.sleep(0.2)
    assert not held.done()
    return asyncio.wait_for(held, 20)


async def test_an_ending_wakes_more_waiters_than_there_are_connections(view, jobs, job):
    held = await hold(view, job, waiters=300)
    canceled = jobs.cancel(job.id)
    assert await held == [canceled] * 300


async def test_an_ending_during_a_lost_subscription_is_not_missed(view, jobs, job, redis):
    held = await hold(view, job)
    assert redis.client_kill_filter(_type="pubsub")
    canceled = jobs.cancel(job.id)
    assert await held == [canceled]


async def test_a_wait_that_runs_out_gives_the_job_as_it_is(view, job):
    assert await view.job(job.id, wait=0.05) == job


async def test_stopping_lets_the_waiters_go(view, job):
    held = await hold(view, job)
    view.stop_holding()
    assert await held == [job]


async def test_names_and_ids_lead_to_models_and_nothing_else_does(view, jobs, job):
    model_id = publish(jobs, name="* é\\")
    assert await view.model_id("* é\\") == await view.model_id(model_id) == model_id
    for reference in ("*", job.id, keys.new_id("model"), f"{model_id}\n"):
        with pytest.raises(NotFoundError):
            await view.model_id(reference)


async def test_a_kept_name_is_dropped_when_redis_tells_of_a_change(view, jobs, models, monkeypatch):
    monkeypatch.setattr(notifications, "TRUST_SECONDS", 3600)
    for _ in range(3):
        model_id = publish(jobs, name="n")
        await answers(view, model_id)
    models.delete(model_id)
    await answers(view, None)


async def test_a_change_that_goes_unheard_is_seen_within_the_stated_time(
    redis_url, jobs, monkeypatch
):
    monkeypatch.setattr(notifications, "monotonic", lambda: now)
    async with connect_async(redis_url) as client:
        deaf, now, older = notifications.Notifications(client), 0.0, publish(jobs, name="n")
        assert await deaf.recent_model_id("n") == older
        now, newer = 0.9, publish(jobs, name="n")
        assert await deaf.recent_model_id("n") == older
        now = 1.0
        assert await deaf.recent_model_id("n") == newer


async def test_an_answer_that_a_change_overtook_is_not_kept(redis_url, jobs):
    class Overtaken(notifications.Notifications):
        async def model_id(self, *reference):
            found = await super().model_id(*reference)
            published.append(publish(jobs, name="n"))
            self.forget_models()
            return found

    published = [publish(jobs, name="n")]
    async with connect_async(redis_url) as client:
        view = Overtaken(client)
        assert [await view.recent_model_id("n") for _ in range(2)] == published[:2]


async def answers(view, expected):
    async with asyncio.timeout(20):
        while True:
            try:
                found = await view.recent_model_id("n")
            except NotFoundError:
                found = None
            if found == expected:
                return
            await asyncio.sleep(0.01)


async def test_a_follower_outlasts_reads_that_fail(view, jobs, job, redis):
    changes, key = view.follow(job.id), keys.job(job.id)
    assert await anext(changes) == job
    redis.pipeline().rename(key, "aside").lpush(key, "no string").execute()
    redis.publish(keys.JOB_CHANGES, job.id)
    assert await anext(changes) is None
    redis.rename("aside", key)
    canceled = jobs.cancel(job.id)
    assert [change async for change in changes if change] == [canceled]
