"""How a job changes status: its record, its ticket, its task and the counters, in one commit.

    queued ⇄ running → succeeded
       └───────┴─────→ failed, canceled

A change is committed only if the job's ticket is as it was read. So of two rival changes one
wins, and a job that has ended, which has no ticket, never changes again.
"""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import cast

from redis import Redis
from redis.client import Pipeline

from shapefit_store import keys
from shapefit_store.formats import decode, encode
from shapefit_store.records import Job, JobStatus, Ticket
from shapefit_store.tasks import Tasks
from shapefit_store.transaction import begin, commit


class Change:
    """A job that has not ended, and the writes that are planned for it."""

    def __init__(self, redis: Redis, tasks: Tasks, job: Job, ticket: Ticket) -> None:
        self.job, self.ticket = job, ticket
        self.pipe = begin(redis, even_if_full=True)  # the job was accepted, so it must go on
        self._tasks = tasks

    def update(self, **fields: object) -> None:
        self.job = self.job.model_copy(update=fields)
        self.pipe.set(keys.job(self.job.id), encode(self.job))
        self.pipe.publish(keys.JOB_CHANGES, self.job.id)

    def start(self, holder: str) -> None:
        self.update(status="running", started_at=datetime.now(UTC), attempts=self.job.attempts + 1)
        self._reissue_ticket(holder=holder)
        self._tasks.mark_taken(self.pipe, self.job.id)

    def requeue(self, **tallies: int) -> None:
        """Put the job at the head of the queue, to be fitted from the start."""
        if self.job.status == "running":
            self.pipe.hincrby(keys.COUNTERS, "retries")
        self.update(status="queued", progress=None, started_at=None)
        self._reissue_ticket(holder=None, **tallies)
        self._tasks.put_back(self.pipe, self.job.id)
        self.pipe.hdel(keys.BEATS, self.job.id)

    def end(self, status: JobStatus, **fields: object) -> None:
        now, keep = datetime.now(UTC), timedelta(seconds=self.ticket.keep_seconds)
        self.update(status=status, finished_at=now, expires_at=now + keep, **fields)
        self.pipe.pexpire(keys.job(self.job.id), keep)
        if self.ticket.idempotency_key is not None:
            self.pipe.pexpire(keys.claim(self.ticket.idempotency_key), keep)
        self.pipe.zadd(keys.EXPIRIES, {self.job.id: (now + keep).timestamp()})
        self.pipe.hincrby(keys.COUNTERS, status)
        release(self.pipe, self._tasks, self.job.id)

    def _reissue_ticket(self, **fields: object) -> None:
        ticket = self.ticket.model_copy(update={"revision": self.ticket.revision + 1, **fields})
        self.pipe.set(keys.ticket(self.job.id), encode(ticket))


def release(pipe: Pipeline, tasks: Tasks, job_id: str) -> None:
    """Remove all that a job needs only until it ends."""
    tasks.remove(pipe, job_id)
    pipe.unlink(keys.ticket(job_id), keys.problem(job_id))
    pipe.hdel(keys.BEATS, job_id)


def change_job(
    redis: Redis,
    tasks: Tasks,
    job_id: str,
    allowed: Callable[[Ticket], bool],
    plan: Callable[[Change], None],
) -> Job | None:
    """The changed job; None if it has ended, does not exist, or its ticket does not allow it."""
    key = keys.ticket(job_id)
    while True:
        job, ticket = cast(list[bytes | None], redis.mget(keys.job(job_id), key))
        if job is None or ticket is None:
            return None
        change = Change(redis, tasks, decode(Job, job), decode(Ticket, ticket))
        if not allowed(change.ticket):
            return None
        plan(change)
        if commit(redis, change.pipe, if_unchanged={key: ticket}):
            return change.job
