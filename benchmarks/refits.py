"""What the smooth fit costs: the time and memory that it adds to a job, and the time of a query."""

import asyncio
import time
from typing import NamedTuple

import shapefit
from benchmarks.harness import is_quick, middle, print_header, print_row, seconds, size
from benchmarks.problems import bowl
from benchmarks.service import Service, Timed, running_service
from benchmarks.wire import ask, post
from shapefit.arrays import Floats
from shapefit.smoothing.spec import Method

# Columns, rows, and the fits of which the median is shown.
JOBS = [(1, 100_000, 1), (4, 1000, 5), (10, 1000, 1)]
LARGEST = 10, 100_000
BATCH = 10_000


class Query(NamedTuple):
    method: Method
    interval: float | None = None
    hull_distance: bool = False

    @property
    def label(self) -> str:
        extras = [name for name in ("interval", "hull_distance") if getattr(self, name)]
        return " + ".join(f"`{name}`" for name in (self.method, *extras))

    def request(self, path: str, point: Floats) -> bytes:
        extras = {"interval": self.interval, "hull_distance": self.hull_distance}
        asked = {name: value for name, value in extras.items() if value}
        return post(path, {"x": [point.tolist()], "smoothing": {"method": self.method}} | asked)

    def time_in_process(self, fit: shapefit.FitResult, x: Floats) -> float:
        started = time.perf_counter()
        fit.gradient(x, smoothing=self.method)
        if self.interval:
            fit.intervals(x, self.interval)
        if self.hull_distance:
            fit.hull_distance(x)
        return time.perf_counter() - started


# Only the smooth fit has intervals.
QUERIES = [
    Query("moreau"),
    Query("refit"),
    Query("refit", interval=0.9),
    Query("moreau", hull_distance=True),
    Query("refit", hull_distance=True),
    Query("refit", interval=0.9, hull_distance=True),
]


def main() -> None:
    quick = is_quick(__doc__)
    with running_service() as service:
        service.fit(bowl(2, 100)._replace(smooth=True))  # Its compiled code is to be ready too.
        _jobs(service, quick)
        _queries(service, quick)


def _jobs(service: Service, quick: bool) -> None:
    def print_job(d: int, n: int, run: Timed) -> None:
        print_row(size(d, n), seconds(run.report["phase_seconds"]["smooth"]), seconds(run.seconds))

    print_header("(d, n)", "Seconds that `smooth` adds", "Seconds of the whole job")
    for d, n, repeats in JOBS:
        data = bowl(d, n)._replace(smooth=True)
        print_job(d, n, service.median_fit(data, 1 if quick else repeats))
    if quick:
        return
    data = bowl(*LARGEST)
    smooth = service.fit(data._replace(smooth=True))
    print_job(*LARGEST, smooth)
    print_header(f"At {size(*LARGEST)}", "Seconds", "The work-horse's peak memory, MB")
    for label, run in {"Without `smooth`": service.fit(data), "With it": smooth}.items():
        print_row(label, seconds(run.seconds), f"{run.worker_mb:,.0f}" if run.worker_mb else "")


def _queries(service: Service, quick: bool) -> None:
    rounds, batches = (100, 1) if quick else (1000, 3)
    data, x = bowl(4, 5000), bowl(4, BATCH, seed=1).x
    path = f"/v1/models/{service.fit(data._replace(smooth=True)).model_id}/gradient"
    port = service.http.base_url.port
    assert port is not None
    over_http = asyncio.run(_over_loopback(port, path, x[:rounds]))

    fit = shapefit.fit(data.x, data.y, smooth=True)
    singles = [[query.time_in_process(fit, point) for query in QUERIES] for point in x[:rounds]]
    many = [[query.time_in_process(fit, x) for query in QUERIES] for _ in range(batches)]
    print_header(
        "Gradients of a (4, 5,000) fit, median",
        "One over HTTP, µs",
        "One in process, µs",
        f"{BATCH:,} in process, ms",
    )
    columns = (map(middle, zip(*times, strict=True)) for times in (over_http, singles, many))
    for query, wire, one, batch in zip(QUERIES, *columns, strict=True):
        print_row(query.label, f"{1e6 * wire:,.0f}", f"{1e6 * one:,.0f}", f"{1e3 * batch:,.1f}")


async def _over_loopback(port: int, path: str, x: Floats) -> list[list[float]]:
    """Ask every query at each point in turn, so that a drift in speed favours none of them."""
    stream = await asyncio.open_connection("127.0.0.1", port)
    times = []
    for point in x:
        times.append([await ask(stream, query.request(path, point)) for query in QUERIES])
    stream[1].close()
    return times


if __name__ == "__main__":
    main()
