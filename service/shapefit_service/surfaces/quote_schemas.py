"""The request and the response of a quote. Subprocesses import this, so it loads no kernels."""

import math
from collections.abc import Iterator
from typing import Annotated, NamedTuple

import numpy as np
from pydantic import Field

from shapefit.arrays import Floats
from shapefit.errors import MAX_FAULTS, Fault, InvalidInputError, refuse
from shapefit.options.calendar import read_expiries, years_until
from shapefit.options.chain import SAME_EXPIRY_YEARS
from shapefit.options.spec import SHORTEST_YEARS, Amount, Expiry
from shapefit.spec import Strict
from shapefit.validation import validate
from shapefit_service.parsing.json_arrays import JsonBody
from shapefit_service.parsing.json_text import parse
from shapefit_service.parsing.limits import exceeds_limit
from shapefit_service.settings import Limits
from shapefit_service.surfaces.schemas import LIST, Strikes, Types, length_faults, signs_of
from shapefit_store.records import Record

CELLS_IN_A_QUOTE = 7
FEW = 16  # up to this many, Python is quicker than NumPy
MAX_EXTRAPOLATION = 10  # times the last expiry


class QuoteRequest(Strict):
    """The options to price. Each of the first three is a list, or one value for all."""

    expiry: Expiry | Annotated[list[Expiry], LIST]
    """In years, or a date if the surface has `as_of`."""
    strike: Amount | Strikes
    type: Types = "call"
    """`call` or `put`."""
    extrapolate: Annotated[bool, Field(strict=True)] = False
    """Allows expiries up to ten times the last, which keep its smile in standard deviations."""


class ParsedQuote(NamedTuple):
    """A validated request for quotes, whose expiries have yet to be matched to a surface."""

    options: Floats
    """Years, strikes and signs, as rows."""
    dates: Floats | None
    """Where an expiry is a date, its seconds since 1970."""
    extrapolate: bool
    has_expiry_list: bool

    def resolve_expiries(self, as_of: float, last_expiry: float) -> Floats:
        """Return the options with their dates as years, refusing any expiry out of range."""
        years = self.options[0]
        if self.dates is not None:
            if math.isnan(as_of):
                raise InvalidInputError(
                    [Fault("/expiry", "must be years: the surface has no date")]
                )
            for_dates = years_until(self.dates, as_of)
            np.copyto(years, for_dates, where=np.isnan(years))
        latest = last_expiry * MAX_EXTRAPOLATION if self.extrapolate else last_expiry
        latest += SAME_EXPIRY_YEARS
        span = years.tolist() if len(years) <= FEW else (years.min(), years.max())
        if min(span) < SHORTEST_YEARS or max(span) > latest:
            refuse(self._range_faults(years, latest, last_expiry))
        return self.options

    def _range_faults(self, years: Floats, latest: float, last: float) -> Iterator[Fault]:
        beyond = f"beyond the last quoted expiry, {last:.6g} years"
        late = f'is {beyond}; set "extrapolate": true to extend its smile'
        if self.extrapolate:
            late = f"is over {MAX_EXTRAPOLATION} times {beyond}"
        wrong = np.flatnonzero((years < SHORTEST_YEARS) | (years > latest))
        for index in wrong[: MAX_FAULTS if self.has_expiry_list else 1]:
            detail = late if years[index] > latest else "must be after the time of the quotes"
            yield Fault(f"/expiry/{index}" if self.has_expiry_list else "/expiry", detail)


def parse_quote(body: JsonBody, limits: Limits) -> ParsedQuote:
    """Validate the body of a request for quotes, and hold it to the limits."""
    request = validate(QuoteRequest, parse(body.text, limits))
    expiry, given = request.expiry, (request.expiry, request.strike, request.type)
    lengths = {len(values) for values in given if isinstance(values, list)}
    count = max(lengths, default=1)
    if len(lengths) > 1:
        refuse(length_faults(dict(request), count))
    if count * CELLS_IN_A_QUOTE > limits.query_cells:
        limit = exceeds_limit(limits.query_cells, "cells in a query", "query-cells")
        raise InvalidInputError(
            [Fault("", f"needs {count * CELLS_IN_A_QUOTE:,} numbers, which {limit}")]
        )
    options, dates = np.empty((3, count)), None
    if str in map(type, expiry if isinstance(expiry, list) else [expiry]):
        options[0], dates = read_expiries(expiry, "/expiry")
    else:
        options[0] = expiry
    options[1], options[2] = request.strike, signs_of(request.type, "/type")
    return ParsedQuote(options, dates, request.extrapolate, isinstance(expiry, list))


class Quotes(Record):
    """Prices and greeks, with an entry in each list for each option."""

    surface_id: str
    price: list[float]
    implied_vol: list[float | None]
    """Black's, from the forward. Null where the price has no time value left."""
    delta: list[float]
    """To the spot, with the smile fixed in moneyness. So is gamma."""
    gamma: list[float]
    density: list[float]
    """The risk-neutral density of the underlying at the strike."""
    forward: list[float]
    discount: list[float]
