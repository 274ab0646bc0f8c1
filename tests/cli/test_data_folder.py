"""The lock on the data folder."""

import subprocess

import click
import pytest

from shapefit_cli import data_folder
from shapefit_cli.data_folder import locked


def test_a_redis_that_outlives_its_serve_is_waited_for_but_not_for_ever(tmp_path, monkeypatch):
    with locked(tmp_path) as lock:
        child = subprocess.Popen(
            ["sh", "-c", "read line; sleep 0.2; : > done"],
            cwd=tmp_path,
            stdin=subprocess.PIPE,
            pass_fds=[lock.fileno()],
        )
    with child:
        with monkeypatch.context() as patch:
            patch.setattr(data_folder, "LOCK_WAIT_SECONDS", 0.1)
            with pytest.raises(click.ClickException, match="earlier shapefit"), locked(tmp_path):
                pass
        child.stdin.close()
        with locked(tmp_path):
            assert (tmp_path / "done").exists()
