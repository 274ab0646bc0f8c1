"""The limits on size, time, memory and concurrency.

`limited` has the low limits of conftest.py. `replica` has the defaults, but for a query's time.
"""

import asyncio
import gzip
import json
import socket
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress

import numpy as np
import psutil
import pytest
from starlette.requests import Request

from shapefit_service.errors import RefusalError
from shapefit_service.parsing import bodies
from shapefit_service.settings import MB
from shapefit_store.connection import connect
from shapefit_store.jobs import Jobs
from shapefit_store.model_files import MODEL_FILE
from shapefit_store.models import Models
from tests.processes import eventually
from tests.samples import JSON, PARABOLA, WAIT, bowl, problem_of, publish


def refusal(answer, status):
    assert ("retry-after" in answer.headers) == (status == 429)
    return problem_of(answer, status)["detail"]


def sent(api, head, body=b""):
    """A connection on which a request has been started."""
    connection = socket.create_connection((api.base_url.host, api.base_url.port), timeout=60)
    with suppress(ConnectionError):
        connection.sendall("\r\n".join([*head, "Host: localhost", "", ""]).encode() + body)
    return connection


def started_job(api, promised, body=b""):
    kind, length = "Content-Type: application/json", f"Content-Length: {promised}"
    return sent(api, ["POST /v1/jobs HTTP/1.1", kind, length], body)


def waiting(api):
    return float(api.get("/metrics").text.partition("\nshapefit_waiting_requests ")[2].split()[0])


@pytest.fixture
def queued(limited):
    """Posts jobs that nothing will fit, and cancels them afterwards."""
    with ExitStack() as stack:

        def post(**request):
            path = limited.post("/v1/jobs", **request).raise_for_status().headers["location"]
            stack.callback(limited.post, f"{path}/cancel")
            return path

        yield post


