"""Shows a job's progress on standard error: a bar on a terminal, and occasional lines elsewhere."""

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
def progress_display(quiet: bool, tolerance: float | None) -> Iterator[Watcher | None]:
    """Yield a progress callback that suits standard error, or None if `quiet`."""
    if quiet:
        yield None
    elif (console := Console(stderr=True)).is_interactive and sys.stderr.isatty():
        parts = BarColumn(30), TimeElapsedColumn(), TextColumn("{task.description}")
        with Progress(*parts, console=console, transient=True, redirect_stdout=False) as bar:
            task = bar.add_task("queued", total=None)

            def draw(job: Job) -> None:
                fraction = fraction_done(job, tolerance)
                total = None if fraction is None else 1
                bar.update(task, description=describe(job), total=total, completed=fraction)

            yield draw
    else:
        yield _LinePrinter()


def describe(job: Job) -> str:
    """Return a job's status in a few words, with its round and duality gap while it runs."""
    if job.status != "running" or (progress := job.progress) is None:
        return job.status
    if progress.fits_planned:
        return f"cross-validating: {progress.fits_done} of at most {progress.fits_planned} fits"
    gap = "" if progress.gap is None else f", gap {progress.gap:.1e}"
    return f"running: round {progress.round}{gap}"


def fraction_done(job: Job, tolerance: float | None) -> float | None:
    """Estimate how far a job has come, from 0 to 0.99, or return None if that is unknown.

    The duality gap falls about geometrically, so its logarithm measures the progress.
    """
    if (progress := job.progress) is None:
        return None
    if progress.fits_planned:
        return min(0.99, (progress.fits_done or 0) / progress.fits_planned)
    if progress.gap is None or tolerance is None:
        return None
    return min(0.99, max(0, math.log(max(progress.gap, tolerance), tolerance)))


class _LinePrinter:
    """A progress callback that prints a line at each change of status, and every few seconds."""

    def __init__(self) -> None:
        self._status, self._due = "", 0.0

    def __call__(self, job: Job) -> None:
        if not job.ended and (job.status != self._status or time.monotonic() >= self._due):
            click.echo(f"{job.id} {describe(job)}", err=True)
            self._status, self._due = job.status, time.monotonic() + LINE_SECONDS
