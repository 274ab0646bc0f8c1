"""Short ways to read a file and to look at the result."""

import math
from dataclasses import replace
from datetime import UTC, datetime

from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.reading import read_table

LIMITS = TableLimits(unpacked_bytes=2**26, rows=10**5, columns=300, cells=10**6)


def read(file, limits=None, **options):
    data = file.encode() if isinstance(file, str) else file
    return read_table(data, ReadOptions(**options), replace(LIMITS, **(limits or {})))


def cells(column):
    """Returns a column's cells, with None for an empty one and dates as ISO text."""
    if column.type == "text":
        return column.texts()
    show = float if column.type == "number" else _iso
    return [None if math.isnan(value) else show(value) for value in column.values]


def content(table):
    return {column.name: cells(column) for column in table.columns}


def noted(table, *phrases):
    """Says whether one note has all of these phrases."""
    return any(all(phrase in note for phrase in phrases) for note in table.notes)


def _iso(seconds):
    return (
        datetime.fromtimestamp(seconds, UTC)
        .isoformat()
        .removesuffix("+00:00")
        .removesuffix("T00:00:00")
    )
