"""Waits for a job that has just been posted, and prints its result."""

from collections.abc import Mapping
from typing import Any

import click

from shapefit_cli.remote.output import print_messages
from shapefit_cli.remote.progress import progress_display
from shapefit_cli.remote.reports import show
from shapefit_client import Client, Job


def follow(
    client: Client,
    job: Job,
    flags: Mapping[str, Any],
    tolerance: float | None,
    *,
    print_notes: bool,
) -> None:
    """Show a job's progress and then its result, as the flags of `flags.job` ask.

    Ctrl-C cancels the job.
    """
    print_messages("Note", job.notes if print_notes and not flags["quiet"] else [])
    if flags["no_wait"]:
        return show(job, as_json=True) if flags["as_json"] else click.echo(job.id)
    with progress_display(flags["quiet"], tolerance) as progress:
        result_id = client.jobs.finish(job, progress=progress)
    return show_result(client, job, result_id, flags["as_json"])


def show_result(client: Client, job: Job, result_id: str, as_json: bool) -> None:
    """Fetch and print the model or the surface that a job has fitted."""
    show(getattr(client, f"{job.kind}s").get(result_id), as_json)
