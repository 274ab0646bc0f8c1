"""`shapefit demo`: the whole path, from posted payoffs to prices and deltas, over HTTP."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import click
import httpx

from shapefit_cli.children import Children
from shapefit_cli.european_call import STRIKE, black_scholes, simulate
from shapefit_cli.network import listen, url_of
from shapefit_cli.stack import running_stack
from shapefit_worker.signals import until_stopped

SPOTS = [9.0, 9.25, 9.5, 9.75, 10.0, 10.25, 10.5, 10.75, 11.0]
CALL_SHAPE = {"curvature": "convex", "gradient_lower": [0], "gradient_upper": [1]}
WAIT = {"Prefer": "wait=2"}


def run_demo(points: int) -> None:
    click.echo("Starting a throw-away service. The first start compiles the solver.", err=True)
    with until_stopped(), _service() as (http, children):
        model = f"/v1/models/{_fit(http, children, points)}"
        report = _json(http.get(model))["report"]
        answer = _json(http.post(f"{model}/gradient", json={"x": SPOTS}))
        _show(points, report, answer)


@contextmanager
def _service() -> Iterator[tuple[httpx.Client, Children]]:
    settings = {"workers": 1, "log_level": "warning", "api_keys": ""}  # none from the environment
    with (
        tempfile.TemporaryDirectory(prefix="shapefit-demo-") as folder,
        listen("127.0.0.1", 0) as listener,
        running_stack(listener, Path(folder), None, settings, restart=False) as children,
        httpx.Client(base_url=url_of(listener), timeout=300, trust_env=False) as http,
    ):
        listener.close()  # the API has its own copy, so a request fails at once if it dies
        yield http, children


def _fit(http: httpx.Client, children: Children, points: int) -> str:
    spots, payoffs = simulate(points)
    body = {"x": spots.tolist(), "y": payoffs.tolist(), "columns": ["spot"], "shape": CALL_SHAPE}
    job = _json(http.post("/v1/jobs", json=body, headers=WAIT))
    while job["status"] in ("queued", "running"):
        children.check()
        job = _json(http.get(f"/v1/jobs/{job['id']}", headers=WAIT))
    if job["status"] != "succeeded":
        raise click.ClickException(f"The job {job['status']}: {job['error']}")
    return str(job["model_id"])


def _json(response: httpx.Response) -> Any:
    if response.is_error:
        raise click.ClickException(f"{response.url.path}: {response.json()['detail']}")
    return response.json()


def _show(points: int, report: dict[str, Any], answer: dict[str, Any]) -> None:
    click.echo(
        f"\nA European call with strike {STRIKE:g}, from {points:,} simulated payoffs.\n"
        "The fit knows only that the price is convex in the spot, with a slope from 0 to 1.\n"
        f"It is {report['status']}: gap {report['gap']:.1e}, in {report['seconds']:.3f} s.\n"
    )
    click.echo(f"{'spot':>6}{'price':>9}{'Black-Scholes':>15}{'delta':>9}{'Black-Scholes':>15}")
    for spot, price, [delta] in zip(SPOTS, answer["values"], answer["gradients"], strict=True):
        true_price, true_delta = black_scholes(spot)
        click.echo(f"{spot:6.2f}{price:9.3f}{true_price:15.3f}{delta:9.3f}{true_delta:15.3f}")
    click.echo("\nWhat differs is mostly the noise of the sample, whose size is --points.")
