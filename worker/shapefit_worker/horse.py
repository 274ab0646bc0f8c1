"""The work-horse: the process in which a worker's fits run, so that they can die or be killed.

RQ would fork one for each job. This one is forked ahead and kept, because a fork, a new
connection and the first touch of its pages cost as much as a small fit.
"""

import multiprocessing
import os
import signal
import sys
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection
from pathlib import Path

from rq.job import Job as Task

from shapefit.report import Observer, Progress
from shapefit_worker.signals import describe_exit, set_parent_death_signal
from shapefit_worker.task import TaskContext


class WorkHorseDiedError(Exception):
    """The work-horse ended during a job. The message says how."""


class WorkHorse:
    """A worker's handle on the child process that runs its tasks."""

    def __init__(self, make_context: Callable[[Observer], TaskContext]) -> None:
        fork = multiprocessing.get_context("fork")
        self._pipe, child_end = fork.Pipe()
        self._process = fork.Process(
            target=self._serve, args=(child_end, make_context, os.getpid())
        )
        self._process.start()
        child_end.close()
        self.is_busy = False

    @property
    def is_alive(self) -> bool:
        return self._process.is_alive()

    @property
    def is_paused(self) -> bool:
        """Whether the process is stopped, as by SIGSTOP. Only Linux can tell."""
        if sys.platform != "linux" or not self._process.pid:
            return False
        peek = os.WSTOPPED | os.WEXITED | os.WNOHANG | os.WNOWAIT
        event = os.waitid(os.P_PID, self._process.pid, peek)
        return event is not None and event.si_code == os.CLD_STOPPED

    def submit(self, task: Task) -> None:
        """Send the process a task to run, without waiting for it."""
        self.is_busy = True
        with suppress(ConnectionError):  # `poll` will find it dead
            self._pipe.send((task.func, task.args))

    def poll(self, seconds: float) -> Progress | None:
        """Wait for the horse to report or to finish, and return the latest progress if any."""
        progress = None
        try:
            while self.is_busy and self._pipe.poll(0 if progress else seconds):
                progress = self._pipe.recv()
                self.is_busy = progress is not None
        except (EOFError, ConnectionError):
            self._process.join()
            raise WorkHorseDiedError(describe_exit(self._process.exitcode or 0)) from None
        return progress

    def kill(self) -> None:
        self._process.kill()
        self._process.join()
        self._pipe.close()

    def _serve(
        self, pipe: Connection, make_context: Callable[[Observer], TaskContext], worker_pid: int
    ) -> None:
        self._pipe.close()
        set_parent_death_signal(worker_pid, signal.SIGKILL)
        # A service manager signals every process at once. It is for the worker to requeue the job.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, signal.SIG_IGN)
        with suppress(OSError):  # if memory runs out, Linux is to kill a fit rather than Redis
            Path("/proc/self/oom_score_adj").write_text("1000")
        context = make_context(pipe.send)
        with suppress(EOFError, ConnectionError):
            while True:
                function, arguments = pipe.recv()
                function(*arguments, context)
                pipe.send(None)
