"""Divides a pool's cores among the jobs that are running in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from multiprocessing.sharedctypes import RawArray

import numba


class Cores:
    """A busy flag for each worker, in memory that forks share.

    Each flag has one writer, so there is no lock for a killed process to keep.
    """

    def __init__(self, workers: int, threads: int) -> None:
        self._busy = RawArray("b", workers)
        self._threads = threads

    @property
    def share(self) -> int:
        """The threads that a running job may use now."""
        return max(1, self._threads // max(1, sum(self._busy)))

    @contextmanager
    def claimed(self, slot: int) -> Iterator[None]:
        """Count a worker as busy, and let `take_share` work in what it forks."""
        self._busy[slot] = 1
        token = _claimed.set(self)
        try:
            yield
        finally:
            _claimed.reset(token)
            self.release(slot)

    def release(self, slot: int) -> None:
        self._busy[slot] = 0


# RQ gives a task nothing but its stored arguments.
_claimed: ContextVar[Cores] = ContextVar("claimed")


def take_share() -> None:
    """Widen or narrow this job as others end and start. The fit's result does not depend on it."""
    if cores := _claimed.get(None):
        numba.set_num_threads(cores.share)
