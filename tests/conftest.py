"""A real Redis for every test that asks for one."""

import pytest

from shapefit_cli.children import Children
from shapefit_cli.embedded_redis import embedded_redis
from shapefit_store.connection import connect
from shapefit_store.jobs import Jobs
from shapefit_store.models import Models
from tests.processes import Launcher


@pytest.fixture(scope="session")
def redis_url(tmp_path_factory):
    with embedded_redis(tmp_path_factory.mktemp("redis"), Children()) as url:
        yield url


@pytest.fixture
def redis(redis_url):
    """Database 0, empty."""
    with connect(redis_url) as client:
        client.flushdb()
        yield client


@pytest.fixture
def jobs(redis):
    return Jobs(redis)


@pytest.fixture
def models(redis):
    return Models(redis)


@pytest.fixture
def launch(tmp_path):
    """Starts `shapefit` commands, and stops them after the test."""
    with Launcher(tmp_path) as launcher:
        yield launcher
