"""Finds the spot and the date in the lines above a table, where Cboe states them."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress

from shapefit.options.calendar import DAY, UnreadableDateError, read_dates, without_time

Lines = Sequence[Sequence[str]]

NUMBER = r"[$€£₹]? ?(\d[\d,.' ]*)"
SPOT = re.compile(rf"(?i)(?:last|spot|underlying)(?: price| value)? ?[:=]? ?{NUMBER}")
NAME_AND_SPOT = re.compile(rf"\S+ \(.+\) {NUMBER}")
DATE_LABEL = re.compile(r"(?i)^(?:(?:quote |trade )?date|as[ _]o[fn]) ?[:=]? ?")
THURSDAY, FRIDAY = 3, 4  # 1970 began on a Thursday


def find_spot(lines: Lines, typical_strike: float) -> float | None:
    """Returns the spot that the lines state, if any.

    Of the two values that 3,900 can have, it takes the one nearer to the strikes.
    """
    for text in _phrases(lines):
        if found := SPOT.fullmatch(text) or NAME_AND_SPOT.fullmatch(text):
            values = [value for mark in ".," if (value := _number(found[1], mark))]
            if values:
                return min(values, key=lambda v: max(v / typical_strike, typical_strike / v))
    return None


def find_date(lines: Lines) -> float | None:
    """Returns the quotes' date that the lines state, if any, in seconds since 1970.

    A file that was saved at a weekend holds Friday's quotes.
    """
    for text in _phrases(lines):
        if DATE_LABEL.match(text) or "@" in text:
            with suppress(UnreadableDateError):
                [seconds] = read_dates([without_time(DATE_LABEL.sub("", text))]).values()
                weekday = (seconds // DAY + THURSDAY) % 7
                return seconds - max(weekday - FRIDAY, 0) * DAY
    return None


def _phrases(lines: Lines) -> Iterator[str]:
    """Yields each cell, alone and with its neighbour, which may be its value."""
    for cells in lines:
        for index, cell in enumerate(cells):
            yield cell
            yield " ".join(cells[index : index + 2])


def _number(text: str, decimal_mark: str) -> float | None:
    whole, _, fraction = text.partition(decimal_mark)
    last_group = re.split(r"\D", whole)[1:][-1:]
    if not re.fullmatch(r"\d*", fraction) or any(len(group) != 3 for group in last_group):
        return None
    return float(re.sub(r"\D", "", whole)[:30] + "." + fraction)
