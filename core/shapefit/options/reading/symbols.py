"""Parses contract symbols: the root, and in the OCC and Cboe forms the expiry, type and strike."""

import math
import re
from typing import NamedTuple

from shapefit.options.reading.roles import SIGNS
from shapefit.tables.timestamps import seconds_of

# SPXW220610C00800000, and SPX1819J2750 in Cboe's files before 2019.
OCC = re.compile(r"([A-Z][A-Z0-9.]{0,5}) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})$")
OLD_CBOE = re.compile(r"\(([A-Z][A-Z0-9.]{0,5}?)(\d\d)(\d\d)([A-X])(\d+(?:\.\d+)?)(?:-\w+)?\)$")
LEADING_LETTERS = re.compile(r"[^\W\d_]*")
# Options on indices. All else that is listed in the United States is American.
EUROPEAN_ROOTS = re.compile(
    r"SPX(W|Q|PM)?|XSP|NANOS|NDXP?|NQX|XND|RUTW?|MRUT|RUI|VIXW?|DJXW?|XEO|MXEA|MXEF|SPESG|M?BTXW?"
)


class Symbol(NamedTuple):
    """A parsed contract symbol, with NaN for the terms that it does not give."""

    root: str
    seconds: float = math.nan
    """The expiry, since 1970."""
    side: float = math.nan
    strike: float = math.nan


def read_symbols(texts: list[str]) -> list[Symbol]:
    """Parses a column's symbols.

    Among full symbols, any other text is a mistake, and names no root.
    """
    symbols = [*map(_parse, texts)]
    if all(math.isnan(symbol.side) for symbol in symbols):
        return symbols
    return [Symbol("") if math.isnan(symbol.side) else symbol for symbol in symbols]


def _parse(text: str) -> Symbol:
    if found := OCC.search(text):
        root, year, month, day, kind, strike = found.groups()
        side = 1.0 if kind == "C" else -1.0
        return Symbol(root, _seconds(year, int(month), day), side, int(strike) / 1000)
    if found := OLD_CBOE.search(text):
        root, year, day, letter, strike = found.groups()
        is_put, month = divmod(ord(letter) - ord("A"), 12)
        return Symbol(root, _seconds(year, month + 1, day), 1.0 - 2 * is_put, float(strike))
    letters = LEADING_LETTERS.match(text.lstrip("^$."))
    return Symbol(letters[0].upper() if letters and letters[0].lower() not in SIGNS else "")


def is_american(symbol: Symbol) -> bool:
    """Says whether this is a full US symbol whose root is not a known European-style index."""
    return not math.isnan(symbol.side) and not EUROPEAN_ROOTS.fullmatch(symbol.root)


def _seconds(year: str, month: int, day: str) -> float:
    return seconds_of(f"20{year}-{month:02}-{day}", "day-first")
