"""The reads that an event loop makes itself: those too frequent or too long for a thread."""

import asyncio
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from redis import RedisError
from redis.asyncio import Redis
from rq.worker_registration import WORKERS_BY_QUEUE_KEY

from shapefit_store import keys
from shapefit_store.errors import NotFoundError
from shapefit_store.jobs import decode_job
from shapefit_store.records import Job

RECONNECT_SECONDS = 0.5
# A connection can die without a word, and its notifications with it.
REREAD_SECONDS = 5.0


class Live:
    """Run `listen` beside it: one subscription wakes all who wait for jobs."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._holding = True

    async def worker_count(self) -> int:
        """The workers that have loaded their kernels and signed on with RQ."""
        return await self._redis.scard(WORKERS_BY_QUEUE_KEY % keys.QUEUE)

    async def model_id(self, reference: str) -> str:
        """The model that an id or a name stands for at this moment, in one round trip."""
        if keys.is_id(reference):
            if await self._redis.exists(keys.model(reference)):
                return reference
        elif isinstance(found := await self._redis.get(keys.name(reference)), bytes):
            return found.decode()
        raise NotFoundError("model", reference)

    async def job(self, job_id: str, wait: float = 0.0) -> Job:
        """A job, as soon as it has ended or `wait` seconds have passed."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + wait
        with self._alarm(job_id) as alarm:
            while True:
                alarm.clear()
                job = decode_job(job_id, await self._redis.get(keys.job(job_id)))
                if job.ended or clock() >= deadline or not self._holding:
                    return job
                with suppress(TimeoutError):
                    await asyncio.wait_for(alarm.wait(), min(deadline - clock(), REREAD_SECONDS))

    def stop_holding(self) -> None:
        """Give everyone who waits the job as it is, so that the process can stop."""
        self._holding = False
        self._wake(*self._waiters)

    async def listen(self) -> None:
        """Pass on the endings of jobs until canceled, through any outage."""
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _relay(self) -> None:
        async with self._redis.pubsub() as subscription:
            await subscription.subscribe(keys.JOB_ENDINGS)
            async for message in subscription.listen():
                if message["type"] == "message":
                    self._wake(message["data"].decode())
                else:  # newly subscribed: any job may have ended unheard
                    self._wake(*self._waiters)

    def _wake(self, *job_ids: str) -> None:
        for job_id in job_ids:
            for alarm in self._waiters.get(job_id, ()):
                alarm.set()

    @contextmanager
    def _alarm(self, job_id: str) -> Iterator[asyncio.Event]:
        alarm, alarms = asyncio.Event(), self._waiters.setdefault(job_id, set())
        alarms.add(alarm)
        try:
            yield alarm
        finally:
            alarms.remove(alarm)
            if not alarms:
                del self._waiters[job_id]
