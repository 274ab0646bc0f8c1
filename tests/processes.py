"""Runs the installed `shapefit` command as a user would."""

import os
import re
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path

import httpx
import psutil

BIN = Path(sys.executable).parent
ROOT = Path(__file__).parents[1]
PATIENCE = 240  # seconds; the first start compiles the kernels
STOP_SECONDS = 60


def eventually(condition, seconds=PATIENCE):
    """The first true value of a function."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


def all_gone(processes):
    """Whether every one of the processes has ended."""
    for process in processes:
        with suppress(psutil.NoSuchProcess):
            if process.status() != psutil.STATUS_ZOMBIE:
                return False
    return True


def kill_at_once(processes):
    """Kill processes as a power cut would: none lives to see another die."""
    for act in (psutil.Process.suspend, psutil.Process.kill):
        for process in processes:
            with suppress(psutil.NoSuchProcess):
                act(process)
    eventually(lambda: all_gone(processes))


def living_children(process):
    with suppress(psutil.NoSuchProcess):
        return [child for child in process.children() if not all_gone([child])]
    return []


def answers(http, path):
    """Whether a GET of the path succeeds."""
    with suppress(httpx.TransportError):
        return http.get(path).is_success
    return False


def clean_environment():
    return {name: value for name, value in os.environ.items() if not name.startswith("SHAPEFIT_")}


def modules_loaded_by(code):
    """The modules that a fresh interpreter has imported after running the code."""
    report = "import atexit, sys; atexit.register(lambda: print(*sys.modules))"
    output = subprocess.check_output([sys.executable, "-c", f"{report}; {code}"], text=True)
    return set(output.splitlines()[-1].split())


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


class Command:
    """A running `shapefit` command, with its output in a file."""

    def __init__(self, arguments, log_file, variables):
        self._log_file = log_file
        with log_file.open("wb") as log:
            self.process = subprocess.Popen(
                [BIN / "shapefit", *map(str, arguments)],
                stdout=log,
                stderr=log,
                cwd=log_file.parent,
                env=clean_environment() | variables,
                start_new_session=True,
                # A test run that a shell has put in the background would pass on SIG_IGN.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def output(self):
        return self._log_file.read_text()

    def descendants(self):
        return psutil.Process(self.process.pid).children(recursive=True)

    def family(self):
        """The command's process and all its descendants."""
        return [psutil.Process(self.process.pid), *self.descendants()]

    def workers(self):
        """The worker processes of a pool."""
        return living_children(psutil.Process(self.process.pid))

    def horses(self):
        """The work-horses of a pool's workers."""
        return [horse for worker in self.workers() for horse in living_children(worker)]

    def kill(self):
        kill_at_once(self.family())
        self.wait()

    def until(self, condition):
        """Wait for something that this command brings about, and fail at once if it ends."""

        def attempt():
            assert self.process.poll() is None, self.output
            return condition()

        return eventually(attempt)

    def client(self, probe="/readyz"):
        """An HTTP client of the command's API, once the probe succeeds."""
        url = self.until(lambda: re.search(r"Serving at (\S+);", self.output))[1]
        settings = {"base_url": url, "timeout": PATIENCE, "trust_env": False}
        with httpx.Client(**settings) as http:
            self.until(lambda: answers(http, probe))
        return httpx.Client(**settings)

    def wait(self):
        return self.process.wait(PATIENCE)

    def stop(self):
        """Send SIGTERM, and return the exit code."""
        self.process.terminate()
        return self.stopped()

    def stopped(self, seconds=STOP_SECONDS):
        """The exit code. A command that hangs is killed, and fails the test with its output."""
        with suppress(subprocess.TimeoutExpired):
            return self.process.wait(seconds)
        self.kill()
        raise AssertionError(f"still running {seconds} s after its signal:\n{self.output}")


class Launcher(ExitStack):
    """Starts commands when called, and stops them all on exit."""

    def __init__(self, folder):
        super().__init__()
        self._log_files = (folder / f"command-{number}.log" for number in count())

    def __call__(self, *arguments, **variables):
        command = Command(arguments, next(self._log_files), variables)
        self.callback(command.stop)
        return command
