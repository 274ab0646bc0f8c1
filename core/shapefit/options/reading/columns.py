"""Converts a chain's columns to numbers, whichever way a vendor writes them."""

import math
from collections.abc import Callable

import numpy as np

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit.options.calendar import DAY, Expiries, UnreadableDateError, read_dates
from shapefit.options.reading.roles import SIGNS, counts_days
from shapefit.tables.choice import why_not_numbers
from shapefit.tables.errors import quoted
from shapefit.tables.table import Column

SPREADSHEET_1970 = 25569  # the serial number of 1 January 1970
# The numbers that stand for the dates from 1980 to 2100.
DATE_NUMBERS: dict[tuple[float, float], Callable[[Floats], Floats]] = {
    (29221, 73051): lambda days: (days - SPREADSHEET_1970) * DAY,
    (19800101, 21000101): lambda digits: _compact_dates(digits),
    (3.2e8, 4.1e9): lambda seconds: seconds,
    (3.2e11, 4.1e12): lambda milliseconds: milliseconds / 1000,
}


def numbers(column: Column, role: str) -> Floats:
    """Returns a column's values, or raises InvalidInputError if they are not numbers."""
    if why := why_not_numbers(column):
        raise _column_error(role, why)
    return column.values


def sides(column: Column) -> Floats:
    """Reads option types as 1 for a call and −1 for a put, and others, such as futures, as NaN."""
    if column.type == "text":
        found = by_label(column, lambda text: SIGNS.get(text.lower(), math.nan))
        if not np.isnan(found).all():
            return found
    raise _column_error("type", f"column {quoted(column.name)} must hold call and put, or C and P")


def expiries(column: Column) -> Expiries:
    """Reads expiries written as dates, as numbers that encode dates, or in days or years."""
    values, absent = column.values, np.full(len(column.values), math.nan)
    if column.problem:
        raise _column_error("expiry", f"column {quoted(column.name)} {column.problem}")
    try:
        if column.type == "text":
            dates = read_dates(column.labels.decode().split("\0"))
            return Expiries(absent, by_label(column, dates.__getitem__))
        if column.type == "date":
            return Expiries(absent, values)
        for (low, high), in_seconds in DATE_NUMBERS.items():
            if not ((values < low) | (values > high)).any():
                return Expiries(absent, in_seconds(values))
    except UnreadableDateError as error:
        raise _column_error("expiry", f"in column {quoted(column.name)}, {error.detail}") from None
    return Expiries(values / 365 if counts_days(column.name) else values, absent)


def by_label(column: Column, read: Callable[[str], float]) -> Floats:
    """Maps each cell of a text column to a number, calling `read` once for each distinct text."""
    return by_code(column, [read(label) for label in column.labels.decode().split("\0")])


def by_code(column: Column, of_labels: list[float]) -> Floats:
    """Maps each cell of a text column to the number listed for its label, or NaN if it is empty."""
    return np.array([*of_labels, math.nan])[np.nan_to_num(column.values, nan=-1).astype(int)]


def _compact_dates(digits: Floats) -> Floats:
    distinct, codes = np.unique(digits, return_inverse=True)
    dates = read_dates([f"{number:.0f}" for number in distinct if not math.isnan(number)])
    return np.array([dates.get(f"{number:.0f}", math.nan) for number in distinct])[codes]


def _column_error(role: str, detail: str) -> InvalidInputError:
    return InvalidInputError([Fault(f"/table/columns/{role}", detail)])
