"""What the API gains by going round FastAPI: in routing, in writing JSON and in reading it."""

import asyncio
import multiprocessing
import socket
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import orjson
from fastapi import FastAPI
from starlette.responses import StreamingResponse

from benchmarks.harness import is_quick, middle, print_header, print_row, size
from benchmarks.problems import bowl
from benchmarks.wire import HEALTH, ask, post
from shapefit.fitting import fit
from shapefit.problem import pose
from shapefit_cli.children import Children
from shapefit_cli.embedded_redis import embedded_redis
from shapefit_service.app import create_app
from shapefit_service.jobs.schemas import parse_job
from shapefit_service.middleware.fast_path import FastPathMiddleware
from shapefit_service.models.schemas import FittedValues
from shapefit_service.parsing.json_arrays import JsonBody, extract_arrays
from shapefit_service.responses.arrays import array_response
from shapefit_service.server import serve_app
from shapefit_service.settings import MB, Limits, Settings
from shapefit_store.connection import connect
from shapefit_store.jobs import Jobs


def main() -> None:
    quick = is_quick(__doc__)
    _compare_routing(500 if quick else 5000)
    sizes = [(4, 10_000)] if quick else [(4, 10_000), (20, 100_000)]
    print_header("JSON", "(d, n)", "Ours", "With pydantic", "Ours, peak MB", "With pydantic")
    for d, n in [(4, 1), *sizes]:
        _compare_writing(d, n)
    for d, n in sizes:
        _compare_reading(d, n)


def routed_app(settings: Settings) -> FastAPI:
    """The API with no fast path, so that every request goes through FastAPI's routing."""
    app = create_app(settings)
    middleware: list[Any] = app.user_middleware
    app.user_middleware = [each for each in middleware if each.cls is not FastPathMiddleware]
    return app


def _compare_routing(rounds: int) -> None:
    """Two APIs on one Redis are asked in turn, over loopback."""
    with tempfile.TemporaryDirectory() as folder, embedded_redis(Path(folder), Children()) as url:
        jobs, problem = Jobs(connect(url)), pose(*bowl(4, 5000)[:2])
        lease = jobs.start(jobs.submit(problem, "bowl").id)
        assert lease is not None
        jobs.succeed(lease, problem, fit(problem))
        with running_api(create_app, url) as fast, running_api(routed_app, url) as routed:
            health, *times = asyncio.run(_median_latencies(fast, routed, rounds))
    print_header("One gradient from a (4, 5,000) fit", "Median", "In `/healthz`")
    for way, taken in zip(("On the fast path", "Through FastAPI's routing"), times, strict=True):
        print_row(way, _duration(taken), f"{taken / health:.2f}×")


@contextmanager
def running_api(make_app: Callable[[Settings], FastAPI], redis_url: str) -> Iterator[int]:
    """Serve an app in a process of its own, and yield its port."""
    with socket.create_server(("127.0.0.1", 0)) as listener:
        arguments = (make_app, redis_url, listener)
        process = multiprocessing.get_context("spawn").Process(target=_serve, args=arguments)
        process.start()
        try:
            yield listener.getsockname()[1]
        finally:
            process.terminate()
            process.join()


def _serve(make_app: Callable[[Settings], FastAPI], url: str, listener: socket.socket) -> None:
    serve_app(make_app(Settings(url)), listener)


async def _median_latencies(fast_port: int, routed_port: int, rounds: int) -> list[float]:
    """Of `/healthz`, and of one gradient on each API."""
    queries = [post("/v1/models/bowl/gradient", {"x": x}) for x in bowl(4, rounds, 1).x.tolist()]
    streams = [await asyncio.open_connection("127.0.0.1", p) for p in (fast_port, routed_port)]
    await asyncio.gather(*(ask(stream, queries[0]) for stream in streams))
    health, times = [], [list[float](), list[float]()]
    for first in range(0, rounds, 50):
        for stream, taken in zip(streams, times, strict=True):
            for query in queries[first : first + 50]:
                health.append(await ask(stream, HEALTH))
                taken.append(await ask(stream, query))
    for _, writer in streams:
        writer.close()
    return [middle(each) for each in (health, *times)]


def _compare_writing(d: int, n: int) -> None:
    """FastAPI would validate lists against the route's schema, and have pydantic write them."""
    draw = np.random.default_rng(0).normal
    shapes = {"values": (n,), "residuals": (n,), "gradients": (n, d), "x": (n, d)}
    arrays = {name: draw(size=shape) for name, shape in shapes.items()}

    async def drain(response: StreamingResponse) -> None:
        async for _ in response.body_iterator:
            pass

    def ours() -> None:
        response = array_response({"model_id": "m", **arrays})
        if isinstance(response, StreamingResponse):
            asyncio.run(drain(response))

    def plain() -> None:
        lists = {name: array.tolist() for name, array in arrays.items()}
        FittedValues.model_validate({"model_id": "m", **lists}).model_dump_json()

    _print_comparison("Writing fitted values", size(d, n), ours, plain)


def _compare_reading(d: int, n: int) -> None:
    x, y, *_ = bowl(d, n)
    text = orjson.dumps({"x": x, "y": y}, option=orjson.OPT_SERIALIZE_NUMPY)
    plain = partial(parse_job, JsonBody(text, {}), Limits())
    _print_comparison(
        "Reading a job", size(d, n), lambda: parse_job(extract_arrays(text), Limits()), plain
    )


def _print_comparison(work: str, shape: str, *ways: Callable[[], object]) -> None:
    times, peaks = (_duration(_median_seconds(way)) for way in ways), map(_peak_mb, ways)
    print_row(work, shape, *times, *(f"{peak:.0f}" for peak in peaks))


def _median_seconds(work: Callable[[], object]) -> float:
    times: list[float] = []
    while len(times) < 5 or sum(times) < 0.2:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return middle(times)


def _peak_mb(work: Callable[[], object]) -> float:
    """What Python and NumPy allocate, beyond the input."""
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / MB


def _duration(seconds: float) -> str:
    return f"{1e6 * seconds:.0f} µs" if seconds < 1e-3 else f"{1e3 * seconds:,.0f} ms"


if __name__ == "__main__":
    main()
