"""The event loop's reads: long polls, following a job, and the cache of names."""

import asyncio

import pytest

from shapefit_store import async_reader, keys
from shapefit_store.connection import connect_async
from shapefit_store.errors import NotFoundError
from tests.samples import PARABOLA, as_problem, publish

pytestmark = pytest.mark.anyio


@pytest.fixture
def anyio_backend():
    return "asyncio"


@pytest.fixture
async def reader(redis, redis_url, monkeypatch):
    monkeypatch.setattr(async_reader, "POLL_SECONDS", 3600)  # only a notification wakes a waiter
    async with connect_async(redis_url) as client:
        reader = async_reader.AsyncReader(client)
        listening = asyncio.create_task(reader.listen())
        yield reader
        listening.cancel()
        await asyncio.wait([listening])


@pytest.fixture
def job(jobs):
    return jobs.submit(as_problem(PARABOLA))


async def long_poll(reader, job, waiters=1):
    polls = asyncio.gather(*(reader.wait_for_job(job.id, wait=3600) for _ in range(waiters)))
    await asyncio.sleep(0.2)
    assert not polls.done()
    return asyncio.wait_for(polls, 20)


async def test_an_ending_wakes_more_waiters_than_there_are_connections(reader, jobs, job):
    polls = await long_poll(reader, job, waiters=300)
    canceled = jobs.cancel(job.id)
    assert await polls == [canceled] * 300


async def test_an_ending_during_a_lost_subscription_is_not_missed(reader, jobs, job, redis):
    polls = await long_poll(reader, job)
    assert redis.client_kill_filter(_type="pubsub")
    canceled = jobs.cancel(job.id)
    assert await polls == [canceled]


async def test_a_wait_that_runs_out_gives_the_job_as_it_is(reader, job):
    assert await reader.wait_for_job(job.id, wait=0.05) == job


async def test_stopping_lets_the_waiters_go(reader, job):
    polls = await long_poll(reader, job)
    reader.release_waiters()
    assert await polls == [job]


async def test_names_and_ids_lead_to_models_and_nothing_else_does(reader, jobs, job):
    model_id = publish(jobs, name="* é\\")
    assert await reader.resolve("* é\\") == await reader.resolve(model_id) == model_id
    for reference in ("*", job.id, keys.new_id("model"), f"{model_id}\n"):
        with pytest.raises(NotFoundError):
            await reader.resolve(reference)


async def test_a_cached_name_is_invalidated_when_redis_notifies_of_a_change(
    reader, jobs, models, monkeypatch
):
    monkeypatch.setattr(async_reader, "REFERENCE_TTL_SECONDS", 3600)
    for _ in range(3):
        model_id = publish(jobs, name="n")
        await resolves_to(reader, model_id)
    models.delete(model_id)
    await resolves_to(reader, None)


async def test_a_change_whose_notification_is_lost_is_seen_within_the_ttl(
    redis_url, jobs, monkeypatch
):
    monkeypatch.setattr(async_reader, "monotonic", lambda: now)
    async with connect_async(redis_url) as client:
        unsubscribed, now, older = async_reader.AsyncReader(client), 0.0, publish(jobs, name="n")
        assert await unsubscribed.resolve_cached("n") == older
        now, newer = 0.9, publish(jobs, name="n")
        assert await unsubscribed.resolve_cached("n") == older
        now = 1.0
        assert await unsubscribed.resolve_cached("n") == newer


async def test_a_lookup_that_a_change_overtook_is_not_cached(redis_url, jobs):
    class Overtaken(async_reader.AsyncReader):
        async def resolve(self, *reference):
            found = await super().resolve(*reference)
            published.append(publish(jobs, name="n"))
            self.invalidate_references()
            return found

    published = [publish(jobs, name="n")]
    async with connect_async(redis_url) as client:
        reader = Overtaken(client)
        assert [await reader.resolve_cached("n") for _ in range(2)] == published[:2]


async def resolves_to(reader, expected):
    async with asyncio.timeout(20):
        while True:
            try:
                found = await reader.resolve_cached("n")
            except NotFoundError:
                found = None
            if found == expected:
                return
            await asyncio.sleep(0.01)


async def test_following_a_job_survives_reads_that_fail(reader, jobs, job, redis):
    changes, key = reader.follow_job(job.id), keys.job(job.id)
    assert await anext(changes) == job
    redis.pipeline().rename(key, "aside").lpush(key, "no string").execute()
    redis.publish(keys.JOB_CHANGES, job.id)
    assert await anext(changes) is None
    redis.rename("aside", key)
    canceled = jobs.cancel(job.id)
    assert [change async for change in changes if change] == [canceled]
