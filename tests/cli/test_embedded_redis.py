"""Which redis-server `serve` chooses."""

import click
import pytest

from shapefit_cli import embedded_redis
from shapefit_cli.embedded_redis import find_server


@pytest.fixture
def installed(tmp_path, monkeypatch):
    """Makes programs that only tell their versions the only redis-servers there are."""

    def install(*versions):
        for version in versions:
            (tmp_path / version).mkdir()
            program = tmp_path / version / "redis-server"
            program.write_text(f"#!/bin/sh\necho Redis server v={version} bits=64\n")
            program.chmod(0o755)
        monkeypatch.setenv("PATH", ":".join(str(tmp_path / version) for version in versions))
        monkeypatch.setattr(embedded_redis, "find_spec", lambda name: None)

    return install


def test_the_newest_server_is_chosen_wherever_it_is_on_the_path(installed, tmp_path):
    installed("6.2.14", "10.0.1", "7.0.15")
    assert find_server(tmp_path) == str(tmp_path / "10.0.1/redis-server")


@pytest.mark.parametrize("versions", [(), ("5.0.7",)])
def test_without_a_server_the_user_learns_what_to_install(installed, tmp_path, versions):
    installed(*versions)
    with pytest.raises(click.ClickException, match="apt install redis-server"):
        find_server(tmp_path)


def test_a_server_that_would_overlook_the_stored_data_is_refused(installed, tmp_path):
    installed("6.2.14")
    (tmp_path / "appendonlydir").mkdir()
    with pytest.raises(click.ClickException, match="7 or later"):
        find_server(tmp_path)
