"""Reads CSV and other delimited text, detecting the encoding and the separator."""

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
    """Reads a text file's table.

    A given separator wins over a `sep=` line, and that over the one that scores best on a sample.
    """
    notes: list[str] = []
    data = as_utf8(data, options.encoding, notes)
    name: str | None = options.separator
    if declared := DECLARATION.match(data):
        data = data[declared.end() :]  # its line end stays, so that rows keep their numbers
        name = name or next(n for n, sign in SEPARATORS.items() if sign == declared[1].decode())
    name = name or _sniff_separator(data)
    if name not in ("comma", "none") and options.separator is None:
        notes.append(f"Cells are separated by {name}s (else ?separator=comma or another).")
    grid = make_grid(split(data, SEPARATORS[name], notes), limits)
    return tabulate(grid, options, limits, notes, SEPARATORS[name])


class _Score(NamedTuple):
    """How well a separator splits a sample. Earlier fields count for more."""

    characters_in_values: int
    header_fits: bool
    even_rows: int
    """The number of rows of the commonest length, if that is more than one cell."""


def _sniff_separator(data: bytes) -> str:
    sample = data[:SAMPLE_BYTES]
    scores = {
        name: _score(_sample_rows(sample, sign), sign)
        for name, sign in SEPARATORS.items()
        if name == "none" or sign.encode() in sample
    }
    # Ordinary text has spaces too, so they count only where nothing else makes a table.
    spaces = scores.pop("space", None)
    if any(score.header_fits and score.even_rows for score in scores.values()):
        del scores["none"]  # under the header "x,y", the row 1,5 is not one and a half
    best = max(scores, key=scores.__getitem__)
    is_table = scores[best].characters_in_values and scores[best].even_rows
    return "space" if spaces and not is_table and spaces > scores[best] else best


def _sample_rows(sample: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(TableError):  # the sample may end inside a quote
        records = islice(Records(sample, separator), 10 * SAMPLE_ROWS)
        rows.extend(islice(filter(any, records), SAMPLE_ROWS))
    return rows


def _score(rows: list[list[str]], separator: str) -> _Score:
    cells = [cell for row in rows for cell in row]
    values = np.flatnonzero(is_value(trimmed(pa.array(cells, pa.large_string()))))
    valued_rows = np.unique(np.searchsorted(np.cumsum([*map(len, rows)]), values, side="right"))
    if not rows or (separator == " " and 2 * len(valued_rows) < len(rows)):
        return _Score(0, False, 0)
    [(width, even)] = Counter(map(len, reversed(rows))).most_common(1)
    header = rows[valued_rows[0] - 1] if len(values) and valued_rows[0] else []
    fits = len(header) == width and (width > 1 or "," not in header[0])
    size = sum(len(cells[index].strip()) + 1 for index in values)
    return _Score(size, fits, even if width > 1 else 0)
