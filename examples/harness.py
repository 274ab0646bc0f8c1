"""What every example shares: its flags, its service, its data, its tables and its picture."""

import argparse
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from shapefit.arrays import Floats
from shapefit.errors import ShapefitError
from shapefit.tables.choice import Choice, observe
from shapefit.tables.options import ReadOptions
from shapefit_cli.remote.files import read_content
from shapefit_cli.remote.output import print_aligned
from shapefit_client import Client, Model


def parser(description: str | None) -> argparse.ArgumentParser:
    """Make a parser of the flags that every example takes."""
    flags = argparse.ArgumentParser(description=description)
    flags.add_argument("--url", help="the service; by default SHAPEFIT_URL, or this machine's")
    picture = Path(sys.argv[0]).with_suffix(".png").name
    flags.add_argument("--plot", type=Path, default=picture, help="default: %(default)s")
    flags.add_argument("--small", action="store_true", help="fewer and smaller fits")
    return flags


class _CleanupClient(Client):
    """A client that registers each model for deletion, as an example fits up to hundreds."""

    cleanup: ExitStack

    def fit(self, *data: Any, **options: Any) -> Model:
        model = super().fit(*data, **options)
        self.cleanup.callback(self.models.delete, model)
        return model


@contextmanager
def session(arguments: argparse.Namespace) -> Iterator[Client]:
    """Yield a client whose models are deleted afterwards, and whose errors exit with one line."""
    try:
        with _CleanupClient(arguments.url) as client, ExitStack() as client.cleanup:
            yield client
    except (ShapefitError, OSError) as error:
        sys.exit(f"Error: {error}")


def read_columns(content: bytes, x: list[str], y: str) -> tuple[Floats, Floats]:
    """Read x and y from any file that the service could read, without rows that lack a value."""
    table = read_content(content, ReadOptions())
    found = observe(table, Choice(id="", x=x, y=y, missing="drop"))
    for note in [*table.notes, *found.notes]:
        print(f"Note: {note}", file=sys.stderr)
    return found.x, found.y


def least_squares(features: Floats, y: Floats, new_features: Floats) -> Floats:
    """Predict by ordinary least squares with an intercept, as a baseline."""
    weights = np.linalg.lstsq(np.c_[np.ones(len(y)), features], y)[0]
    return np.c_[np.ones(len(new_features)), new_features] @ weights


def folds(rows: int, count: int) -> Iterator[tuple[Any, Any]]:
    """Yield the masks of the training and test rows for k-fold cross-validation."""
    fold = np.random.default_rng(0).permutation(rows) % count
    return ((fold != index, fold == index) for index in range(min(count, rows)))


def mesh(*axes: Floats) -> Floats:
    """Return the Cartesian product of the axes as rows; the last axis varies fastest."""
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(axes))


def rms(errors: Floats) -> float:
    """Return the root mean square."""
    return float(np.sqrt(np.mean(np.square(errors))))


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_aligned([header, *([_format_cell(cell) for cell in row] for row in rows)])
    print()


def print_error_table(errors: dict[str, Floats]) -> None:
    """Print each fit's RMSE, and its mean and median absolute error."""
    sizes = {fit: np.abs(each) for fit, each in errors.items()}
    rows = ([fit, rms(each), each.mean(), np.median(each)] for fit, each in sizes.items())
    print_table(["fit", "RMSE", "mean |error|", "median |error|"], rows)


def _format_cell(cell: object) -> object:
    if not isinstance(cell, float):
        return cell
    return f"{cell:.1f}" if abs(cell) >= 10 else f"{cell:#.3g}"


def new_figure(width: float, height: float) -> Figure:
    return Figure(figsize=(width, height), dpi=90, layout="constrained")


def save(figure: Figure, path: Path) -> None:
    figure.savefig(path)
    print(f"The plot is in {path}.")
