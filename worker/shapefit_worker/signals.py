"""How a process that has children stops, and how its children follow it."""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)
PR_SET_PDEATHSIG = 1


@contextmanager
def until_stopped() -> Iterator[None]:
    """Leave the block quietly at the first Ctrl-C or SIGTERM. Later ones cannot spoil that."""

    def stop(_number: int, _frame: FrameType | None) -> None:
        for number in STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        raise KeyboardInterrupt

    for number in STOP_SIGNALS:
        signal.signal(number, stop)
    with suppress(KeyboardInterrupt):
        yield


def follow_parent(parent_pid: int, last_signal: signal.Signals) -> None:
    """In a new child: get a signal when the parent dies, however it dies. Only Linux can."""
    for number in STOP_SIGNALS:
        signal.signal(number, signal.SIG_DFL)
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, int(last_signal))
    if os.getppid() != parent_pid:
        signal.raise_signal(last_signal)


def describe_exit(code: int) -> str:
    """A child's exit code, negative for a signal, as the end of a sentence about it."""
    if code >= 0:
        return f"ended with exit code {code}"
    return f"was killed by signal {-code} ({signal.strsignal(-code)})"
