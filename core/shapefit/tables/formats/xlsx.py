"""Reads Excel workbooks. A cell stored as a number is taken as it is, however it is shown."""

import io
import math
import zipfile
import zlib
from array import array
from collections.abc import Iterator
from dataclasses import replace
from xml.parsers.expat import ExpatError

import numpy as np
from python_calamine import (
    CalamineError,
    CalamineSheet,
    CalamineWorkbook,
    SheetTypeEnum,
    SheetVisibleEnum,
)

from shapefit.tables.cells.grid import Cells, Grid, batched, make_grid
from shapefit.tables.errors import TableError, TableTooLargeError, listed, named, quoted
from shapefit.tables.formats.xlsx_size import checked_copy
from shapefit.tables.options import ReadOptions, TableLimits
from shapefit.tables.sheets.tabulation import tabulate
from shapefit.tables.table import Table, matches

CORRUPT_FILE_ERRORS = (zipfile.BadZipFile, zlib.error, ExpatError, CalamineError, EOFError, OSError)
BUILT_IN_ERRORS = (ValueError, LookupError, RuntimeError, OverflowError)


def read_xlsx(data: bytes, options: ReadOptions, limits: TableLimits) -> Table:
    """Reads the sheet that the options name, or else the first that holds a table."""
    try:
        with _open(data, limits) as workbook:
            table, sheet = _first_table(workbook, options, limits)
            others = [quoted(name) for name in workbook.sheet_names if name != sheet]
    except TableError:
        raise
    except CORRUPT_FILE_ERRORS + BUILT_IN_ERRORS as error:
        raise TableError(f"is a workbook, but damaged or cut short: {quoted(str(error))}") from None
    if others and options.sheet is None:
        note = f"Read the sheet {quoted(sheet)}, not {listed(others)} (else ?sheet=NAME)."
        table.notes.insert(0, note)
    return table


def _open(data: bytes, limits: TableLimits) -> CalamineWorkbook:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        names = archive.namelist()
        if not any(name.lower().replace("\\", "/") == "xl/workbook.xml" for name in names):
            content = f" of {named('file', [*map(quoted, names)])}" if names else ""
            raise TableError(f"is a zip archive{content}, not xlsx; send xlsx, or CSV on its own")
        return CalamineWorkbook.from_filelike(checked_copy(archive, limits))


def _first_table(
    workbook: CalamineWorkbook, options: ReadOptions, limits: TableLimits
) -> tuple[Table, str]:
    """Returns the first table with several rows and a column of numbers, and its sheet's name.

    So a cover sheet is passed over, unless there is nothing better.
    """
    tables: list[tuple[Table, str]] = []
    errors = []
    for name in _candidates(workbook, options.sheet):
        try:
            table = tabulate(_grid(workbook.get_sheet_by_name(name), limits), options, limits, [])
        except TableTooLargeError:
            raise
        except TableError as error:
            errors.append(TableError(f"{error.detail} (sheet {quoted(name)})"))
            continue
        numeric = any(column.type == "number" or column.problem for column in table.columns)
        if numeric and len(table.row_numbers) > 1:
            return table, name
        tables = tables or [(table, name)]
    if tables:
        return tables[0]
    raise errors[0] if errors else TableError("is a workbook without a sheet of cells")


def _candidates(workbook: CalamineWorkbook, wanted: str | None) -> list[str]:
    sheets = [sheet for sheet in workbook.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if wanted is None:
        sheets.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        return [sheet.name for sheet in sheets]
    names = [sheet.name for sheet in sheets]
    numbers = [str(number) for number in range(1, len(names) + 1)]
    if found := matches(wanted, names) or matches(wanted, numbers):
        return [names[found[0]]]
    raise TableError(f"has no sheet {quoted(wanted)} among {listed([*map(quoted, names)])}")


def _grid(sheet: CalamineSheet, limits: TableLimits) -> Grid:
    stored = array("d")

    def rows() -> Iterator[list[str]]:
        for row in sheet.iter_rows() if sheet.start else ():
            stored.extend([c if type(c) in (float, int) else math.nan for c in row])  # type: ignore[misc]
            yield [
                str(cell).removesuffix(".0") if type(cell) is float else str(cell) for cell in row
            ]

    grid = make_grid(batched(rows()), limits)
    return replace(grid, cells=Cells(grid.cells.text, np.frombuffer(stored)))
