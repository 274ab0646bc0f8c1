"""Divides a pool's cores among the jobs that are running in it."""

from collections.abc import Iterator
from contextlib import contextmanager
from multiprocessing.sharedctypes import RawArray
from typing import NamedTuple

import numba


class Cores:
    """Divides threads equally among the busy workers, by a flag for each in shared memory.

    Each flag has one writer, so there is no lock for a killed process to keep.
    """

    def __init__(self, workers: int, threads: int) -> None:
        self._busy = RawArray("b", workers)
        self._threads = threads

    @property
    def threads_per_job(self) -> int:
        """The threads that a running job may use now."""
        return max(1, self._threads // max(1, sum(self._busy)))

    def mark(self, worker: int, *, busy: bool) -> None:
        """Record whether a worker is running a job."""
        self._busy[worker] = busy


class Slot(NamedTuple):
    """One worker's place in the pool, through which it gets its share of the threads."""

    cores: Cores
    worker: int

    @contextmanager
    def occupied(self) -> Iterator[None]:
        """Count the worker as busy for the length of a block."""
        self.cores.mark(self.worker, busy=True)
        try:
            yield
        finally:
            self.cores.mark(self.worker, busy=False)

    def set_threads(self) -> None:
        """Set numba's thread count to the job's present share. No result depends on it."""
        numba.set_num_threads(self.cores.threads_per_job)
