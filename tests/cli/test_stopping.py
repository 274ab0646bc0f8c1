"""Each server command stops, and leaves nothing behind, whenever in its start the signal comes."""

import os
import re
import signal
import subprocess
import sys
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil
import pytest

from shapefit_service.server import EXIT_SECONDS
from shapefit_worker.signals import STOP_SIGNALS
from tests.processes import all_gone, eventually

MOMENTS = 8
INTERRUPTED = 130
# What each command prints when its start is over.
STARTED = {"worker": "Taking jobs", "serve": "Taking jobs", "demo": "A European call"}
# Under every deadline of ours, so that a stop which needed one fails.
PROMPT_SECONDS = EXIT_SECONDS - 1


@pytest.fixture
def start(launch, redis_url, tmp_path):
    """Starts a command whose processes must all be gone after the test, even orphans."""
    (scratch := tmp_path / "scratch").mkdir()
    arguments = {
        "api": ["--port=0", f"--redis-url={redis_url}?db=12"],
        "worker": [f"--redis-url={redis_url}?db=12"],
        "serve": ["--port=0", f"--data-dir={tmp_path / 'data'}"],
        "demo": ["--points=200"],
    }
    yield lambda command: launch(command, *arguments[command], TMPDIR=str(scratch))

    processes = psutil.process_iter(["cwd"])
    ours = [p for p in processes if (p.info["cwd"] or "").startswith(str(tmp_path))]
    eventually(lambda: all_gone(ours), seconds=PROMPT_SECONDS)


def stop(command, number):
    """Ctrl-C reaches the whole process group, and SIGTERM as a rule one process."""
    (os.killpg if number == signal.SIGINT else os.kill)(command.process.pid, number)
    code = command.stopped(PROMPT_SECONDS)
    # Before any code of ours has run, Python or click answers Ctrl-C with status 1.
    is_early = code == 1 and re.search("KeyboardInterrupt|Aborted!", command.output)
    assert code in (0, INTERRUPTED, -number) or is_early, command.output


def seconds_to_start(name, start):
    began, command = time.monotonic(), start(name)
    if name == "api":
        command.client().close()
    else:
        eventually(lambda: STARTED[name] in command.output)
    seconds = time.monotonic() - began
    command.stop()
    return seconds


def catches_sigterm(command):
    status = Path(f"/proc/{command.process.pid}/status").read_text()
    return int(status.split("SigCgt:")[1].split()[0], 16) >> (signal.SIGTERM - 1) & 1


@pytest.mark.parametrize("name", ["api", "worker", "serve", "demo"])
def test_a_signal_at_any_moment_of_the_start(name, start):
    seconds = seconds_to_start(name, start)
    if seconds > 15:  # it compiled
        seconds = seconds_to_start(name, start)
    for moment, number in zip(np.linspace(0.05, 1, MOMENTS) ** 2, cycle(STOP_SIGNALS)):
        command = start(name)
        time.sleep(moment * seconds)
        if command.process.poll() is None:  # the demo may have ended
            stop(command, number)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("name", ["api", "worker", "serve", "demo"])
def test_a_signal_just_after_the_handlers_are_set(name, start):
    """In these milliseconds a command connects to Redis and starts its children."""
    delays = np.linspace(0, 0.04, MOMENTS if name == "api" else MOMENTS // 2)
    for delay, number in zip(delays, cycle(reversed(STOP_SIGNALS))):
        command = start(name)
        while not catches_sigterm(command):
            assert command.process.poll() is None, command.output
            time.sleep(0.001)
        time.sleep(delay)
        stop(command, number)


SIGNAL_IN_A_FINALISER = """
import signal
from shapefit_cli.children import Children
from shapefit_worker.signals import until_stopped

class Finalised:
    def __del__(self):
        signal.raise_signal(signal.SIGTERM)

with until_stopped():
    Finalised()
    Children().watch()
print("stopped")
"""


def test_a_stop_that_python_discards_is_not_lost():
    command = [sys.executable, "-c", SIGNAL_IN_A_FINALISER]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=PROMPT_SECONDS)
    assert "Exception ignored" in ended.stderr
    assert ended.stdout == "stopped\n"


STUCK_API = """
import asyncio, os, signal, socket, time
from shapefit_service import server
from shapefit_service.backend import state
from shapefit_service.settings import Settings

async def block_the_event_loop():
    os.kill(os.getpid(), signal.SIGTERM)
    time.sleep(1000)

server.EXIT_SECONDS, state._warm_up = 1, block_the_event_loop
server.run_api(Settings("unix:///absent"), socket.create_server(("127.0.0.1", 0)))
"""


def test_an_api_that_is_stuck_exits_at_its_deadline_and_says_where():
    command = [sys.executable, "-c", STUCK_API]
    ended = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 1
    assert "block_the_event_loop" in ended.stderr
