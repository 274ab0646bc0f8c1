"""What the service answers about option surfaces. A test holds these to the OpenAPI document."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from shapefit_client.records import Cells, Numbers, Record, Stored


class LeftOut(Record):
    reason: str
    count: int
    detail: str


class Miss(Record):
    row: int
    strike: float
    type: str
    bid: float
    ask: float
    price: float
    miss: float


class Expiry(Record):
    expiry: float
    """In years."""
    date: str | None
    forward: float
    discount: float
    forward_source: str
    discount_source: str
    quotes_used: int
    strike_min: float
    strike_max: float
    atm_vol: float | None
    inside_spread: float | None
    worst_misses: list[Miss]
    arbitrage: dict[str, int]
    """How often the quotes themselves break each condition."""


class SurfaceReport(Record):
    status: str
    objective: float
    lower_bound: float
    gap: float
    tolerance: float
    rounds: int
    seconds: float


class Surface(Stored):
    """A surface of option prices without its numbers, which stay with the service."""

    name: str | None
    job_id: str
    spot: float
    as_of: str | None
    exercise: str
    smoothness: float
    solver: dict[str, float | None]
    quotes_received: int
    quotes_used: int
    left_out: list[LeftOut]
    inside_spread: float | None
    expiries: list[Expiry]
    report: SurfaceReport
    warnings: list[str]


class _Columns(Record):
    surface_id: str

    def columns(self) -> dict[str, NDArray[Any]]:
        """The arrays by name, as a data frame's constructor takes them."""
        return {name: value for name, value in self if isinstance(value, np.ndarray)}


class Quotes(_Columns):
    """An entry for each option that was asked for."""

    price: Numbers
    implied_vol: Numbers
    delta: Numbers
    gamma: Numbers
    density: Numbers
    forward: Numbers
    discount: Numbers


class FittedQuotes(_Columns):
    """An entry for each quote of the chain, with what became of it."""

    row: Cells
    expiry: Numbers
    strike: Numbers
    type: Cells
    bid: Numbers
    ask: Numbers
    status: Cells
    price: Numbers
    implied_vol: Numbers
    bid_vol: Numbers
    ask_vol: Numbers
    inside: Cells
