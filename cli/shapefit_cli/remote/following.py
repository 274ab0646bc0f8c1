"""From a job that has just been posted to its result on the screen."""

from collections.abc import Mapping
from typing import Any

import click

from shapefit_cli.remote.output import tell
from shapefit_cli.remote.progress import watcher
from shapefit_cli.remote.reports import show
from shapefit_client import Client, Job


def follow(
    client: Client, job: Job, flags: Mapping[str, Any], tolerance: float | None, *, tell_notes: bool
) -> None:
    """Show a job's progress and then its result, as the flags of `flags.job` ask.

    Ctrl-C cancels the job.
    """
    tell("Note", job.notes if tell_notes and not flags["quiet"] else [])
    if flags["no_wait"]:
        return show(job, as_json=True) if flags["as_json"] else click.echo(job.id)
    with watcher(flags["quiet"], tolerance) as progress:
        made = client.jobs.finish(job, progress=progress)
    return show_result(client, job, made, flags["as_json"])


def show_result(client: Client, job: Job, made: str, as_json: bool) -> None:
    show(getattr(client, f"{job.kind}s").get(made), as_json)
