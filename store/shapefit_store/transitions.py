"""How a job changes status: its record, its lease state, its task and the counters, in one commit.

    queued ⇄ running → succeeded
       └───────┴─────→ failed, canceled

A transition is a compare-and-set: it commits only if the job's lease state is as it was read. So of
two concurrent ones only one wins, and an ended job, which has no lease state, never changes again.
"""

from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import cast

from redis import Redis
from redis.client import Pipeline

from shapefit_store import keys
from shapefit_store.formats import decode, encode
from shapefit_store.records import Job, JobStatus, LeaseState
from shapefit_store.tasks import Tasks
from shapefit_store.transaction import begin, commit


class Transition:
    """Gathers the writes of one change to a job that has not ended."""

    def __init__(self, redis: Redis, tasks: Tasks, job: Job, state: LeaseState) -> None:
        self.job, self.state = job, state
        self.pipe = begin(redis, even_if_full=True)  # the job was accepted, so it must go on
        self._tasks = tasks

    def update(self, **fields: object) -> None:
        """Set fields of the job's record, and notify those who wait for it."""
        self.job = self.job.model_copy(update=fields)
        self.pipe.set(keys.job(self.job.id), encode(self.job))
        self.pipe.publish(keys.JOB_CHANGES, self.job.id)

    def start(self, holder: str) -> None:
        """Mark the job as running, and give its lease to `holder`."""
        self.update(status="running", started_at=datetime.now(UTC), attempts=self.job.attempts + 1)
        self._update_state(holder=holder)
        self._tasks.mark_dequeued(self.pipe, self.job.id)

    def requeue(self, **counts: int) -> None:
        """Put the job at the head of the queue, to be fitted from the start."""
        if self.job.status == "running":
            self.pipe.hincrby(keys.COUNTERS, "retries")
        self.update(status="queued", progress=None, started_at=None)
        self._update_state(holder=None, **counts)
        self._tasks.requeue(self.pipe, self.job.id)
        self.pipe.hdel(keys.HEARTBEATS, self.job.id)

    def end(self, status: JobStatus, **fields: object) -> None:
        """Give the job a final status, and start the time to its expiry."""
        now, keep = datetime.now(UTC), timedelta(seconds=self.state.keep_seconds)
        self.update(status=status, finished_at=now, expires_at=now + keep, **fields)
        self.pipe.pexpire(keys.job(self.job.id), keep)
        if self.state.idempotency_key is not None:
            self.pipe.pexpire(keys.idempotency(self.state.idempotency_key), keep)
        self.pipe.zadd(keys.EXPIRIES, {self.job.id: (now + keep).timestamp()})
        self.pipe.hincrby(keys.COUNTERS, status)
        clean_up(self.pipe, self._tasks, self.job.id)

    def _update_state(self, **fields: object) -> None:
        state = self.state.model_copy(update={"revision": self.state.revision + 1, **fields})
        self.pipe.set(keys.lease_state(self.job.id), encode(state))


def clean_up(pipe: Pipeline, tasks: Tasks, job_id: str) -> None:
    """Remove all that a job needs only until it ends."""
    tasks.remove(pipe, job_id)
    pipe.unlink(keys.lease_state(job_id), keys.problem(job_id))
    pipe.hdel(keys.HEARTBEATS, job_id)


def apply_transition(
    redis: Redis,
    tasks: Tasks,
    job_id: str,
    allowed: Callable[[LeaseState], bool],
    plan: Callable[[Transition], None],
) -> Job | None:
    """Plan and commit a transition, trying again if another commits first.

    Returns the changed job; None if it has ended, does not exist, or its lease state is not
    `allowed`.
    """
    key = keys.lease_state(job_id)
    while True:
        job, state = cast(list[bytes | None], redis.mget(keys.job(job_id), key))
        if job is None or state is None:
            return None
        transition = Transition(redis, tasks, decode(Job, job), decode(LeaseState, state))
        if not allowed(transition.state):
            return None
        plan(transition)
        if commit(redis, transition.pipe, if_unchanged={key: state}):
            return transition.job
