"""A worker's side of a job. Only the holder of its lease can report on it, or end it with a model.

A lease has no deadline, so no clocks need agree and an outage of Redis cannot make it lapse.
It lasts until its holder gives it up, or until someone who has watched its heartbeat stand still
takes it away. From then on the old holder is refused, whenever it comes back.
"""

import secrets
from collections.abc import Callable
from typing import NamedTuple, cast

from redis import Redis

from shapefit.report import Progress
from shapefit_store import keys
from shapefit_store.formats import decode
from shapefit_store.kinds import JobInput, JobOutput, kind_of
from shapefit_store.records import Job, Ticket
from shapefit_store.tasks import Tasks
from shapefit_store.transaction import begin, commit
from shapefit_store.transitions import Change, change_job, release

MAX_CRASHES = 3
# A job can bring down its whole machine, Redis included. It must not do so for ever.
MAX_BLACKOUTS = 10
VANISHED = "its worker fell silent"
EVICTED = "A part of the job is gone from Redis, which may have evicted it. Post the job again."
ADVICE = "If memory ran out, send fewer rows or columns, or give the workers more."


class Lease(NamedTuple):
    job_id: str
    holder: str


class Pulse(NamedTuple):
    """The signs of life of a job that a worker has taken from the queue."""

    job_id: str
    ticket: Ticket | None
    beat: str


class Leases:
    """A step returns the changed job, or None if the lease is no longer held."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.tasks = Tasks(redis)

    def start(self, job_id: str, holder: str = "") -> Lease | None:
        """Lease a queued job. A holder who missed the answer may ask again."""
        lease = Lease(job_id, holder or secrets.token_hex())

        def plan(change: Change) -> None:
            if change.ticket.holder is None:
                change.start(lease.holder)
            self._beat(change)

        started = self._change(job_id, lambda ticket: ticket.holder in (None, lease.holder), plan)
        return lease if started else None

    def renew(self, lease: Lease, progress: Progress | None = None) -> Job | None:
        def plan(change: Change) -> None:
            self._beat(change)
            if progress:
                change.update(progress=progress)

        return self._as_holder(lease, plan)

    def is_held(self, lease: Lease) -> bool:
        ticket = self._ticket(lease.job_id)
        return ticket is not None and ticket.holder == lease.holder

    def succeed(self, lease: Lease, problem: JobInput, fit: JobOutput) -> Job | None:
        """Publish the job's model or surface, and end the job."""
        report = fit.report
        progress = Progress(round=report.rounds, gap=report.gap, seconds=report.seconds)

        def plan(change: Change) -> None:
            result_id = kind_of(problem).publish(change.pipe, change.job, problem, fit)
            change.pipe.hincrbyfloat(keys.COUNTERS, "fit_seconds", report.seconds)
            change.end("succeeded", model_id=result_id, progress=progress)

        return self._as_holder(lease, plan)

    def fail(self, lease: Lease, error: str) -> Job | None:
        return self._as_holder(lease, lambda change: change.end("failed", error=error))

    def hand_back(self, lease: Lease) -> Job | None:
        """Give up a job through no fault of its own."""
        return self._as_holder(lease, Change.requeue)

    def put_back(self, job_id: str) -> Job | None:
        """Return a job that was taken from the queue and never started."""
        return self._change(job_id, lambda ticket: ticket.holder is None, Change.requeue)

    def crash(self, lease: Lease, cause: str) -> Job | None:
        """Record the death of the job's process: it starts afresh, or at the last death fails."""
        return self._as_holder(lease, lambda change: _after_crash(change, cause))

    def pulses(self) -> list[Pulse]:
        beats = cast(dict[bytes, bytes], self._redis.hgetall(keys.BEATS))
        return [
            Pulse(job_id, self._ticket(job_id), beats.get(job_id.encode(), b"").decode())
            for job_id in self.tasks.taken()
        ]

    def reclaim(self, pulse: Pulse) -> Job | None:
        """Take away a job whose pulse has stood still."""
        if pulse.ticket is None or not self._redis.exists(keys.job(pulse.job_id)):
            return self._drop_remains(pulse.job_id)

        def plan(change: Change) -> None:
            if change.ticket.holder is None:
                change.requeue()
            elif pulse.beat.startswith(self._server_run()):
                _after_crash(change, VANISHED)
            else:
                _after_blackout(change)

        return self._change(pulse.job_id, lambda ticket: ticket == pulse.ticket, plan)

    def _change(
        self, job_id: str, allowed: Callable[[Ticket], bool], plan: Callable[[Change], None]
    ) -> Job | None:
        return change_job(self._redis, self.tasks, job_id, allowed, plan)

    def _as_holder(self, lease: Lease, plan: Callable[[Change], None]) -> Job | None:
        return self._change(lease.job_id, lambda ticket: ticket.holder == lease.holder, plan)

    def _ticket(self, job_id: str) -> Ticket | None:
        stored = self._redis.get(keys.ticket(job_id))
        return None if stored is None else decode(Ticket, stored)

    def _beat(self, change: Change) -> None:
        change.pipe.hset(keys.BEATS, change.job.id, f"{self._server_run()} {secrets.token_hex(8)}")

    def _server_run(self) -> str:
        """Changes whenever Redis restarts."""
        return str(self._redis.info("server").get("run_id", ""))

    def _drop_remains(self, job_id: str) -> Job | None:
        """Clear away a task whose job has ended, or has lost a key to eviction."""
        stored = cast(bytes | None, self._redis.get(keys.job(job_id)))
        if stored and not (job := decode(Job, stored)).ended:
            change = Change(self._redis, self.tasks, job, Ticket())
            change.end("failed", error=EVICTED)
            done = commit(self._redis, change.pipe, if_unchanged={keys.job(job_id): stored})
            return change.job if done else None
        pipe = begin(self._redis, even_if_full=True)
        release(pipe, self.tasks, job_id)
        commit(self._redis, pipe)
        return None


def _after_crash(change: Change, cause: str) -> None:
    crashes = change.ticket.crashes + 1
    if crashes < MAX_CRASHES:
        change.requeue(crashes=crashes)
    else:
        error = f"The job lost its worker {crashes} times; the last time, {cause}. {ADVICE}"
        change.end("failed", error=error)


def _after_blackout(change: Change) -> None:
    blackouts = change.ticket.blackouts + 1
    if blackouts < MAX_BLACKOUTS:
        change.requeue(blackouts=blackouts)
    else:
        error = f"Redis and the job's worker went down together {blackouts} times. {ADVICE}"
        change.end("failed", error=error)
