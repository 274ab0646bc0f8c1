"""Splits UTF-8 text into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from shapefit.tables.cells.grid import batched
from shapefit.tables.errors import TableError, named

NO_SEPARATOR = "\ud800"  # the csv module needs one, and no text holds a lone surrogate
MAX_ROW_LENGTH = 2**20  # characters
BLOCK_BYTES = 2**18
LINE_END = re.compile(rb"\r\n?|\n")


def split(data: bytes, separator: str, notes: list[str]) -> Iterator[pa.ListArray]:
    """Yields the text's rows in batches.

    Without quotes each line is a row, and Arrow can do the splitting.
    """
    if separator != " " and b'"' not in data:
        sign = "\n" if separator == NO_SEPARATOR else separator  # which no line holds
        yield from (pc.split_pattern(lines, sign) for lines in _blocks_of_lines(data))
        return
    records = Records(data, separator)
    yield from batched(records)
    if records.multiline_rows:
        rows = named("row", records.multiline_rows)
        notes.append(f"A quoted cell runs over several lines in {rows}.")


class Records:
    """Iterates over the rows of a text, refusing an unclosed quote or a row that is too long.

    The csv module alone would let an open quote swallow all that follows.
    """

    def __init__(self, data: bytes, separator: str) -> None:
        self._text = io.TextIOWrapper(io.BytesIO(data), "utf-8", errors="ignore", newline="")
        self._separator = separator
        self._row, self._characters_left, self._ended = 1, MAX_ROW_LENGTH, False
        self.multiline_rows: list[int] = []

    def __iter__(self) -> Iterator[list[str]]:
        lines = map(_spaced, self._lines()) if self._separator == " " else self._lines()
        reader, line = csv.reader(lines, delimiter=self._separator, skipinitialspace=True), 0
        try:
            for cells in reader:
                if self._ended:
                    raise TableError(f"has a quote in row {self._row} that is never closed")
                if reader.line_num > line + 1:
                    self.multiline_rows.append(self._row)
                yield cells
                self._row, line = self._row + 1, reader.line_num
                self._characters_left = MAX_ROW_LENGTH
        except csv.Error:
            cause = f"a cell of over {csv.field_size_limit():,} characters"
            raise TableError(f"has an open quote or {cause} in row {self._row}") from None

    def _lines(self) -> Iterator[str]:
        while line := self._text.readline(MAX_ROW_LENGTH + 1):
            self._characters_left -= len(line)
            if self._characters_left < 0:
                raise _too_long(self._row)
            yield line
        self._ended = True


def _spaced(line: str) -> str:
    return line.replace("\t", " ").strip()


def _blocks_of_lines(data: bytes) -> Iterator[pa.Array]:
    start = rows = 0
    while start < len(data):
        reach = start + BLOCK_BYTES + 4 * MAX_ROW_LENGTH  # a character has up to four bytes
        found = LINE_END.search(data, start + BLOCK_BYTES, reach)
        end = found.end() if found else reach
        block = data[start:end].replace(b"\r\n", b"\n").replace(b"\r", b"\n").removesuffix(b"\n")
        lines = pc.split_pattern(pa.array([block.decode(errors="ignore")]), "\n").values
        if pc.utf8_length(lines[-1]).as_py() > MAX_ROW_LENGTH:
            raise _too_long(rows + len(lines))
        yield lines
        start, rows = end, rows + len(lines)


def _too_long(row: int) -> TableError:
    return TableError(f"has over {MAX_ROW_LENGTH:,} characters in row {row}")
