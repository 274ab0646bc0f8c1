"""A job's progress on standard error: a bar on a terminal, and a line now and then elsewhere."""

import math
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

import click
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

from shapefit_client import Job
from shapefit_client.jobs import Watcher

LINE_SECONDS = 5.0


@contextmanager
def watcher(quiet: bool, tolerance: float | None) -> Iterator[Watcher | None]:
    if quiet:
        yield None
    elif (console := Console(stderr=True)).is_interactive and sys.stderr.isatty():
        parts = BarColumn(30), TimeElapsedColumn(), TextColumn("{task.description}")
        with Progress(*parts, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("queued", total=None)

            def draw(job: Job) -> None:
                share = share_done(job, tolerance)
                total = None if share is None else 1
                bar.update(task, description=describe(job), total=total, completed=share)

            yield draw
    else:
        yield _Lines()


def describe(job: Job) -> str:
    if job.status != "running" or (progress := job.progress) is None:
        return job.status
    if progress.fits_planned:
        return f"cross-validating: {progress.fits_done} of at most {progress.fits_planned} fits"
    gap = "" if progress.gap is None else f", gap {progress.gap:.1e}"
    return f"running: round {progress.round}{gap}"


def share_done(job: Job, tolerance: float | None) -> float | None:
    """The gap falls about geometrically, so its logarithm tells how far a fit has come."""
    if (progress := job.progress) is None:
        return None
    if progress.fits_planned:
        return min(0.99, (progress.fits_done or 0) / progress.fits_planned)
    if progress.gap is None or tolerance is None:
        return None
    return min(0.99, max(0, math.log(max(progress.gap, tolerance), tolerance)))


class _Lines:
    def __init__(self) -> None:
        self._status, self._due = "", 0.0

    def __call__(self, job: Job) -> None:
        if not job.ended and (job.status != self._status or time.monotonic() >= self._due):
            click.echo(f"{job.id} {describe(job)}", err=True)
            self._status, self._due = job.status, time.monotonic() + LINE_SECONDS
