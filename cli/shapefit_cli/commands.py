"""The commands."""

import logging
import os
import socket
from contextlib import suppress
from pathlib import Path

import click

from shapefit import __version__
from shapefit_cli import options
from shapefit_cli.network import listen, url_of

# Fits run on numba's threads, and a BLAS with threads of its own would fight them for the cores.
BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")

log = logging.getLogger(__name__)


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(__version__, prog_name="shapefit")
def main() -> None:
    """Shape-constrained convex regression as a REST service."""
    os.environ.update(dict.fromkeys(BLAS_THREADS, "1"))


@main.command()
@options.host
@options.port
@options.data_dir
@options.redis_url(required=False)
@options.workers
@options.threads
@options.cache_mb
@options.log_level
def serve(host: str, port: int, data_dir: Path, redis_url: str | None, **settings: object) -> None:
    """Run the API, the workers and, without a Redis URL, a Redis of their own."""
    from shapefit_cli.stack import running_stack
    from shapefit_worker.signals import until_stopped

    with (
        until_stopped(),
        listen(host, port) as listener,
        running_stack(listener, data_dir, redis_url, settings) as stack,
    ):
        stack.watch()


@main.command()
@options.host
@options.port
@options.redis_url(required=True)
@options.cache_mb
@options.log_level
@click.option("--serve-fd", type=int, hidden=True, help="The socket that `serve` has opened.")
def api(host: str, port: int, redis_url: str, cache_mb: int, serve_fd: int | None) -> None:
    """Run the HTTP API alone. Any number can share a Redis."""
    listener = listen(host, port) if serve_fd is None else socket.socket(fileno=serve_fd)
    listener.set_inheritable(False)
    log.info("Serving at %s; the API's reference is at /docs", url_of(listener))
    with listener, suppress(KeyboardInterrupt):
        from shapefit_service.app import run_api
        from shapefit_service.backend import Settings

        run_api(Settings(redis_url, cache_mb * 2**20, needs_worker=serve_fd is not None), listener)


@main.command()
@options.redis_url(required=True)
@options.workers
@options.threads
@options.log_level
def worker(redis_url: str, workers: int, threads: int | None) -> None:
    """Run a pool of workers alone. Any number can share a Redis."""
    from shapefit_worker.pool import run_pool

    run_pool(redis_url, workers, threads)


@main.command()
@click.option(
    "--points",
    default=100_000,
    show_default=True,
    type=click.IntRange(2, 1_000_000),
    help="How many payoffs to simulate. The paper has 200.",
)
def demo(points: int) -> None:
    """Price a European call on a throw-away service, beside Black-Scholes."""
    from shapefit_cli.demo import run_demo

    run_demo(points)


@main.command()
def openapi() -> None:
    """Print the API's OpenAPI document."""
    from shapefit_service.app import specification

    click.echo(specification().encode())