@pytest.mark.parametrize(
    ("body", "flag"),
    [
        (bowl(5001, 1), "rows"),
        (bowl(2, 6), "columns"),
        (bowl(4001, 3), "cells"),
        (PARABOLA | {"columns": ["a"] * 6}, "columns"),
        (PARABOLA | {"shape": {"increasing": [[[0]]]}}, "nesting"),
        (PARABOLA | {"x": [[]] * 100_000}, "rows"),
        (PARABOLA | {"x": [0] * 100_000}, "cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_job_that_exceeds_a_limit_is_told_which(limited, body, flag):
    assert f"--max-{flag}" in refusal(limited.post("/v1/jobs", json=body), 422)


def test_jobs_at_the_limits_are_taken_until_the_queue_is_full(limited, queued):
    queued(json=bowl(5000, 2))
    packed = gzip.compress(json.dumps(bowl(2400, 5)).encode().ljust(MB))
    queued(content=packed, headers=JSON | {"Content-Encoding": "gzip"})
    assert "queue" in refusal(limited.post("/v1/jobs", json=PARABOLA), 429)


@pytest.mark.parametrize("route", ["jobs", "tables", "models"])
def test_a_body_is_limited_however_it_comes(limited, route):
    large = bytes(MB + 1)
    for content in (large, iter([large]), gzip.compress(large)):
        answer = limited.post(f"/v1/{route}", content=content, headers=JSON)
        assert "--max-body-mb" in refusal(answer, 413)


def test_a_coding_that_cannot_be_read_is_refused(limited):
    assert "gzip" in refusal(limited.post("/v1/tables", content=gzip.compress(b"a\n1")[:-4]), 400)
    assert "gzip" in refusal(limited.post("/v1/tables", headers={"Content-Encoding": "br"}), 415)


def test_a_body_that_is_promised_too_large_is_not_waited_for(limited):
    with started_job(limited, 10**12) as connection:
        assert connection.recv(12) == b"HTTP/1.1 413"


def test_a_body_that_stalls_releases_its_memory(monkeypatch):
    async def upload(receiver, more_body):
        messages = asyncio.Queue()
        messages.put_nowait({"type": "http.request", "body": bytes(MB), "more_body": more_body})
        async with receiver.receive(Request({"type": "http", "headers": []}, messages.get)) as body:
            return len(body)

    monkeypatch.setattr(bodies, "STALL_SECONDS", 0.01)
    receiver = bodies.BodyReceiver(MB)
    for _ in range(bodies.BODIES_AT_ONCE):
        with pytest.raises(RefusalError, match="408"):
            asyncio.run(upload(receiver, more_body=True))
    assert asyncio.run(upload(receiver, more_body=False)) == MB


def test_a_table_is_held_to_the_same_limits(limited):
    for text in ("a\n" + "1\n" * 5001, "a,b,c,d,e,f\n1,2,3,4,5,6", "a,b,c\n" + "1,2,3\n" * 4001):
        assert "limit" in refusal(limited.post("/v1/tables", content=text), 413)


def test_headers_are_limited(limited):
    with sent(limited, ["GET /healthz HTTP/1.1", "Filler: " + "a" * MB]) as connection:
        assert connection.recv(12) == b"HTTP/1.1 400"


def test_large_bodies_share_a_memory_budget_that_small_ones_do_not_need(limited):
    def status(size):
        return limited.post("/v1/jobs", content=b"{}".ljust(size), headers=JSON).status_code

    def beside_two_uploads():
        with started_job(limited, MB, bytes(MB - 1)), started_job(limited, MB, bytes(MB - 1)):
            small = [status(60_000) for _ in range(5)]  # meanwhile the uploads arrive
            return small, status(100_000)

    eventually(lambda: beside_two_uploads() == ([422] * 5, 429), 20)
    eventually(lambda: status(MB) == 422, 20)


def test_waiting_is_limited_and_disconnecting_frees_a_slot(limited, queued):
    job = queued(json=PARABOLA)
    with (
        sent(limited, [f"GET {job} HTTP/1.1", "Prefer: wait=3600"]),
        sent(limited, [f"GET {job}/events HTTP/1.1"]),
    ):
        eventually(lambda: waiting(limited) == 2, 20)
        for answer in (
            limited.get(job, headers=WAIT),
            limited.get(f"{job}/events"),
            limited.post("/v1/jobs", json=PARABOLA, headers=WAIT),
        ):
            assert "--max-waiting" in refusal(answer, 429)
        assert job.endswith(limited.get("/v1/jobs").json()["jobs"][0]["id"])
    eventually(lambda: waiting(limited) == 0, 20)


def test_a_query_is_limited_in_size(limited, redis_url):
    with connect(f"{redis_url}?db=2") as redis:
        route = f"/v1/models/{publish(Jobs(redis), bowl(5, 4))}/predict"
    assert limited.post(route, json={"x": [[0] * 4] * 3750}).status_code == 200
    assert "--max-query-cells" in refusal(limited.post(route, json={"x": [[0] * 4] * 3751}), 422)


@pytest.fixture(scope="module")
def wide(http, redis_url):
    """A model at whose every point, under a tiny tau, some 200 planes meet."""
    with connect(f"{redis_url}?db=3") as redis:  # where no worker takes the job
        file = MODEL_FILE.write(Models(redis).load(publish(Jobs(redis), bowl(1000, 200))))
    return http.post("/v1/models", content=file).headers["location"] + "/gradient"


def costly(points):
    return {"x": np.zeros((points, 200)).tolist(), "smoothing": {"tau": 1e-6}}


def test_a_query_that_would_take_too_long_is_refused_by_its_projected_time(replica, wide):
    assert "--max-query-seconds" in refusal(replica.post(wide, json=costly(2000)), 422)
    assert replica.post(wide, json=costly(2)).status_code == 200
    assert replica.post(wide, json={"x": costly(2000)["x"], "smoothing": {"tau": 1e9}}).is_success


def test_even_one_costly_point_leaves_the_event_loop_free(http, wide):
    with ThreadPoolExecutor(1) as pool:

        def seen_waiting():
            query, seen = pool.submit(http.post, wide, json=costly(1)), False
            while not query.done():
                seen |= waiting(http) == 1
            return seen and query.result().is_success

        eventually(seen_waiting, 60)


def test_a_fault_in_a_later_chunk_is_placed_in_the_whole_query(http, wide):
    query = {"x": costly(50)["x"], "smoothing": {"tau": 1e9}}
    query["x"][40][7] = 1e300
    assert refusal(http.post(wide, json=query), 422).startswith("/x/40/7:")


@pytest.mark.skipif(sys.platform != "linux", reason="caps the memory of a running process")
def test_the_limits_hold_under_a_memory_cap(launch, redis, redis_url):
    limits = "--max-body-mb=64", "--max-cells=5000000", "--max-query-cells=5000000"
    api = launch("api", "--port=0", *limits, SHAPEFIT_REDIS_URL=redis_url, MALLOC_ARENA_MAX="1")
    zeros = gzip.compress(bytes(16 * MB))
    bombs = [
        (zeros * 1000, 413, "--max-body-mb"),
        (b'{"x": [' + b"[]," * 15_000_000, 422, "--max-rows"),
        (b'{"x": [' + b"0," * 25_000_000, 422, "--max-cells"),
        (b'{"x": ' + b"[" * 1_000_000, 422, "--max-nesting"),
        (json.dumps(dict.fromkeys(map(str, range(500_000)))).encode(), 422, "fields"),
        (json.dumps(PARABOLA | {"columns": [0] * 1_000_000}).encode(), 422, "--max-columns"),
    ]
    with api.client() as http:

        def cap(spare):
            for process in (psutil.Process(api.process.pid), *api.descendants()):
                most = process.memory_info().vms + spare
                process.rlimit(psutil.RLIMIT_AS, (most, psutil.RLIM_INFINITY))

        cap(250 * MB)
        for body, status, cause in bombs:
            assert cause in refusal(http.post("/v1/jobs", content=body, headers=JSON), status)
        cap(30 * MB)
        assert "memory" in refusal(http.post("/v1/jobs", content=zeros * 4, headers=JSON), 413)
        assert http.post("/v1/jobs", json=PARABOLA).status_code == 202
