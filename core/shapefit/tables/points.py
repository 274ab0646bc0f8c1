"""Extracts the points of a query from a table."""

from collections.abc import Sequence

import numpy as np

from shapefit.arrays import Floats
from shapefit.errors import MAX_FAULTS, Fault, refuse
from shapefit.problem import LARGEST_VALUE
from shapefit.tables.choice import why_not_found, why_not_numbers
from shapefit.tables.errors import TableError, quoted
from shapefit.tables.table import Column, Table, matches

UNUSABLE = f"is empty, not finite or beyond ±{LARGEST_VALUE:g}"


def points(table: Table, wanted: Sequence[str], notes: list[str]) -> Floats:
    """Returns a row for each of the table's rows, with the model's columns in the model's order."""
    if len(table.columns) == 1 and (gaps := np.diff(table.row_numbers) > 1).any():
        # Here a blank line is a point without its number: skipping it would shift the answers.
        raise TableError(f"has no number in row {table.row_numbers[gaps.argmax()] + 1}")
    columns = _by_name(table, wanted, notes) if table.named else _in_order(table, wanted)
    refuse(Fault("", why) for column in columns if (why := why_not_numbers(column)))
    x = np.column_stack([column.values for column in columns])
    unusable = np.flatnonzero(~((x >= -LARGEST_VALUE) & (x <= LARGEST_VALUE)))[:MAX_FAULTS]
    refuse(
        Fault("", f"row {table.row_numbers[row]} of column {quoted(columns[at].name)} {UNUSABLE}")
        for row, at in zip(*np.divmod(unusable, len(columns)), strict=True)
    )
    return x


def _by_name(table: Table, wanted: Sequence[str], notes: list[str]) -> list[Column]:
    names = table.names
    found = [matches(name, names) for name in wanted]
    model_has_names = list(wanted) != [f"x{index}" for index in range(len(wanted))]
    if not model_has_names and not any(found):
        notes.append("The model's columns have no names, so the file's are taken in their order.")
        return _in_order(table, wanted)
    refuse(
        Fault("", why_not_found(name, names))
        for name, indices in zip(wanted, found, strict=True)
        if len(indices) != 1
    )
    return [table.columns[index] for [index] in found]


def _in_order(table: Table, wanted: Sequence[str]) -> list[Column]:
    if len(table.columns) != len(wanted):
        raise TableError(
            f"has rows of length {len(table.columns)} and none of the model's column names, "
            f"but the model's points have length {len(wanted)}"
        )
    return table.columns
