"""Latency and throughput of queries over loopback, and the round trip of a small job.

The client is a bare socket, so that its own cost hides little. It shares the service's cores.
"""

import asyncio
import time
from itertools import cycle

from benchmarks.harness import is_quick, middle, print_header, print_row
from benchmarks.problems import bowl
from benchmarks.service import Service, running_service
from benchmarks.wire import HEALTH, Stream, ask, post

CONNECTIONS = 32
BATCH = 10_000


def main() -> None:
    rounds = 500 if is_quick(__doc__) else 5000
    print_header("On a (4, 5,000) fit", "Result")
    with running_service() as service:
        path = f"/v1/models/{service.fit(bowl(4, 5000)).model_id}/gradient"
        port = service.http.base_url.port
        assert port is not None
        asyncio.run(_queries(port, path, rounds))
        _small_jobs(service, rounds // 100)


async def _queries(port: int, path: str, rounds: int) -> None:
    x = bowl(4, BATCH, seed=1).x.tolist()
    singles = [post(path, {"x": [point]}) for point in x[:rounds]]
    streams = [await asyncio.open_connection("127.0.0.1", port) for _ in range(CONNECTIONS)]
    await ask(streams[0], singles[0])

    pairs = [(await ask(streams[0], HEALTH), await ask(streams[0], one)) for one in singles]
    bare, single = (sorted(times) for times in zip(*pairs, strict=True))
    print_row("`/healthz`, median", f"{1e6 * middle(bare):.0f} µs")
    ratio = middle(single) / middle(bare)
    print_row("One gradient, median", f"{1e6 * middle(single):.0f} µs, {ratio:.2f}× `/healthz`")
    print_row("One gradient, 99th percentile", f"{1e6 * single[int(0.99 * rounds)]:.0f} µs")

    started = time.perf_counter()
    await asyncio.gather(*(_ask_in_turn(stream, singles, rounds // 8) for stream in streams))
    rate = CONNECTIONS * (rounds // 8) / (time.perf_counter() - started)
    print_row(f"Single gradients on {CONNECTIONS} connections", f"{rate:,.0f} a second")

    batch = post(path, {"x": x})
    taken = middle([await ask(streams[0], batch) for _ in range(9)])
    print_row(
        f"{BATCH:,} gradients in one JSON query",
        f"{1000 * taken:.0f} ms, {BATCH / taken:,.0f} a second",
    )
    for _, writer in streams:
        writer.close()


async def _ask_in_turn(stream: Stream, requests: list[bytes], count: int) -> None:
    for _, request in zip(range(count), cycle(requests)):
        await ask(stream, request)


def _small_jobs(service: Service, count: int) -> None:
    times = []
    for seed in range(count):
        time.sleep(0.2)  # The service is to be idle.
        times.append(service.fit(bowl(2, 100, seed)).seconds)
    spread = f"median {1000 * middle(times):.0f} ms, worst of {count} {1000 * max(times):.0f} ms"
    print_row("A (2, 100) job, from post to result", spread)


if __name__ == "__main__":
    main()
