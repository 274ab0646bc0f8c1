"""Finds the jobs whose workers are gone, whichever pool they were in, and clears what has expired.

Silence is counted in sweeps that Redis has answered, not in seconds. While Redis is away no worker
can be heard, and none is blamed.
"""

import logging

from redis import Redis

from shapefit_store.connection import risks
from shapefit_store.errors import UnknownFormatError
from shapefit_store.jobs import Jobs
from shapefit_store.leases import Lease, Pulse
from shapefit_store.records import Job
from shapefit_worker.outage import Outage
from shapefit_worker.signals import describe_exit
from shapefit_worker.supervisor import log_status

log = logging.getLogger(__name__)


class Sweeper:
    def __init__(self, redis: Redis, patience: int) -> None:
        """A job is taken away once its pulse has been the same for `patience` sweeps."""
        self._redis, self._jobs, self._patience = redis, Jobs(redis), patience
        self._silences: dict[Pulse, int] = {}
        self._exit_codes: dict[str, int] = {}
        self._outage, self._has_warned = Outage(), False

    def note_exit(self, worker: str, code: int) -> None:
        """The job of a worker that is known to be gone need not wait out the silence."""
        self._exit_codes[worker] = code

    def sweep(self) -> None:
        try:
            with self._outage:
                self._warn_once()
                self._recover()
                self._jobs.forget_expired()
                self._jobs.tasks.forget_dead_workers()
        except UnknownFormatError as error:
            log.error("%s", error)

    def _warn_once(self) -> None:
        if not self._has_warned:
            for risk in risks(self._redis):
                log.warning("%s", risk)
            self._has_warned = True

    def _recover(self) -> None:
        self._silences = {pulse: self._silences.get(pulse, -1) + 1 for pulse in self._jobs.pulses()}
        for pulse, silence in self._silences.items():
            if job := self._recover_one(pulse, silence):
                log.warning("Its worker is gone", extra={"job_id": job.id})
                log_status(job)
        self._exit_codes.clear()

    def _recover_one(self, pulse: Pulse, silence: int) -> Job | None:
        holder = pulse.ticket and pulse.ticket.holder
        if holder and holder in self._exit_codes:
            lease, code = Lease(pulse.job_id, holder), self._exit_codes[holder]
            if code == 0:  # it was told to stop while Redis was away
                return self._jobs.hand_back(lease)
            return self._jobs.crash(lease, f"the worker {describe_exit(code)}")
        return self._jobs.reclaim(pulse) if silence >= self._patience else None
