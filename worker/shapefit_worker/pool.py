"""Loads the kernels once, then keeps a number of forked workers alive."""

import gc
import logging
import multiprocessing
import os
import signal
import time
from multiprocessing.process import BaseProcess

import numba
from redis import RedisError

import shapefit_worker.task  # noqa: F401  (or every work-horse would import it anew)
from shapefit.solver.fit import warm_up
from shapefit_store.connection import connect
from shapefit_worker.cores import Cores
from shapefit_worker.signals import follow_parent, until_stopped
from shapefit_worker.worker import FitWorker

RESTART_SECONDS = 1.0
STOP_SECONDS = 5.0

log = logging.getLogger(__name__)


def run_pool(redis_url: str, workers: int, threads: int | None = None) -> None:
    """Fit jobs until Ctrl-C or SIGTERM. `threads` is for all of them; by default one a core."""
    threads = min(threads or numba.config.NUMBA_NUM_THREADS, numba.config.NUMBA_NUM_THREADS)
    _load_kernels()
    log.info("Taking jobs: %d at a time, on %d threads in all", workers, threads)
    pool = Pool(redis_url, workers, threads)
    try:
        with until_stopped():
            while True:
                pool.fill()
                time.sleep(RESTART_SECONDS)
    finally:
        pool.stop()


def _load_kernels() -> None:
    log.info("Loading the solver; the first start compiles it, and jobs wait until then")
    numba.config.THREADING_LAYER = "workqueue"  # OpenMP's threads do not survive a fork
    warm_up()
    gc.freeze()  # a collection in a fork would copy every page that it visits


class Pool:
    def __init__(self, redis_url: str, workers: int, threads: int) -> None:
        self._redis_url, self._size = redis_url, workers
        self._cores = Cores(workers, threads)
        self._processes: dict[int, BaseProcess] = {}

    def fill(self) -> None:
        """Start a worker in every slot that has no living one."""
        for slot in range(self._size):
            if slot not in self._processes or not self._processes[slot].is_alive():
                self._cores.release(slot)
                fork = multiprocessing.get_context("fork")
                process = fork.Process(target=self._work, args=(slot, os.getpid()))
                process.start()
                self._processes[slot] = process

    def stop(self) -> None:
        for process in self._processes.values():
            process.terminate()
        deadline = time.monotonic() + STOP_SECONDS
        for process in self._processes.values():
            process.join(max(0.0, deadline - time.monotonic()))
            process.kill()

    def _work(self, slot: int, pool_pid: int) -> None:
        os.setpgrp()  # Ctrl-C is for the pool alone: RQ takes a second signal as an order to quit
        follow_parent(pool_pid, signal.SIGTERM)
        try:
            FitWorker(connect(self._redis_url), self._cores, slot).work(logging_level="WARNING")
        except RedisError as error:
            log.warning("Redis does not answer; trying again: %s", error)
