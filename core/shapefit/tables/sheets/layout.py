"""Finds the table on a sheet: its header, its data, and the lines around them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pyarrow as pa

from shapefit.arrays import Flags, Offsets
from shapefit.tables.cells.grid import Grid, to_flags, trimmed
from shapefit.tables.cells.inference import is_na_value, is_value
from shapefit.tables.errors import TableError, named, quoted
from shapefit.tables.options import ReadOptions

HEAD_ROWS = 200  # that are not blank; the header is sought among them
FOOT_ROWS = 50
TOTAL = re.compile(
    r"(?i)((grand )?totals?|totale|totaal|sum|summe|somme|suma|gesamt|average|итого|合計|合计) ?:?"
)
COMMENT = re.compile(r":|^[*#©]")
DASHES = re.compile(r"[-–—]+")
BRACKETED = re.compile(r"[(\[].*[)\]]")
UNIT = re.compile(r"[(\[].*|.*[%°$€£/].*|[kmcMG]?(m|g|s|W|Wh|Pa|Hz)|EUR|USD|GBP|years|days|hours")


@dataclass(frozen=True, eq=False)
class Layout:
    """The index of a grid's header row, if it has one, and those of its data rows."""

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
        """The cells that are not empty."""
        return [cell for cell in self.cells if cell]

    @property
    def labelled(self) -> bool:
        """Whether the first filled cell is a word."""
        return self.cells.index(self.filled[0]) in self.words


class DataProfile:
    """What the rows of data look like: how many cells they fill, and where they hold values."""

    def __init__(self, lines: Sequence[Line]) -> None:
        counts = sorted(len(line.filled) for line in lines)
        self.typical_width = int(np.median(np.repeat(counts, counts)))  # of the median cell's row
        full = [line for line in lines if 2 * len(line.filled) > self.typical_width and line.values]
        self.value_columns = {
            position
            for position in set().union(*(line.values for line in full))
            if sum((position in line.values) - (position in line.words) for line in full) >= 0
        }

    def is_data(self, line: Line) -> bool:
        """Says whether the value columns hold some values, and no more words than values."""
        values = len(line.values & self.value_columns)
        return values > 0 and values >= len(line.words & self.value_columns)

    def is_header_like(self, line: Line) -> bool:
        """Says whether a line that is not data has words in the value columns, if any exist."""
        has_names = bool(line.words & self.value_columns or not self.value_columns)
        return not self.is_data(line) and has_names

    def is_mistyped(self, line: Line) -> bool:
        """Says whether a line has words in the value columns, and at most one value."""
        return bool(line.words & self.value_columns) and len(line.values) <= 1

    def is_sparse(self, line: Line) -> bool:
        """Says whether a line fills at most half as many cells as a typical row."""
        return 2 * len(line.filled) <= self.typical_width

    def may_be_metadata(self, line: Line) -> bool:
        """Says whether a line could be metadata, such as "Exported, 2024-01-31"."""
        return self.is_sparse(line) or (len(line.filled) <= 2 and line.labelled)


def find_layout(grid: Grid, options: ReadOptions, notes: list[str]) -> Layout:
    """Finds the header and the data rows that the options leave open, and notes what it skips."""
    rows = grid.non_blank_rows[grid.non_blank_rows < (options.last_row or len(grid.widths))]
    given = options.header - 1 if options.header else None
    if given is not None and given not in rows:
        raise TableError(f"has no names in row {options.header}, which ?header= points to")
    head = _lines(grid, rows[rows >= (given or 0)][:HEAD_ROWS])
    if not head:
        raise TableError("has no rows of data" if len(grid.non_blank_rows) else "is empty")
    profile = DataProfile(head)
    header = _header(head, profile, options.first_row) if options.header is None else given
    if options.first_row is None:
        first = _first_row(head, profile, header)
    elif (first := options.first_row - 1) <= (-1 if header is None else header):
        raise TableError(f"cannot have data from row {first + 1}, which is not below its header")
    data = rows[rows >= first]
    if options.last_row is None:
        foot = _lines(grid, data[1:][-FOOT_ROWS:])
        data = data[: len(data) - _footer_length(foot, profile, head)]
    if not len(data):
        raise TableError("has no rows of data")
    layout = Layout(header, data)
    notes += _skipped_row_notes(grid, layout)
    if options.header is None and any(line.index == header and line.values for line in head):
        notes.append("A row that holds numbers was taken for the header (else ?header=0).")
    return layout


def _lines(grid: Grid, rows: Offsets) -> list[Line]:
    cells = [grid.row(index) for index in rows]
    text = trimmed(pa.array([cell for row in cells for cell in row], pa.large_string()))
    values = is_value(text)
    words = to_flags(text.is_valid()) & ~values & ~is_na_value(text)
    bounds = pairwise(np.cumsum([0, *map(len, cells)]))
    above = grid.non_blank_rows[np.searchsorted(grid.non_blank_rows, rows) - 1]
    return [
        Line(int(index), row, _indices(values[a:b]), _indices(words[a:b]), bool(before < index - 1))
        for index, row, (a, b), before in zip(rows, cells, bounds, above, strict=True)
    ]


def _indices(mask: Flags) -> set[int]:
    return set(np.flatnonzero(mask).tolist())


