"""Turns a grid of cells into a table: the steps that CSV files and workbooks share."""

import numpy as np
import pyarrow.compute as pc

from shapefit.arrays import Offsets
from shapefit.tables.cells.grid import Grid, to_flags
from shapefit.tables.cells.inference import TypeInferrer
from shapefit.tables.errors import TableError, named, quoted
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.sheets.layout import Layout, find_layout
from shapefit.tables.sheets.warnings import data_warnings
from shapefit.tables.table import Table, clean_name, unique_names

PREAMBLE_ROWS = PREAMBLE_CELLS = 12


def tabulate(
    grid: Grid, options: ReadOptions, limits: TableLimits, notes: list[str], separator: str = ""
) -> Table:
    """Finds the table in a grid, names its columns and infers their types.

    `separator` is that of a text file, and helps to tell its decimal mark.
    """
    layout = find_layout(grid, options, notes)
    rows, header = layout.rows, [] if layout.header is None else grid.row(layout.header)
    if header:
        rows = _without_repeated_headers(grid, header, rows, notes)
        header = _aligned_header(grid, header, rows, notes)
    width = len(header) or int(np.bincount(grid.widths[rows]).argmax())
    _refuse_long_rows(grid, rows, width, notes)
    header += [""] * (width - len(header))
    kept = [at for at, name in enumerate(header) if name or _filled(grid, at, rows).size]
    limits.check_shape(len(rows), len(kept))
    if unused := sorted(set(range(1, width + 1)) - {at + 1 for at in kept}):
        notes.append(f"Left out {named('column', unused)}, with no name and no values.")
    if len(short := rows[grid.widths[rows] <= kept[-1]]):
        places = named("row", (short + 1).tolist())
        notes.append(f"Too few cells in {places}: the last columns were taken to be empty.")
    names = unique_names([header[at] for at in kept], notes)
    cells = ((name, grid.column(at, rows)) for name, at in zip(names, kept, strict=True))
    inferrer = TypeInferrer(rows + 1, options, comma_separated=separator == ",")
    columns = inferrer.columns(cells, notes)
    table = Table(columns, rows + 1, notes, layout.header is not None, _preamble(grid, layout))
    notes += data_warnings(table)
    return table


def _preamble(grid: Grid, layout: Layout) -> list[list[str]]:
    above = grid.non_blank_rows[grid.non_blank_rows < (layout.header or 0)][:PREAMBLE_ROWS]
    return [[*map(clean_name, filter(None, grid.row(row)))][:PREAMBLE_CELLS] for row in above]


def _filled(grid: Grid, position: int, rows: Offsets) -> Offsets:
    return rows[to_flags(grid.column(position, rows).text.is_valid())]


def _without_repeated_headers(
    grid: Grid, header: list[str], rows: Offsets, notes: list[str]
) -> Offsets:
    """Drops the rows that repeat the header, as in files that were concatenated."""
    repeats = rows
    for position, name in enumerate(header):
        if name and len(repeats):
            repeats = repeats[to_flags(pc.equal(grid.column(position, repeats).text, name))]
    if not 0 < len(repeats) < len(rows) or any(name.isdigit() for name in header):
        return rows
    notes.append(f"Skipped the header's repeat in {named('row', (repeats + 1).tolist())}.")
    return np.setdiff1d(rows, repeats, assume_unique=True)


def _aligned_header(grid: Grid, header: list[str], rows: Offsets, notes: list[str]) -> list[str]:
    """Lines the header up with the data.

    R writes no name above its row names, and NumPy writes # before the first name.
    """
    one_more = (grid.widths[rows] == len(header) + 1).all()
    if header[0] == "#" and (grid.widths[rows] == len(header) - 1).all():
        return header[1:]
    if header[0].startswith("# ") and not header[0].startswith("# of "):
        notes.append("The # before the first name was taken for a comment sign.")
        return [header[0][2:], *header[1:]]
    if one_more and len(header) > 1 and len(_filled(grid, len(header), rows)) == len(rows):
        labels = grid.column(0, rows).text.to_pylist()
        counts = labels == [str(count) for count in range(1, len(rows) + 1)]
        words = all(label and label[0].isalpha() for label in labels)
        if counts or (words and len(set(labels)) == len(labels)):
            notes.append("The header is a cell short: the first column was taken for row names.")
            return ["", *header]
    return header


def _refuse_long_rows(grid: Grid, rows: Offsets, width: int, notes: list[str]) -> None:
    """Raises TableError for a row with a filled cell beyond the table's width.

    A cell too many has pushed its neighbours into the wrong columns.
    """
    long = rows[grid.widths[rows] > width]
    for position in range(width, grid.widths[long].max(initial=0)):
        if len(beyond := _filled(grid, position, long)):
            raise TableError(
                f"has {grid.widths[beyond[0]]} cells in row {beyond[0] + 1}, which begins "
                f"{quoted(grid.row(beyond[0])[0])}, but its table is {width} wide; put quotes "
                "around cells that hold the separator, or set ?separator=, ?header= or ?last_row="
            )
    if 0 < len(long) < len(rows):
        places = named("row", (long + 1).tolist())
        notes.append(f"Too many cells in {places}: the empty ones at the end were left out.")
