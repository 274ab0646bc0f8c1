"""Divides a pool's cores among the jobs that are running in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import RawArray
from typing import NamedTuple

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

    def mark(self, slot: int, *, busy: bool) -> None:
        self._busy[slot] = busy


class Seat(NamedTuple):
    """One worker's place among the cores."""

    cores: Cores
    slot: int

    @contextmanager
    def occupied(self) -> Iterator[None]:
        self.cores.mark(self.slot, busy=True)
        try:
            yield
        finally:
            self.cores.mark(self.slot, busy=False)

    def take_share(self) -> None:
        """Widen or narrow a job as others end and start. Its result does not depend on that."""
        numba.set_num_threads(self.cores.share)