def _header(head: list[Line], profile: DataProfile, first_row: int | None) -> int | None:
    lines = head[_table_start(head, profile) :]
    full = [line for line in lines if not profile.is_sparse(line)] or lines
    data = [line for line in full if profile.is_data(line)] or full
    end = data[0].index if first_row is None else first_row - 1
    above = [line for line in lines if line.index < end and profile.is_header_like(line)]
    if not all(map(profile.is_sparse, above)):
        return max(above, key=lambda line: _header_score(line, profile)).index
    if first_row != data[0].index + 1 and _is_header_despite_values(data[0], data[1:], profile):
        return data[0].index
    # A header may name only a few columns, but a lone cell at the left is a title.
    return next((line.index for line in above[-1:] if any(line.cells[1:])), None)


def _table_start(head: list[Line], profile: DataProfile) -> int:
    """Returns where in `head` the table starts, past any metadata that looks like data.

    That is the last row of names that stands out from such lines.
    """
    start, widest = 0, 0
    is_data = [profile.is_data(line) for line in head]
    for position, line in enumerate(head):
        if is_data[position] and not profile.may_be_metadata(line):
            break
        if profile.value_columns and profile.is_header_like(line) and any(is_data[:position]):
            set_off = line.after_blank and sum(is_data[position:]) > sum(is_data[:position])
            if (set_off or len(line.filled) > widest) and not profile.is_sparse(line):
                start = position
        widest = max(widest, len(line.filled))
    return start


def _header_score(line: Line, profile: DataProfile) -> tuple[bool, int, int]:
    """Scores a line as the header, for which the most distinct words win.

    Among equals, the last that is set off wins, or else the first.
    """
    distinct = len(set(line.filled)) - bool(COMMENT.search(line.filled[0]))
    # A lone cell with a space in it, above a single column, is a title.
    distinct -= profile.typical_width == 1 and " " in line.filled[0]
    # Above two columns, any title with a comma in it is as broad as their names.
    is_pair = len(line.words & profile.value_columns) == profile.typical_width == 2
    is_set_off = line.after_blank or (is_pair and not any(map(UNIT.fullmatch, line.filled)))
    is_bracketed = all(map(BRACKETED.fullmatch, line.filled))
    return not (is_bracketed or profile.is_sparse(line)), distinct, line.index if is_set_off else -1


def _is_header_despite_values(line: Line, below: list[Line], profile: DataProfile) -> bool:
    """Says whether the first row that looks like data is the header.

    It is if it has words alone, a word above numbers, years in order, or pandas's 0, 1, 2.
    """
    if line.words & profile.value_columns or not profile.value_columns:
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


def _first_row(head: list[Line], profile: DataProfile, header: int | None) -> int:
    if header is None:
        rest = (
            line for line in head if line.values or not (line.words and profile.is_sparse(line))
        )
        return next(rest, head[0]).index
    below = next((line for line in head if line.index > header), None)
    return below.index + 1 if below and _is_units(below, profile) else header + 1


def _is_units(line: Line, profile: DataProfile) -> bool:
    """Says whether the line under the header gives the columns' units.

    A single word could be a mistake in the data, and is left for its column to report.
    """
    if line.values:
        return False
    words = [line.cells[position] for position in line.words & profile.value_columns]
    dashes = [cell for cell in line.filled if DASHES.fullmatch(cell)]
    if len(words) + len(dashes) == len(line.filled) > 1:
        return True
    return len(words) > 1 or any(BRACKETED.fullmatch(word) for word in words)


def _footer_length(foot: list[Line], profile: DataProfile, head: list[Line]) -> int:
    """Counts the rows at the end that are totals or footnotes."""
    spaced = sum(line.after_blank for line in head) > len(head) / 2
    length = 0
    for count, line in enumerate(reversed(foot), 1):
        set_off = line.after_blank and not spaced
        if TOTAL.fullmatch(line.filled[0]) or _is_footnote(line, profile, set_off):
            length = count
        elif not line.labelled or not (profile.is_sparse(line) or profile.is_mistyped(line)):
            break
        elif set_off and profile.value_columns:
            length = count
    return length


def _is_footnote(line: Line, profile: DataProfile, set_off: bool) -> bool:
    """Says whether a line is a lone cell that cannot be the label of an otherwise empty row."""
    if len(line.filled) > 1 or line.words != {0}:
        return False
    if profile.typical_width == 1:
        return set_off and bool(profile.value_columns)
    text = line.cells[0]
    return len(line.cells) == 1 or bool(COMMENT.search(text)) or text.count(" ") > 3


def _skipped_row_notes(grid: Grid, layout: Layout) -> list[str]:
    header, data, non_blank = layout.header, layout.rows, grid.non_blank_rows
    top = data[0] if header is None else header
    skipped = {
        ("above the table", "header"): non_blank[non_blank < top],
        ("under the header", "first_row"): non_blank[(non_blank > top) & (non_blank < data[0])],
        ("below the table", "last_row"): non_blank[non_blank > data[-1]],
    }
    notes = [
        f"Skipped {named('row', (rows + 1).tolist())} {where}, beginning "
        f"{quoted(' '.join(filter(None, grid.row(rows[0]))))} (else ?{option}=ROW)."
        for (where, option), rows in skipped.items()
        if len(rows)
    ]
    if len(blank := np.setdiff1d(np.arange(top + 1, data[-1]), non_blank, assume_unique=True)):
        notes.append(f"Skipped the blank {named('row', (blank + 1).tolist())}.")
    if header is None:
        notes.append("No row names the columns, so they are column_1 and so on (else ?header=ROW).")
    return notes
