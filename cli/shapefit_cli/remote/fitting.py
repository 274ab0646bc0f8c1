"""The commands `shapefit columns`, `fit` and `predict`."""

from collections.abc import Iterator
from itertools import product
from typing import IO, Any

import click
import numpy as np

from shapefit.arrays import Floats
from shapefit.spec import SolverOptions
from shapefit.tables.writing import csv_blocks
from shapefit_cli.remote.files import DataFile, column_index, given_flags
from shapefit_cli.remote.following import follow
from shapefit_cli.remote.output import print_messages
from shapefit_cli.remote.reports import show
from shapefit_cli.remote.shapes import column_list, shape_of
from shapefit_client import Client, Gradients, Hessians, Prediction


def columns(client: Client, file: IO[bytes], as_json: bool, **flags: Any) -> None:
    """Run `shapefit columns`: print how the service reads a file."""
    with DataFile(file, flags | {"quiet": True}).uploaded(client) as table:
        show(table, as_json)


def fit(client: Client, file: IO[bytes], **flags: Any) -> None:
    """Run `shapefit fit`: upload a file, submit the fit of its columns and follow the job."""
    data, solver = DataFile(file, flags), given_flags(flags, *SolverOptions.model_fields)
    with data.uploaded(client) as table:
        names = [column.name for column in table.columns]
        x = column_list(flags["x"], names, "x")
        roles = given_flags(flags, "y", "weights")
        flags |= {role: names[column_index(name, names, role)] for role, name in roles.items()}
        options = given_flags(flags, "weights", "missing", "name", "ridge")
        shape = shape_of(flags, x, data)
        job = client.models.submit(
            x, flags["y"], table=table, shape=shape, solver=solver, **options
        )
    follow(client, job, flags, SolverOptions(**solver).tolerance_for(table.rows), print_notes=True)


def predict(client: Client, model: str, file: IO[bytes], **flags: Any) -> None:
    """Run `shapefit predict`: evaluate a model at a file's rows, and print CSV."""
    summary, data = client.models.get(model), DataFile(file, flags)
    query = client.gradient if flags["gradient"] else client.predict
    query = client.hessian if flags["hessian"] else query
    smoothing = given_flags(flags, "smoothing", "tau", "temperature")
    result = query(summary, data.content, **data.options, **smoothing)
    print_messages("Note", [] if flags["quiet"] else result.notes)
    if (count := result.outside.sum()) and not (flags["outside"] or flags["quiet"]):
        share = f"{count:,} of {len(result.values):,} points"
        note = f"Outside the range of the fitted data: {share}. --outside marks them."
        print_messages("Note", [note])
    names, parts = zip(*_columns(result, summary.columns, flags["outside"]), strict=True)
    for block in csv_blocks(names, parts):
        click.echo(block.replace(b"\r\n", b"\n"), nl=False)


def _columns(result: Prediction, x: list[str], outside: bool) -> Iterator[tuple[str, Floats]]:
    """Yield the output's columns, named as in the API's own CSV."""
    yield "value", result.values
    if isinstance(result, Gradients):
        yield from zip((f"gradient_{a}" for a in x), result.gradients.T, strict=True)
    if isinstance(result, Hessians):
        names = (f"hessian_{a}_{b}" for a, b in product(x, x))
        yield from zip(names, result.hessians.reshape(len(result.values), -1).T, strict=True)
    if outside:
        yield "outside", result.outside.astype(np.float64)
