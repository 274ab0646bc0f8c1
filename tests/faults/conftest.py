"""A fresh deployment for each test of faults."""

import pytest

from tests.faults.cluster import Cluster


@pytest.fixture
def cluster(tmp_path):
    with Cluster(tmp_path) as cluster:
        yield cluster
