"""Sees one job after another through a work-horse, holding each one's lease meanwhile.

It runs no kernel itself, so it is always free to renew the lease, and to kill the horse when the
job is canceled or taken away.
"""

import logging
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import TypeVar

from rq.job import Job as Task

from shapefit.report import Observer, Progress
from shapefit_store.errors import NotFoundError
from shapefit_store.jobs import Jobs
from shapefit_store.leases import Lease
from shapefit_store.records import Job
from shapefit_worker.cores import Seat
from shapefit_worker.horse import Horse, HorseDiedError
from shapefit_worker.outage import Outage
from shapefit_worker.task import Harness

GLANCE_SECONDS = 0.2  # the longest that a request to stop goes unseen
SMALL_JOB_SECONDS = 1.0  # after a longer job the horse is replaced, which gives its memory back

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")


class Supervisor:
    def __init__(self, jobs: Jobs, name: str, seat: Seat, beat_seconds: float) -> None:
        self.name, self.must_stop, self.outage = name, False, Outage()
        self._jobs, self._seat, self._beat_seconds = jobs, seat, beat_seconds
        self._horse = Horse(self._harness)

    def next_task(self) -> Task | None:
        """A task, if one comes within a glance."""
        if not self._horse.is_alive:
            self._replace_horse()
        return self._persist(partial(self._jobs.tasks.take, GLANCE_SECONDS))

    def attend(self, task: Task, heartbeat: Callable[[], None]) -> None:
        if self.must_stop:
            self._persist(partial(self._jobs.put_back, task.id))
        elif lease := self._persist(partial(self._jobs.start, task.id, self.name)):
            with self._seat.occupied():
                self._run(task, lease, heartbeat)
        with self.outage, suppress(NotFoundError):
            log_status(self._jobs.get(task.id))

    def leave(self) -> None:
        self._horse.kill()

    def _run(self, task: Task, lease: Lease, heartbeat: Callable[[], None]) -> None:
        if not self._horse.is_alive:  # that is not this job's doing
            self._replace_horse()
        began = time.monotonic()
        self._horse.begin(task)
        try:
            self._hold(lease, heartbeat)
        except HorseDiedError as death:
            log.warning("The fit's process %s", death, extra={"job_id": task.id})
            self._persist(partial(self._jobs.crash, lease, f"the fit's process {death}"))
        if self._horse.is_busy or time.monotonic() - began > SMALL_JOB_SECONDS:
            self._horse.kill()
        if self.must_stop:
            self._persist(partial(self._jobs.hand_back, lease))

    def _hold(self, lease: Lease, heartbeat: Callable[[], None]) -> None:
        """Return when the horse is done, the lease is lost or the worker must stop."""
        due = time.monotonic() + self._beat_seconds
        while not self.must_stop:
            progress = self._horse.listen(min(GLANCE_SECONDS, self._beat_seconds))
            if not self._horse.is_busy:
                return
            if progress or time.monotonic() >= due:
                due = time.monotonic() + self._beat_seconds
                if not self._renew(lease, progress):
                    return
                heartbeat()

    def _renew(self, lease: Lease, progress: Progress | None) -> bool:
        with self.outage:
            if self._horse.is_paused:  # let the heartbeat stop, as it would if we were paused
                return self._jobs.is_held(lease)
            return self._jobs.renew(lease, progress) is not None
        return True  # the fit goes on while Redis is away

    def _persist(self, step: Callable[[], Answer]) -> Answer | None:
        return self.outage.outlast(step, give_up=lambda: self.must_stop)

    def _replace_horse(self) -> None:
        self._horse.kill()
        self._horse = Horse(self._harness)

    def _harness(self, report: Observer) -> Harness:
        return Harness(self._jobs, self.name, report, self._seat.take_share)


def log_status(job: Job) -> None:
    status = {"queued": "Back in the queue", "running": "With another worker"}
    level, reason = (logging.WARNING, f": {job.error}") if job.error else (logging.INFO, "")
    message = status.get(job.status, job.status.capitalize())
    log.log(level, "%s%s", message, reason, extra={"job_id": job.id})
