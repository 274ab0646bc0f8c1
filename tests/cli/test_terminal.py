"""The command as a process of its own: on a terminal, in a pipe, and under Ctrl-C."""

import os
import pty
import signal
import subprocess

import numpy as np
import pytest

from tests.processes import BIN, clean_environment
from tests.samples import PARABOLA, endless_job


def restore_sigint():
    """Restore the default for SIGINT, which a shell's background process inherits as ignored."""
    signal.signal(signal.SIGINT, signal.SIG_DFL)


@pytest.fixture
def start(user_variables, tmp_path):
    def start(line, **streams):
        variables = clean_environment() | user_variables | {"TERM": "xterm", "COLUMNS": "100"}
        command = [BIN / "shapefit", *line.split()]
        return subprocess.Popen(
            command, cwd=tmp_path, env=variables, preexec_fn=restore_sigint, **streams
        )

    return start


@pytest.mark.parametrize("channel", [pty.openpty, os.pipe])
def test_progress_suits_where_it_goes_and_ctrl_c_cancels(start, shapefit, tmp_path, channel):
    job = endless_job()
    np.save(tmp_path / "bowl.npy", np.c_[job["y"], job["x"]])
    columns = "--y column_1 --x column_2,column_3,column_4,column_5"
    ours, theirs = channel()
    fit, shown = start(f"fit bowl.npy {columns} --tolerance 1e-14", stderr=theirs), b""
    os.close(theirs)
    while b"running" not in shown:
        more = os.read(ours, 4096)
        assert more, shown
        shown += more
    fit.send_signal(signal.SIGINT)
    assert fit.wait() == 130
    os.close(ours)
    assert (b"\x1b[" in shown and "━".encode() in shown) == (channel is pty.openpty)
    assert next(shapefit.jobs.list()).status == "canceled"


def test_a_pipe_that_closes_early_is_no_crash(start, shapefit, tmp_path):
    np.save(tmp_path / "points.npy", np.linspace(-1, 1, 50_000))
    line = f"predict {shapefit.fit(**PARABOLA).id} points.npy --quiet"
    with start(line, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as predict:
        assert predict.stdout.readline() == b"value\n"
        predict.stdout.close()
        assert predict.stderr.read() == b""
