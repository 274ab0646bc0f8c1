"""Finds the table on a sheet: its header, its data, and the lines around them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from shapefit.arrays import Flags, Offsets
from shapefit.tables.cells.grid import Grid, flags, trimmed
from shapefit.tables.cells.inference import is_missing_mark, is_value
from shapefit.tables.errors import TableError, named, quoted
from shapefit.tables.options import ReadOptions

HEAD_ROWS = 200  # that are not blank; the header is sought among them
FOOT_ROWS = 50
TOTAL = re.compile(
    r"(?i)((grand )?totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|итого|合計|合计) ?:?"
)
REMARK = re.compile(r":|^[*#©]")
DASHES = re.compile(r"[-–—]+")
BRACKETED = re.compile(r"[(\[].*[)\]]")
UNIT = re.compile(r"[(\[].*|.*[%°$€£/].*|[kmcMG]?(m|g|s|W|Wh|Pa|Hz)|EUR|USD|GBP|years|days|hours")


@dataclass(frozen=True, eq=False)
class Layout:
    header: int | None
    rows: Offsets


@dataclass(frozen=True)
class Line:
    """A row that is not blank, by the positions of its values (numbers and dates) and words."""

    index: int
    cells: list[str]
    values: set[int]
    words: set[int]
    after_blank: bool

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def labelled(self) -> bool:
        return self.cells.index(self.filled[0]) in self.words


class Body:
    """What the rows of data look like: how many cells they fill, and where they hold values."""

    def __init__(self, lines: Sequence[Line]) -> None:
        counts = sorted(len(line.filled) for line in lines)
        self.breadth = int(np.median(np.repeat(counts, counts)))  # of the median cell's row
        full = [line for line in lines if 2 * len(line.filled) > self.breadth and line.values]
        self.valued = {
            position
            for position in set().union(*(line.values for line in full))
            if sum((position in line.values) - (position in line.words) for line in full) >= 0
        }

    def is_data(self, line: Line) -> bool:
        values = len(line.values & self.valued)
        return values > 0 and values >= len(line.words & self.valued)

    def is_names(self, line: Line) -> bool:
        return not self.is_data(line) and bool(line.words & self.valued or not self.valued)

    def is_misfit(self, line: Line) -> bool:
        return bool(line.words & self.valued) and len(line.values) <= 1

    def is_slight(self, line: Line) -> bool:
        return 2 * len(line.filled) <= self.breadth

    def may_be_remark(self, line: Line) -> bool:
        """As "Exported, 2024-01-31" is."""
        return self.is_slight(line) or (len(line.filled) <= 2 and line.labelled)


def find_layout(grid: Grid, options: ReadOptions, notes: list[str]) -> Layout:
    rows = grid.occupied[grid.occupied < (options.last_row or len(grid.widths))]
    given = options.header - 1 if options.header else None
    if given is not None and given not in rows:
        raise TableError(f"has no names in row {options.header}, which ?header= points to")
    head = _lines(grid, rows[rows >= (given or 0)][:HEAD_ROWS])
    if not head:
        raise TableError("has no rows of data" if len(grid.occupied) else "is empty")
    body = Body(head)
    header = _header(head, body, options.first_row) if options.header is None else given
    if options.first_row is None:
        first = _first_row(head, body, header)
    elif (first := options.first_row - 1) <= (-1 if header is None else header):
        raise TableError(f"cannot have data from row {first + 1}, which is not below its header")
    data = rows[rows >= first]
    if options.last_row is None:
        data = data[: len(data) - _footer(_lines(grid, data[1:][-FOOT_ROWS:]), body, head)]
    if not len(data):
        raise TableError("has no rows of data")
    layout = Layout(header, data)
    notes += _describe(grid, layout)
    if options.header is None and any(line.index == header and line.values for line in head):
        notes.append("A row that holds numbers was taken for the header (else ?header=0).")
    return layout


def _lines(grid: Grid, rows: Offsets) -> list[Line]:
    cells = [grid.row(index) for index in rows]
    text = trimmed(pa.array([cell for row in cells for cell in row], pa.large_string()))
    values = is_value(text)
    words = flags(text.is_valid()) & ~values & ~is_missing_mark(text)
    bounds = pairwise(np.cumsum([0, *map(len, cells)]))
    above = grid.occupied[np.searchsorted(grid.occupied, rows) - 1]
    return [
        Line(int(index), row, _at(values[a:b]), _at(words[a:b]), bool(before < index - 1))
        for index, row, (a, b), before in zip(rows, cells, bounds, above, strict=True)
    ]


def _at(mask: Flags) -> set[int]:
    return set(np.flatnonzero(mask).tolist())


def _header(head: list[Line], body: Body, first_row: int | None) -> int | None:
    lines = head[_table_start(head, body) :]
    full = [line for line in lines if not body.is_slight(line)] or lines
    data = [line for line in full if body.is_data(line)] or full
    end = data[0].index if first_row is None else first_row - 1
    above = [line for line in lines if line.index < end and body.is_names(line)]
    if not all(map(body.is_slight, above)):
        return max(above, key=lambda line: _rank(line, body)).index
    if first_row != data[0].index + 1 and _names_after_all(data[0], data[1:], body):
        return data[0].index
    # A header may name only a few columns, but a lone cell at the left is a title.
    return next((line.index for line in above[-1:] if any(line.cells[1:])), None)


def _table_start(head: list[Line], body: Body) -> int:
    """Past any remarks that look like data: the last row of names that stands out from them."""
    start, broadest = 0, 0
    is_data = [body.is_data(line) for line in head]
    for position, line in enumerate(head):
        if is_data[position] and not body.may_be_remark(line):
            break
        if body.valued and body.is_names(line) and any(is_data[:position]):
            set_off = line.after_blank and sum(is_data[position:]) > sum(is_data[:position])
            if (set_off or len(line.filled) > broadest) and not body.is_slight(line):
                start = position
        broadest = max(broadest, len(line.filled))
    return start


def _rank(line: Line, body: Body) -> tuple[bool, int, int]:
    """The names are the most varied words: the last that are set off, or else the first."""
    variety = len(set(line.filled)) - bool(REMARK.search(line.filled[0]))
    variety -= body.breadth == 1 and " " in line.filled[0]  # a title above a single column
    # Above two columns, any title with a comma in it is as broad as their names.
    is_pair = len(line.words & body.valued) == body.breadth == 2
    is_set_off = line.after_blank or (is_pair and not any(map(UNIT.fullmatch, line.filled)))
    is_bracketed = all(map(BRACKETED.fullmatch, line.filled))
    return not (is_bracketed or body.is_slight(line)), variety, line.index if is_set_off else -1


def _names_after_all(line: Line, below: list[Line], body: Body) -> bool:
    """Words alone, a word above numbers, years in order, or the 0, 1, 2 that pandas writes."""
    if line.words & body.valued or not body.valued:
        return True
    cells = [line.cells[position] for position in sorted(line.values)]
    if len(cells) < 2 or not below or not all(re.fullmatch(r"[0-9]{1,4}", c) for c in cells):
        return False
    numbers = [int(cell) for cell in cells]
    beneath = [cell for other in below for cell in other.filled[-len(cells) :]]
    if numbers == list(range(len(numbers))):
        return not line.cells[0] or not any(cell.isdigit() for cell in beneath)
    years = all(1900 <= a < b <= 2100 for a, b in pairwise(numbers))
    return years and not any(re.fullmatch(r"(19|20)\d\d", cell) for cell in beneath)


def _first_row(head: list[Line], body: Body, header: int | None) -> int:
    if header is None:
        rest = (line for line in head if line.values or not (line.words and body.is_slight(line)))
        return next(rest, head[0]).index
    below = next((line for line in head if line.index > header), None)
    return below.index + 1 if below and _is_units(below, body) else header + 1


def _is_units(line: Line, body: Body) -> bool:
    """A single word could be a slip in the data, and is left for its column to report."""
    if line.values:
        return False
    words = [line.cells[position] for position in line.words & body.valued]
    dashes = [cell for cell in line.filled if DASHES.fullmatch(cell)]
    if len(words) + len(dashes) == len(line.filled) > 1:
        return True
    return len(words) > 1 or any(BRACKETED.fullmatch(word) for word in words)


def _footer(foot: list[Line], body: Body, head: list[Line]) -> int:
    """The number of rows at the end that are totals or remarks."""
    spaced = sum(line.after_blank for line in head) > len(head) / 2
    length = 0
    for count, line in enumerate(reversed(foot), 1):
        set_off = line.after_blank and not spaced
        if TOTAL.fullmatch(line.filled[0]) or _is_footnote(line, body, set_off):
            length = count
        elif not line.labelled or not (body.is_slight(line) or body.is_misfit(line)):
            break
        elif set_off and body.valued:
            length = count
    return length


def _is_footnote(line: Line, body: Body, set_off: bool) -> bool:
    """A lone cell that cannot be the label of a row whose other cells are empty."""
    if len(line.filled) > 1 or line.words != {0}:
        return False
    if body.breadth == 1:
        return set_off and bool(body.valued)
    text = line.cells[0]
    return len(line.cells) == 1 or bool(REMARK.search(text)) or text.count(" ") > 3


def _describe(grid: Grid, layout: Layout) -> list[str]:
    header, data, occupied = layout.header, layout.rows, grid.occupied
    top = data[0] if header is None else header
    skipped = {
        ("above the table", "header"): occupied[occupied < top],
        ("under the header", "first_row"): occupied[(occupied > top) & (occupied < data[0])],
        ("below the table", "last_row"): occupied[occupied > data[-1]],
    }
    notes = [
        f"Skipped {named('row', (rows + 1).tolist())} {where}, beginning "
        f"{quoted(' '.join(filter(None, grid.row(rows[0]))))} (else ?{option}=ROW)."
        for (where, option), rows in skipped.items()
        if len(rows)
    ]
    if len(blank := np.setdiff1d(np.arange(top + 1, data[-1]), occupied, assume_unique=True)):
        notes.append(f"Skipped the blank {named('row', (blank + 1).tolist())}.")
    if header is None:
        notes.append("No row names the columns, so they are column_1 and so on (else ?header=ROW).")
    return notes
