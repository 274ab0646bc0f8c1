"""One running service for all of this folder: HTTP, RQ, Redis and the solver are real."""

import pytest

from tests.processes import Launcher


@pytest.fixture(scope="session")
def service_redis_url(redis_url):
    """A database that the `redis` fixture does not empty."""
    return f"{redis_url}?db=1"


@pytest.fixture(scope="session")
def http(tmp_path_factory, service_redis_url):
    with Launcher(tmp_path_factory.mktemp("service")) as launch:
        service = launch("serve", "--port", 0, SHAPEFIT_REDIS_URL=service_redis_url)
        with service.client() as client:
            yield client
        assert "Traceback" not in service.output
