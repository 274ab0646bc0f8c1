"""CSV and its relatives: finds the separator, and splits the text into cells."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa

from shapefit.tables.encoding import as_utf8
from shapefit.tables.errors import TableError, named
from shapefit.tables.grid import make_grid, trimmed
from shapefit.tables.kinds import is_value
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.sheet import tabulate
from shapefit.tables.table import Table

# In order of preference. No text holds a lone surrogate, so that one splits nothing.
SEPARATORS = {"tab": "\t", "semicolon": ";", "pipe": "|", "comma": ",", "none": "\ud800"}
SEPARATORS |= {"space": " "}
DECLARATION = re.compile(rb'(?i)"?sep=([\t;|, ])"?[\t;|,]*(?=[\r\n])')
LONGEST_ROW = 2**20  # characters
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
    records = _Records(data, SEPARATORS[name])
    grid = make_grid(records, limits)
    if records.folded:
        notes.append(f"A quoted cell runs over several lines in {named('row', records.folded)}.")
    return tabulate(grid, options, limits, notes, SEPARATORS[name])


class _Records:
    """The rows of a text. The csv module alone would let an open quote swallow all that follows."""

    def __init__(self, data: bytes, separator: str) -> None:
        self._text = io.TextIOWrapper(io.BytesIO(data), "utf-8", errors="ignore", newline="")
        self._separator = separator
        self._row, self._room, self._ended = 1, LONGEST_ROW, False
        self.folded: list[int] = []

    def __iter__(self) -> Iterator[list[str]]:
        lines = map(_spaced, self._lines()) if self._separator == " " else self._lines()
        reader, line = csv.reader(lines, delimiter=self._separator, skipinitialspace=True), 0
        try:
            for cells in reader:
                if self._ended:
                    raise TableError(f"has a quote in row {self._row} that is never closed")
                if reader.line_num > line + 1:
                    self.folded.append(self._row)
                yield cells
                self._row, self._room, line = self._row + 1, LONGEST_ROW, reader.line_num
        except csv.Error:
            cause = f"a cell of over {csv.field_size_limit():,} characters"
            raise TableError(f"has an open quote or {cause} in row {self._row}") from None

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(LONGEST_ROW + 1):
            self._room -= len(line)
            if self._room < 0:
                raise TableError(f"has over {LONGEST_ROW:,} characters in row {self._row}")
            yield line
        self._ended = True


def _spaced(line: str) -> str:
    return line.replace("\t", " ").strip()


def _separator(data: bytes) -> str:
    sample = data[:SAMPLE_BYTES]
    present = [n for n, sign in SEPARATORS.items() if n == "none" or sign.encode() in sample]
    merits = {name: _merit(_sample_rows(sample, SEPARATORS[name])) for name in present}
    # Ordinary text has spaces too, so they count only where nothing else makes a table.
    if any(width > 1 and name != "space" and size for name, (size, *_, width) in merits.items()):
        merits.pop("space", None)
    elif "space" in merits and not merits["space"][0]:
        del merits["space"]
    return max(merits, key=lambda name: merits[name][:3])


def _sample_rows(sample: bytes, separator: str) -> list[list[str]]:
    rows: list[list[str]] = []
    with suppress(TableError):  # the sample may end inside a quote
        rows.extend(islice(filter(any, _Records(sample, separator)), SAMPLE_ROWS))
    return rows


def _merit(rows: list[list[str]]) -> tuple[int, bool, int, int]:
    """How much of the text becomes values; whether a header fits; the even rows; their width."""
    if not rows:
        return 0, False, 0, 1
    [(width, even)] = Counter(map(len, reversed(rows))).most_common(1)
    cells = [cell for row in rows for cell in row]
    values = is_value(trimmed(pa.array(cells, pa.large_string())))
    size = sum(len(cell.strip()) + 1 for cell, found in zip(cells, values, strict=True) if found)
    first = int(np.searchsorted(np.cumsum([*map(len, rows)]), values.argmax(), side="right"))
    headed = first > 0 and len(rows[first - 1]) == width
    return size, headed, even if width > 1 else 0, width
