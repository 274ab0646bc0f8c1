"""Turns a table into a chain: one option a row, as at Yahoo, or two, as at Cboe and the NSE."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.errors import Fault, refuse
from shapefit.options.calendar import DAY, Expiries, format_iso, read_expiries, read_timestamp
from shapefit.options.chain import Chain, Listing, missing_fields, pose_chain
from shapefit.options.reading import columns
from shapefit.options.reading.preamble import find_date, find_spot
from shapefit.options.reading.roles import SIGNS
from shapefit.options.reading.symbols import Symbol, is_american, read_symbols
from shapefit.options.spec import Exercise, OptionType, SurfaceSpec
from shapefit.problem import LARGEST_VALUE, SMALLEST_SPREAD
from shapefit.tables.errors import listed, quoted
from shapefit.tables.table import Column, Table

# With fewer asks than this for each last price, the market was closed.
MIN_ASKS_PER_PRICE = 0.1
MAX_DISTINCT_SHARE = 0.75  # of different options among the rows, for a table to be a history


class QuoteDefaults(NamedTuple):
    """The expiry and the type that a caller gives for all quotes, where the quotes have none."""

    expiry: float | str | None = None
    type: OptionType | None = None


class Prices(NamedTuple):
    """The side, the bid and the ask of one option in each row."""

    side: Floats
    bid: Floats
    ask: Floats


@dataclass(frozen=True, eq=False)
class ChainTable:
    """A table that holds an option chain, with the column that plays each role."""

    table: Table
    """The table, with only those of its columns that have a role."""
    roles: Mapping[str, Column]
    names: Sequence[str]
    """The names of all its columns."""

    def pose(self, supplied: QuoteDefaults, spec: SurfaceSpec) -> tuple[Chain, list[str]]:
        """Returns the validated chain, and notes on what was assumed.

        All that is missing is asked for in one InvalidInputError.
        """
        notes: list[str] = []
        refuse(self._conflicts(supplied))
        expiries, strike = self._expiries(supplied), self._strikes()
        prices = [*self._prices(supplied, strike, notes)]
        terms = [*expiries, strike, prices[0].side] if expiries and prices else []
        rows, spec = self._select_day(spec, terms, notes)
        spec = self._with_file_defaults(spec, rows, strike, notes)
        has_dates = expiries is None or not np.isnan(expiries.seconds).all()
        refuse([*self._missing_columns(expiries, strike, prices), *missing_fields(spec, has_dates)])
        assert expiries is not None and strike is not None
        both = np.repeat(rows, len(prices))
        side, bid, ask = (np.array(part).T[rows].ravel() for part in zip(*prices, strict=True))
        row, when = self.table.row_numbers[both], Expiries(*(part[both] for part in expiries))
        listing = Listing("/table", row.astype(float), when, strike[both], side, bid, ask)
        return pose_chain(replace(listing, roots=self._roots()[both]), spec), notes

    @cached_property
    def _symbols(self) -> list[Symbol]:
        column = self.roles.get("symbol")
        return read_symbols(column.labels.decode().split("\0")) if column else []

    def _from_symbols(self, term: str) -> Floats | None:
        terms = [getattr(symbol, term) for symbol in self._symbols]
        return None if np.isnan(terms).all() else columns.by_code(self.roles["symbol"], terms)

    def _full(self, value: float) -> Floats:
        return np.full(len(self.table.row_numbers), value)

    def _conflicts(self, supplied: QuoteDefaults) -> Iterator[Fault]:
        for role, value in supplied._asdict().items():
            if value is not None and role in self.roles:
                name = quoted(self.roles[role].name)
                yield Fault(f"/{role}", f"cannot stand beside the table's column {name}")
        if supplied.type and any(
            role.startswith(("left_", "call_", "put_")) for role in self.roles
        ):
            yield Fault("/type", "cannot stand beside a table whose columns tell calls from puts")
        roots = sorted({symbol.root for symbol in self._symbols} - {""})
        if not all(root.startswith(roots[0]) for root in roots):
            names = listed([*map(quoted, roots)])
            yield Fault("/table", f"holds options on {names}; send those of one underlying")

    def _expiries(self, supplied: QuoteDefaults) -> Expiries | None:
        if supplied.expiry is not None:
            return Expiries(*(self._full(p[0]) for p in read_expiries(supplied.expiry, "/expiry")))
        if "expiry" in self.roles:
            return columns.expiries(self.roles["expiry"])
        seconds = self._from_symbols("seconds")
        return None if seconds is None else Expiries(self._full(math.nan), seconds)

    def _strikes(self) -> Floats | None:
        if "strike" in self.roles:
            return columns.numbers(self.roles["strike"], "strike")
        return self._from_symbols("strike")

    def _prices(
        self, supplied: QuoteDefaults, strike: Floats | None, notes: list[str]
    ) -> Iterator[Prices]:
        """Yields the prices of each option in a row: of one, or of a call and a put."""
        left, right = (self._bid_and_ask(f"{place}_", notes) for place in ("left", "right"))
        named = {side: self._bid_and_ask(f"{side}_", notes) for side in ("call", "put")}
        if any(named.values()):
            yield from (Prices(self._full(SIGNS[s]), *pair) for s, pair in named.items() if pair)
        elif left and right:
            sign = 1.0 if strike is None else _side_of_first(strike, left[1], right[1])
            notes.append(f"The {'calls' if sign > 0 else 'puts'} were found on the left.")
            yield from (Prices(self._full(sign), *left), Prices(self._full(-sign), *right))
        elif pair := self._bid_and_ask("", notes):
            yield Prices(self._sides(supplied), *pair)

    def _bid_and_ask(self, prefix: str, notes: list[str]) -> tuple[Floats, Floats] | None:
        bid, ask, price = (self.roles.get(prefix + role) for role in ("bid", "ask", "price"))
        named = prefix.replace("left", "call").replace("right", "put")
        if bid and ask:
            pair = columns.numbers(bid, f"{named}bid"), columns.numbers(ask, f"{named}ask")
            lasts = np.sum(price.values > 0) if price and price.type == "number" else 0
            if np.sum(pair[1] > 0) >= MIN_ASKS_PER_PRICE * lasts:
                return pair
        if price is None:
            return None
        cause = f", as {quoted(ask.name)} is all but empty" if bid and ask else ""
        notes.append(f"Prices were taken from column {quoted(price.name)}{cause}.")
        return (columns.numbers(price, f"{named}price"),) * 2

    def _sides(self, supplied: QuoteDefaults) -> Floats:
        if "type" in self.roles:
            return columns.sides(self.roles["type"])
        if supplied.type is not None:
            return self._full(SIGNS[supplied.type])
        found = self._from_symbols("side")
        return self._full(math.nan) if found is None else found

    def _roots(self) -> Floats:
        if not self._symbols:
            return self._full(0.0)
        known = [symbol.root for symbol in self._symbols if symbol.root]
        codes = {root: float(code) for code, (root, _) in enumerate(Counter(known).most_common())}
        roots = [codes.get(symbol.root, 0.0) for symbol in self._symbols]
        return np.nan_to_num(columns.by_code(self.roles["symbol"], roots))

    def _select_day(
        self, spec: SurfaceSpec, terms: list[Floats | None], notes: list[str]
    ) -> tuple[Offsets, SurfaceSpec]:
        """Returns the rows to use, and the specification with their date if the table gives it.

        From a history, which lists the same options again, `as_of` chooses one day.
        """
        rows, column = np.arange(len(self.table.row_numbers)), self.roles.get("as_of")
        if column is None or column.missing == len(rows):
            return rows, spec
        days = column.values // DAY * DAY
        first, last = np.nanmin(days), np.nanmax(days)
        if first == last:
            latest = format_iso(np.nanmax(column.values))
            return rows, _with_default(spec, "as_of", latest, column, notes)
        options = np.nan_to_num([term for term in terms if term is not None])
        if not terms or np.unique(options, axis=1).shape[1] > MAX_DISTINCT_SHARE * len(rows):
            return rows, spec  # the dates are those of the last trades, or of something else
        day = math.nan if spec.as_of is None else read_timestamp(spec.as_of, "/as_of", False)
        if day not in days:
            span = f"column {quoted(column.name)}, from {format_iso(first)} to {format_iso(last)}"
            refuse([Fault("/as_of", f"must choose one of the dates in {span}")])
        notes.append(f"Left out {np.sum(days != day):,} rows of other dates than `as_of`.")
        return rows[days == day], spec

    def _with_file_defaults(
        self, spec: SurfaceSpec, rows: Offsets, strike: Floats | None, notes: list[str]
    ) -> SurfaceSpec:
        if (column := self.roles.get("spot")) and (spot := _median_amount(column.values[rows])):
            spec = _with_default(spec, "spot", spot, column, notes)
        if strike is not None and (typical_strike := _median_amount(strike)):
            spot = find_spot(self.table.preamble, typical_strike)
            spec = _with_default(spec, "spot", spot, None, notes)
        as_of = format_iso(find_date(self.table.preamble) or math.nan)
        spec = _with_default(spec, "as_of", as_of, None, notes)
        return spec.model_copy(update={"exercise": spec.exercise or self._exercise()})

    def _exercise(self) -> Exercise:
        if column := self.roles.get("exercise"):
            american = (columns.by_label(column, lambda text: text[:1] in "aA") == 1).any()
        else:
            american = np.any([*map(is_american, self._symbols)])
        return "american" if american else "european"

    def _missing_columns(
        self, expiries: Expiries | None, strike: Floats | None, prices: list[Prices]
    ) -> Iterator[Fault]:
        among = f"among {listed([*map(quoted, self.names)])}"
        if strike is None:
            yield Fault("/table/columns/strike", f"is required: no strike was recognised {among}")
        if not prices:
            detail = f"is required, or `bid` and `ask`: no prices were recognised {among}"
            yield Fault("/table/columns/price", detail)
        elif np.isnan(prices[0].side).all():
            detail = 'is required: give `type`, "call" or "put", or name /table/columns/type'
            yield Fault("/type", detail)
        if expiries is None:
            detail = "is required: give `expiry`, a date or years, or name /table/columns/expiry"
            yield Fault("/expiry", detail)


def _with_default(
    spec: SurfaceSpec, field: str, value: object, column: Column | None, notes: list[str]
) -> SurfaceSpec:
    """Fills a field of the specification from the file, unless the caller has stated it."""
    if value is None or getattr(spec, field) is not None:
        return spec
    source = f"column {quoted(column.name)}" if column else "the lines above the table"
    notes.append(f"`{field}` was taken to be {value}, from {source}.")
    return spec.model_copy(update={field: value})


def _median_amount(values: Floats) -> float | None:
    amounts = values[(values >= SMALLEST_SPREAD) & (values <= LARGEST_VALUE)]
    return float(np.median(amounts)) if len(amounts) else None


def _side_of_first(strike: Floats, first: Floats, second: Floats) -> float:
    """Returns 1 if the first prices are the calls', and −1 if they are the puts'.

    A call less its put falls as the strike rises. If that does not show, calls come first.
    """
    both = (first > 0) & (second > 0) & (strike > 0)
    excess = (first - second)[both][np.argsort(strike[both])]
    half = len(excess) // 2
    return -1.0 if half and np.median(excess[-half:]) > np.median(excess[:half]) else 1.0
