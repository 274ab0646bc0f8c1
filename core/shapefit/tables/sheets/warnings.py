"""Warnings about cells that were read as they stand, but may not be what they seem."""

import re
from collections.abc import Iterator

import numpy as np

from shapefit.tables.errors import named, quoted
from shapefit.tables.table import Column, Table

SUBTOTAL = re.compile(rb"(?i)(?:^|\0)((?:sub-?|grand )?total)(?=\0|$)")
DATE_NAME = re.compile(r"(?i)date|datum|expir|maturity")
SERIAL_DATES = 25_569, 73_051  # 1970 and 2100 in a spreadsheet


def data_warnings(table: Table) -> Iterator[str]:
    """Yields warnings about serial dates read as numbers, and about totals kept as data."""
    numbers = [column for column in table.columns if column.type == "number"]
    if days := [quoted(column.name) for column in numbers if _are_serial_dates(column)]:
        yield (
            f"In {named('column', days)}, what may be a spreadsheet's dates were read as numbers; "
            "to have dates, format the cells as dates and save again."
        )
    if labelled := _rows_labelled_as_totals(table):
        yield f"Kept {named('row', labelled)} as data, though labelled as a total."
    if _ends_with_sums(numbers):
        last = table.row_numbers[-1]
        yield f"Kept row {last}, though it is the sum of the others (else ?last_row={last - 1})."


def _are_serial_dates(column: Column) -> bool:
    if not DATE_NAME.search(column.name):
        return False
    days = column.values[~np.isnan(column.values)]
    return len(days) > 0 and bool(SERIAL_DATES[0] <= days.min() <= days.max() <= SERIAL_DATES[1])


def _rows_labelled_as_totals(table: Table) -> list[int]:
    labelled = np.zeros(len(table.row_numbers), bool)
    for column in table.columns:
        if found := SUBTOTAL.search(column.labels):
            labelled |= column.values == column.labels.count(b"\0", 0, found.start(1))
    return [int(row) for row in table.row_numbers[labelled]]


def _ends_with_sums(numbers: list[Column]) -> bool:
    """Says whether the last row sums the others in several columns; one could match by chance."""
    ends = [c.values for c in numbers if len(c.values) > 3 and 0 < abs(c.values[-1]) < np.inf]
    with np.errstate(all="ignore"):
        sums = (np.isclose(np.nansum(v[:-1]), v[-1], rtol=1e-6, atol=0) for v in ends)
        return len(ends) > 1 and all(sums)
