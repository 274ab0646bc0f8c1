"""The running services of this folder: HTTP, RQ, Redis and the solver are real."""

from contextlib import contextmanager

import pytest

from tests.processes import Launcher

LOW_LIMITS = (
    "--max-body-mb=1 --max-rows=5000 --max-columns=5 --max-cells=12000 --max-nesting=4 "
    "--max-query-cells=15000 --max-queued=2 --max-waiting=2 --keep-seconds=1"
)


@contextmanager
def running(tmp_path_factory, command, redis_url, **variables):
    """A client, with the running command as its `service`."""
    with Launcher(tmp_path_factory.mktemp("service")) as launch:
        service = launch(*command.split(), "--port=0", SHAPEFIT_REDIS_URL=redis_url, **variables)
        with service.client() as client:
            client.service = service
            yield client
        assert "Traceback" not in service.output


@pytest.fixture(scope="session")
def service_redis_url(redis_url):
    """A database that the `redis` fixture does not empty."""
    return f"{redis_url}?db=1"


@pytest.fixture(scope="session")
def http(tmp_path_factory, service_redis_url):
    """The whole service, with its defaults."""
    with running(tmp_path_factory, "serve", service_redis_url) as client:
        yield client


@pytest.fixture(scope="session")
def replica(tmp_path_factory, service_redis_url):
    """A second API of the same service. It has keys, and logs all that it can."""
    command, keys = "api --log-level=debug --max-query-seconds=4", "first-secret, second-secret"
    with running(tmp_path_factory, command, service_redis_url, SHAPEFIT_API_KEYS=keys) as client:
        client.headers["Authorization"] = "Bearer second-secret"
        yield client


@pytest.fixture(scope="session")
def limited(tmp_path_factory, redis_url):
    """Another service, with low limits and no worker."""
    command = f"api --allowed-hosts=Fits.example {LOW_LIMITS}"
    with running(tmp_path_factory, command, f"{redis_url}?db=2") as client:
        yield client
