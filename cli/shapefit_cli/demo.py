"""`shapefit demo`: the whole path, from posted payoffs to prices and deltas, over HTTP."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from shapefit.report import Report
from shapefit_cli.children import Children
from shapefit_cli.european_call import (
    CALL_SHAPE,
    STRIKE,
    black_scholes,
    black_scholes_gamma,
    simulate,
)
from shapefit_cli.network import listen, url_of
from shapefit_cli.remote.failures import as_click_errors
from shapefit_cli.stack import running_stack
from shapefit_client import Client, Hessians
from shapefit_worker.signals import until_stopped

SPOTS = [9.0, 9.25, 9.5, 9.75, 10.0, 10.25, 10.5, 10.75, 11.0]
QUANTITIES = ("price", "delta", "gamma")


def run_demo(points: int) -> None:
    """Fit simulated payoffs on a temporary service, and print prices, deltas and gammas."""
    click.echo("Starting a throw-away service. The first start compiles the solver.", err=True)
    spots, payoffs = simulate(points)
    with until_stopped(), as_click_errors(), _service() as (client, children):
        model = client.fit(
            spots, payoffs, shape=CALL_SHAPE, smooth=points > 2, progress=lambda _: children.check()
        )
        _show(points, model.report, client.hessian(model, SPOTS))


@contextmanager
def _service() -> Iterator[tuple[Client, Children]]:
    settings = {"workers": 1, "log_level": "warning", "api_keys": ""}  # none from the environment
    with (
        tempfile.TemporaryDirectory(prefix="shapefit-demo-") as folder,
        listen("127.0.0.1", 0) as listener,
        running_stack(listener, Path(folder), None, settings, restart=False) as children,
        Client(url_of(listener), api_key="", retry_seconds=0) as client,
    ):
        listener.close()  # the API has its own copy, so a request fails at once if it dies
        yield client, children


def _show(points: int, report: Report, answer: Hessians) -> None:
    click.echo(
        f"\nA European call with strike {STRIKE:g}, from {points:,} simulated payoffs.\n"
        "The fit knows only that the price is convex in the spot, with a slope from 0 to 1.\n"
        f"Least squares is {report.status}, with a gap of {report.gap:.1e}. The smooth fit follows "
        f"it; both took {report.seconds:.1f} s.\n"
    )
    click.echo(f"{'spot':>6}" + "".join(f"{name:>9}{'Black-Scholes':>15}" for name in QUANTITIES))
    fitted = zip(answer.values, answer.gradients.ravel(), answer.hessians.ravel(), strict=True)
    for spot, ours in zip(SPOTS, fitted, strict=True):
        pairs = zip(ours, (*black_scholes(spot), black_scholes_gamma(spot)), strict=True)
        click.echo(f"{spot:6.2f}" + "".join(f"{fit:9.3f}{truth:15.3f}" for fit, truth in pairs))
    click.echo("\nWhat differs is mostly the noise of the sample, whose size is --points.")
