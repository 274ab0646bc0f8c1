"""CSV and its relatives: finds the encoding and the separator, and reads the table."""

import re
from collections import Counter
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from shapefit.tables.cells.grid import make_grid, trimmed
from shapefit.tables.cells.inference import is_value
from shapefit.tables.errors import TableError
from shapefit.tables.formats.encoding import as_utf8
from shapefit.tables.formats.splitting import NO_SEPARATOR, Records, split
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.sheets.tabulation import tabulate
from shapefit.tables.table import Table

# In order of preference.
SEPARATORS = {
    "tab": "\t",
    "semicolon": ";",
    "pipe": "|",
    "comma": ",",
    "none": NO_SEPARATOR,
    "space": " ",
}
DECLARATION = re.compile(rb'(?i)"?sep=([\t;|, ])"?[\t;|,]*(?=[\r\n])')
SAMPLE_ROWS = 200
SAMPLE_BYTES = 2**18


def read_delimited(data: bytes, options: ReadOptions, limits: TableLimits) -> Table:
    notes: list[str] = []
    data = as_utf8(data, options.encoding, notes)
    name: str | None = options.separator
    if declared := DECLARATION.match(data):
        data = data[declared.end() :]  # its line end stays, so that rows keep their numbers
        name = name or next(n for n, sign in SEPARATORS.items() if sign == declared[1].decode())
    name = name or _separator(data)
    if name not in ("comma", "none") and options.separator is None:
        notes.append(f"Cells are separated by {name}s (else ?separator=comma or another).")
    grid = make_grid(split(data, SEPARATORS[name], notes), limits)
    return tabulate(grid, options, limits, notes, SEPARATORS[name])


class _Merit(NamedTuple):
    """How well a separator splits a sample. Earlier fields count for more."""

    characters_in_values: int
    header_fits: bool
    even_rows: int
    """Of the commonest length, if that is more than one cell."""


def _separator(data: bytes) -> str:
    sample = data[:SAMPLE_BYTES]
    merits = {
        name: _merit(_sample_rows(sample, sign), sign)
        for name, sign in SEPARATORS.items()
        if name == "none" or sign.encode() in sample
    }
    # Ordinary text has spaces too, so they count only where nothing else makes a table.
    spaces = merits.pop("space", None)
    if any(merit.header_fits and merit.even_rows for merit in merits.values()):
        del merits["none"]  # under the header "x,y", the row 1,5 is not one and a half
    best = max(merits, key=merits.__getitem__)
    is_table = merits[best].characters_in_values and merits[best].even_rows
    return "space" if spaces and not is_table and spaces > merits[best] else best


def _sample_rows(sample: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(TableError):  # the sample may end inside a quote
        records = islice(Records(sample, separator), 10 * SAMPLE_ROWS)
        rows.extend(islice(filter(any, records), SAMPLE_ROWS))
    return rows


def _merit(rows: list[list[str]], separator: str) -> _Merit:
    cells = [cell for row in rows for cell in row]
    values = np.flatnonzero(is_value(trimmed(pa.array(cells, pa.large_string()))))
    valued_rows = np.unique(np.searchsorted(np.cumsum([*map(len, rows)]), values, side="right"))
    if not rows or (separator == " " and 2 * len(valued_rows) < len(rows)):
        return _Merit(0, False, 0)
    [(width, even)] = Counter(map(len, reversed(rows))).most_common(1)
    header = rows[valued_rows[0] - 1] if len(values) and valued_rows[0] else []
    fits = len(header) == width and (width > 1 or "," not in header[0])
    size = sum(len(cells[index].strip()) + 1 for index in values)
    return _Merit(size, fits, even if width > 1 else 0)
