"""Loads the kernels once, then keeps a number of forked workers alive and sweeps after others."""

import gc
import logging
import multiprocessing
import os
import signal
import sys
import time
from multiprocessing.process import BaseProcess
from pkgutil import resolve_name
from uuid import uuid4

import numba

from shapefit_store.connection import connect
from shapefit_store.kinds import JOB_KINDS
from shapefit_worker.cores import Cores, Seat
from shapefit_worker.signals import (
    describe_exit,
    follow_parent,
    killed_by_ctrl_c,
    raise_if_stopped,
    until_stopped,
)
from shapefit_worker.sweeper import Sweeper
from shapefit_worker.worker import FitWorker

LEASE_SECONDS = 10.0
BEATS_IN_A_LEASE = 10
LONGEST_BEAT_SECONDS = 1.0  # a worker learns of a cancel when it beats
STOP_SECONDS = 5.0

log = logging.getLogger(__name__)


def run_pool(
    redis_url: str, workers: int, threads: int | None = None, lease_seconds: float = LEASE_SECONDS
) -> None:
    """Fit jobs until Ctrl-C or SIGTERM. `threads` is for all of them; by default one a core."""
    threads = min(threads or numba.config.NUMBA_NUM_THREADS, numba.config.NUMBA_NUM_THREADS)
    with killed_by_ctrl_c():
        _load_kernels()
    log.info("Taking jobs: %d at a time, on %d threads in all", workers, threads)
    pool = Pool(redis_url, workers, threads, lease_seconds)
    try:
        with until_stopped():
            pool.run()
    finally:
        pool.stop()


def _load_kernels() -> None:
    log.info("Loading the solver; the first start compiles it, and jobs wait until then")
    numba.config.THREADING_LAYER = "workqueue"  # OpenMP's threads do not survive a fork
    for kind in JOB_KINDS:
        resolve_name(kind.warm_up)()
    gc.freeze()  # a collection in a fork would copy every page that it visits


class Pool:
    def __init__(self, redis_url: str, workers: int, threads: int, lease_seconds: float) -> None:
        self._redis_url = redis_url
        self._beat_seconds = min(lease_seconds / BEATS_IN_A_LEASE, LONGEST_BEAT_SECONDS)
        self._sweeper = Sweeper(connect(redis_url), round(lease_seconds / self._beat_seconds))
        cores = Cores(workers, threads)
        self._seats = [Seat(cores, slot) for slot in range(workers)]
        self._processes: dict[Seat, BaseProcess] = {}

    def run(self) -> None:
        while True:
            raise_if_stopped()
            for seat in self._seats:
                self._fill(seat)
            self._sweeper.sweep()
            time.sleep(self._beat_seconds)

    def stop(self) -> None:
        for process in self._processes.values():
            process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for process in self._processes.values():
            process.join(max(0.0, deadline - time.monotonic()))
            process.kill()

    def _fill(self, seat: Seat) -> None:
        if last := self._processes.get(seat):
            if last.exitcode is None:
                return
            log.warning("A worker %s, and is replaced", describe_exit(last.exitcode))
            self._sweeper.note_exit(last.name, last.exitcode)
            seat.cores.mark(seat.slot, busy=False)
        fork, name = multiprocessing.get_context("fork"), uuid4().hex
        process = fork.Process(target=self._work, name=name, args=(name, seat, os.getpid()))
        process.start()
        self._processes[seat] = process

    def _work(self, name: str, seat: Seat, pool_pid: int) -> None:
        os.setpgrp()  # Ctrl-C is for the pool alone
        follow_parent(pool_pid, signal.SIGTERM)
        worker = FitWorker(connect(self._redis_url), name, seat, self._beat_seconds)
        worker.work(logging_level="WARNING")
        # RQ returns as calmly from an error, and a job that causes one must not come back for ever.
        sys.exit(0 if worker.was_told_to_stop else 1)
