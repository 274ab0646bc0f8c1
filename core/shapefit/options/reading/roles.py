"""Recognises which column is the strike, the bid and so on, by the names that vendors use."""

import re
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from shapefit.spec import ColumnName, Strict
from shapefit.tables.choice import locate
from shapefit.tables.table import ColumnType

PRICES = ("bid", "ask", "price")
DAY_COUNTS = "dte days daystoexpiry daystoexpiration daystomaturity"
# Each role's column names, without case and punctuation, and the likeliest first.
ALIASES = {
    "expiry": "expiry expiration expirationdate expirydate expiredate expirydt expdate exdate "
    "xprydt expires exp maturity maturitydate years yearstoexpiry expiryyears timetoexpiry "
    f"timetomaturity tte ttm tau t {DAY_COUNTS}",
    "strike": "strike strikeprice strikepr strkpric strikes exerciseprice k",
    "type": "type optiontype optiontyp opttype optntp cpflag callput putcall cp right kind side "
    "flag",
    "bid": "bid bidprice bestbid bidpx bideod bid1545",
    "ask": "ask askprice bestask askpx offer offerprice bestoffer askeod ask1545",
    "price": "price mid midprice mark markprice premium optionprice settle settlement settlepr "
    "settleprice settlementprice sttlmpric last lastprice lastsale ltp close closeprice value",
    "symbol": "contractsymbol optionsymbol contractname contract instrumentname option root "
    "symbol ticker tckrsymb underlyingsymbol",
    "spot": "spot spotprice underlyingprice underlyinglast underlyingvalue underlyingclose "
    "undrlygpric stockprice underlying s",
    "as_of": "asof asofdate quotedate quotedatetime valuationdate datadate tradedate traddt date",
    "exercise": "exercise exercisestyle style",
}
RANKS = {
    alias: (role, rank)
    for role, aliases in ALIASES.items()
    for rank, alias in enumerate(aliases.split())
}
SIGNS = dict.fromkeys(("call", "calls", "c", "ce"), 1.0)
SIGNS |= dict.fromkeys(("put", "puts", "p", "pe"), -1.0)
DUPLICATE_SUFFIXES = ("1", "2", "x", "y")  # that a repeated name gets from us or from pandas
WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
UNIT = re.compile(r"(?<=\S) *\(.*\)$")
NEEDED_TYPES = {"spot": "number", "as_of": "date", "symbol": "text", "exercise": "text"}


class ChainColumns(Strict):
    """The columns that are not recognised by their names, or not rightly."""

    expiry: ColumnName | None = None
    strike: ColumnName | None = None
    type: ColumnName | None = None
    bid: ColumnName | None = None
    ask: ColumnName | None = None
    price: ColumnName | None = None
    call_bid: ColumnName | None = None
    """This and the next five are for a table with a call and a put in each row."""
    call_ask: ColumnName | None = None
    call_price: ColumnName | None = None
    put_bid: ColumnName | None = None
    put_ask: ColumnName | None = None
    put_price: ColumnName | None = None
    symbol: ColumnName | None = None
    """Contracts' symbols or their roots. SPY250826C00540000 also gives expiry, type and strike."""


class ChainChoice(Strict):
    """An uploaded table that holds an option chain."""

    id: Annotated[str, Field(strict=True, max_length=64)]
    columns: ChainColumns = ChainColumns()


def find_roles(
    names: Sequence[str], types: Sequence[ColumnType], given: ChainColumns
) -> dict[str, int]:
    """Returns the index of each role's column, preferring those that the caller names.

    A price's name that stands twice gives two roles, such as `left_bid` and `right_bid`.
    """
    chosen = given.model_dump(exclude_none=True)
    pointers = {f"/table/columns/{role}": name for role, name in chosen.items()}
    stated = dict(zip(chosen, locate(pointers, names), strict=True))
    found = {
        role: index
        for role, index in _recognised(names, types).items()
        if index not in stated.values() and not _is_overridden(role, [*stated])
    }
    return found | stated


def counts_days(name: str) -> bool:
    """Says whether an expiry column's name, such as DTE, means days and not years."""
    return "".join(_words(name)) in DAY_COUNTS.split() or "days" in name.lower()


def _recognised(names: Sequence[str], types: Sequence[ColumnType]) -> dict[str, int]:
    candidates: dict[str, list[tuple[int, int]]] = {}
    for index, (name, kind) in enumerate(zip(names, types, strict=True)):
        role, rank = _role(name, kind)
        if role and NEEDED_TYPES.get(role, kind) == kind:
            candidates.setdefault(role, []).append((rank, index))
    roles = {}
    for role, ranked in candidates.items():
        best = [index for rank, index in ranked if rank == min(ranked)[0]]
        if role in PRICES and len(best) == 2:
            roles[f"left_{role}"], roles[f"right_{role}"] = best
        else:
            roles[role] = best[0]
    return roles


def _role(name: str, kind: ColumnType) -> tuple[str, int]:
    words = _words(name)
    if len(words) > 1 and words[-1] in DUPLICATE_SUFFIXES:
        words.pop()
    if found := RANKS.get("".join(words)):
        return found
    sides = ["call" if SIGNS[word] > 0 else "put" for word in words if word in SIGNS]
    rest = "".join(word for word in words if word not in SIGNS)
    if len(sides) != 1:
        return "", 0
    role, rank = RANKS.get(rest or ("symbol" if kind == "text" else "price"), ("", 0))
    return f"{sides[0]}_{role}" if role in PRICES else role, rank


def _words(name: str) -> list[str]:
    return [word.lower() for word in WORD.findall(UNIT.sub("", name))]


def _is_overridden(role: str, stated: list[str]) -> bool:
    """Says whether the price columns that the caller names rule out a recognised one.

    They decide between spreads and one price, and between one option a row and two.
    """

    def form(name: str) -> tuple[bool, bool]:
        return name.endswith("price"), name not in PRICES

    forms = {form(name) for name in stated if name.endswith(PRICES)}
    if not forms or not role.endswith(PRICES):
        return False
    return form(role) not in forms or role.startswith(("left", "right"))
