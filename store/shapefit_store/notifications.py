"""The reads that an event loop makes itself: those too frequent or too long for a thread."""

import asyncio
from collections.abc import AsyncGenerator, Iterator
from contextlib import contextmanager, suppress
from time import monotonic

from redis import RedisError
from redis.asyncio import Redis

from shapefit_store import keys
from shapefit_store.errors import NotFoundError
from shapefit_store.jobs import decode_job
from shapefit_store.records import Job, Kind

RECONNECT_SECONDS = 0.5
# A connection can die without a word, and its notifications with it.
REREAD_SECONDS = 5.0
TRUST_SECONDS = 1.0
MOST_REFERENCES = 10_000
QUIET_SECONDS = 0.05  # between two reports on one job


class Notifications:
    """Run `listen` beside it: one subscription wakes all who wait, and outdates what is known."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self._waiters: dict[str, set[asyncio.Event]] = {}
        self._holding = True
        self._references: dict[tuple[Kind, str], tuple[str, float]] = {}  # to an id, until when

    async def model_id(self, reference: str, kind: Kind = "model") -> str:
        """What an id or a name stands for at this moment, in one round trip."""
        if keys.is_id(reference):
            if await self._redis.exists(keys.result(kind, reference)):
                return reference
        elif isinstance(found := await self._redis.get(keys.name(kind, reference)), bytes):
            return found.decode()
        raise NotFoundError(kind, reference)

    async def recent_model_id(self, reference: str, kind: Kind = "model") -> str:
        """As `model_id`, but as a rule with no round trip.

        An answer is kept until Redis tells of a change, and at most for TRUST_SECONDS.
        """
        known, now = self._references, monotonic()
        model_id, until = known.get((kind, reference), ("", now))
        if now < until:
            return model_id
        model_id = await self.model_id(reference, kind)
        # If a change was heard meanwhile, `known` has been thrown away, and this goes with it.
        known[kind, reference] = model_id, now + TRUST_SECONDS
        if len(known) > MOST_REFERENCES:
            self.forget_models()
        return model_id

    def forget_models(self) -> None:
        self._references = {}

    async def job(self, job_id: str, wait: float = 0.0) -> Job:
        """A job, as soon as it has ended or `wait` seconds have passed."""
        clock = asyncio.get_running_loop().time
        deadline = clock() + wait
        with self._alarm(job_id) as alarm:
            while True:
                alarm.clear()
                job = await self._read(job_id)
                if job.ended or clock() >= deadline or not self._holding:
                    return job
                await _until(alarm, min(deadline - clock(), REREAD_SECONDS))

    async def follow(self, job_id: str) -> AsyncGenerator[Job | None]:
        """A job now and at each change until its end, through any outage. None is no news."""
        last = None
        with self._alarm(job_id) as alarm:
            while self._holding:
                alarm.clear()
                job = last
                with suppress(RedisError):
                    job = await self._read(job_id)
                if job and job.ended:
                    self.forget_models()  # its name may have moved
                    yield job
                    return
                yield None if job == last else job
                last = job
                await asyncio.sleep(QUIET_SECONDS)
                await _until(alarm, REREAD_SECONDS)

    def stop_holding(self) -> None:
        """Give everyone who waits the job as it is, so that the process can stop."""
        self._holding = False
        self._wake(*self._waiters)

    async def listen(self) -> None:
        """Pass on the changes of jobs and models until canceled, through any outage."""
        while True:
            with suppress(RedisError, OSError):
                await self._relay()
            self.forget_models()
            await asyncio.sleep(RECONNECT_SECONDS)

    async def _relay(self) -> None:
        async with self._redis.pubsub() as subscription:
            await subscription.subscribe(keys.JOB_CHANGES, keys.MODEL_CHANGES)
            async for message in subscription.listen():
                if message["type"] != "message":  # newly subscribed: anything may have gone unheard
                    self.forget_models()
                    self._wake(*self._waiters)
                elif message["channel"].decode() == keys.MODEL_CHANGES:
                    self.forget_models()
                else:
                    self._wake(message["data"].decode())

    async def _read(self, job_id: str) -> Job:
        return decode_job(job_id, await self._redis.get(keys.job(job_id)))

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


async def _until(alarm: asyncio.Event, seconds: float) -> None:
    with suppress(TimeoutError):
        async with asyncio.timeout(seconds):
            await alarm.wait()
