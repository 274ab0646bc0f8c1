"""`shapefit columns`, `fit` and `predict`."""

from collections.abc import Iterator
from itertools import product
from typing import IO, Any

import click
import numpy as np

from shapefit.arrays import Floats
from shapefit.spec import SolverOptions
from shapefit.tables.writing import csv_blocks
from shapefit_cli.remote.files import DataFile, picked, position
from shapefit_cli.remote.following import follow
from shapefit_cli.remote.output import tell
from shapefit_cli.remote.reports import show
from shapefit_cli.remote.shapes import column_list, shape_of
from shapefit_client import Client, Gradients, Hessians, Prediction


def columns(client: Client, file: IO[bytes], as_json: bool, **flags: Any) -> None:
    with DataFile(file, flags | {"quiet": True}).uploaded(client) as table:
        show(table, as_json)


def fit(client: Client, file: IO[bytes], **flags: Any) -> None:
    data, solver = DataFile(file, flags), picked(flags, *SolverOptions.model_fields)
    with data.uploaded(client) as table:
        names = [column.name for column in table.columns]
        x = column_list(flags["x"], names, "x")
        roles = picked(flags, "y", "weights")
        flags |= {role: names[position(name, names, role)] for role, name in roles.items()}
        options = picked(flags, "weights", "missing", "name", "ridge")
        shape = shape_of(flags, x, data)
        job = client.models.submit(
            x, flags["y"], table=table, shape=shape, solver=solver, **options
        )
    follow(client, job, flags, SolverOptions(**solver).tolerance_for(table.rows), tell_notes=True)


def predict(client: Client, model: str, file: IO[bytes], **flags: Any) -> None:
    summary, data = client.models.get(model), DataFile(file, flags)
    ask = client.gradient if flags["gradient"] else client.predict
    ask = client.hessian if flags["hessian"] else ask
    smoothing = picked(flags, "smoothing", "tau", "temperature")
    found = ask(summary, data.content, **data.options, **smoothing)
    tell("Note", [] if flags["quiet"] else found.notes)
    if (count := found.outside.sum()) and not (flags["outside"] or flags["quiet"]):
        share = f"{count:,} of {len(found.values):,} points"
        tell("Note", [f"Outside the range of the fitted data: {share}. --outside marks them."])
    names, parts = zip(*_columns(found, summary.columns, flags["outside"]), strict=True)
    for block in csv_blocks(names, parts):
        click.echo(block.replace(b"\r\n", b"\n"), nl=False)


def _columns(found: Prediction, x: list[str], outside: bool) -> Iterator[tuple[str, Floats]]:
    """Named as in the API's own CSV."""
    yield "value", found.values
    if isinstance(found, Gradients):
        yield from zip((f"gradient_{a}" for a in x), found.gradients.T, strict=True)
    if isinstance(found, Hessians):
        names = (f"hessian_{a}_{b}" for a, b in product(x, x))
        yield from zip(names, found.hessians.reshape(len(found.values), -1).T, strict=True)
    if outside:
        yield "outside", found.outside.astype(np.float64)
