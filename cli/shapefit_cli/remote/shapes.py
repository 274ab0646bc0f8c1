"""From the flags of `fit` to a job's shape."""

import csv
import math
from collections.abc import Mapping, Sequence
from typing import Any

from shapefit.tables.choice import Choice, observe, why_not_numbers
from shapefit.tables.table import matches
from shapefit_cli.remote.files import DataFile, picked, position, refusal
from shapefit_cli.remote.values import as_number

NO_BOUND = {
    "gradient_lower": ("", "none", "null", "-inf"),
    "gradient_upper": ("", "none", "null", "inf"),
}


def column_list(values: Sequence[str], names: list[str], flag: str) -> list[str]:
    """The columns in a repeatable flag. A name with a comma stands alone, or in double quotes."""
    lists = ([value] if matches(value, names) else _entries(value) for value in values)
    wanted = [name for entries in lists for name in entries if name]
    if values and not wanted:
        raise refusal(flag, "names no column")
    return [names[position(name, names, flag)] for name in wanted]


def shape_of(flags: Mapping[str, Any], x: list[str], file: DataFile) -> dict[str, Any]:
    return {
        "curvature": "concave" if flags["concave"] else "convex",
        **{way: column_list(flags[way], x, way) for way in ("increasing", "decreasing")},
        **{side: _bounds(flags[side], x, side) for side in NO_BOUND},
        "lipschitz": _lipschitz(flags, x, file),
    }


def _entries(value: str) -> list[str]:
    [entries] = csv.reader([" ".join(value.splitlines())], skipinitialspace=True)
    return [entry.strip() for entry in entries]


def _bounds(values: Sequence[str], x: list[str], flag: str) -> list[float | None] | None:
    entries = [entry.rpartition("=") for value in values for entry in _entries(value)]
    if not entries:
        return None
    in_turn = [_bound(text, flag) for _, equals, text in entries if not equals] or [None]
    if len(in_turn) not in (1, len(x)):
        raise refusal(flag, f"has {len(in_turn)} bounds, but --x has {len(x)}; `none` is no bound")
    bounds = in_turn * (len(x) // len(in_turn))
    for name, equals, text in entries:
        if equals:
            bounds[position(name, x, flag)] = _bound(text, flag)
    return bounds


def _bound(text: str, flag: str) -> float | None:
    if (bound := as_number(text)) is None and text.strip().lower() not in NO_BOUND[flag]:
        raise refusal(flag, f"{text!r} is neither a number nor `none`")
    return bound


def _lipschitz(flags: Mapping[str, Any], x: list[str], file: DataFile) -> dict[str, Any] | None:
    bound, column = flags["lipschitz"], flags["lipschitz_column"]
    if flags["neighbours"] is not None and bound != "local":
        raise refusal("neighbours", "needs --lipschitz local")
    if bound is None and column is None:
        if flags["norm"]:
            raise refusal("norm", "needs --lipschitz or --lipschitz-column")
        return None
    if bound is not None and column is not None:
        raise refusal("lipschitz_column", "cannot stand beside --lipschitz")
    bound = _row_bounds(flags, x, file) if bound is None else bound
    return {"bound": bound} | picked(flags, "norm", "neighbours")


def _row_bounds(flags: Mapping[str, Any], x: list[str], file: DataFile) -> list[float]:
    """The column's cells in the rows that the service will keep."""
    table, flag = file.read_here(), "lipschitz_column"
    column = table.columns[position(flags[flag], table.names, flag)]
    if why := why_not_numbers(column):
        raise refusal(flag, why)
    rows = observe(
        table, Choice(id="", x=x, **picked(flags, "y", "weights", "missing"))
    ).row_numbers
    bounds: list[float] = column.values[table.row_numbers.searchsorted(rows)].tolist()
    for row, bound in zip(rows, bounds, strict=True):
        if not 0 <= bound < math.inf:
            raise refusal(flag, f"row {row} of column {column.name!r} is empty or negative")
    return bounds
