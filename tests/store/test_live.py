import asyncio

import pytest

from shapefit_store import keys, live
from shapefit_store.connection import connect_async
from shapefit_store.errors import NotFoundError
from tests.samples import PARABOLA, as_problem, publish

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def view(redis, redis_url, monkeypatch):
    monkeypatch.setattr(live, "REREAD_SECONDS", 3600)  # so only a notification can wake a waiter
    async with connect_async(redis_url) as client:
        view = live.Live(client)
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
