"""The processes that a command starts, watches and stops."""

import os
import signal
import subprocess
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import click

from shapefit_worker.signals import follow_parent

WATCH_SECONDS = 0.2
STOP_SECONDS = 30.0


class Children:
    def __init__(self) -> None:
        self._processes: dict[str, subprocess.Popen[bytes]] = {}

    @contextmanager
    def running(self, role: str, command: Sequence[str], **popen: Any) -> Iterator[None]:
        """Run a child for the length of a block.

        It has a session of its own, so that Ctrl-C cannot stop Redis before those who need it.
        """
        self._processes[role] = subprocess.Popen(
            command,
            stdin=subprocess.DEVNULL,
            start_new_session=True,
            preexec_fn=partial(follow_parent, os.getpid(), signal.SIGTERM),
            **popen,
        )
        try:
            yield
        finally:
            _stop(self._processes.pop(role))

    def check(self) -> None:
        for role, process in self._processes.items():
            if (code := process.poll()) is not None:
                how = f"signal {-code}" if code < 0 else f"exit code {code}"
                raise click.ClickException(f"The {role} ended with {how}, so the service stops.")

    def watch(self) -> None:
        """Wait until a child ends, and raise."""
        while True:
            self.check()
            time.sleep(WATCH_SECONDS)


def _stop(process: subprocess.Popen[bytes]) -> None:
    process.terminate()
    try:
        process.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        process.kill()
        process.wait()
