"""Prices and greeks of a surface, at any strike and expiry.

Between two quoted expiries, their prices are blended at equal moneyness. Before the first and
beyond the last, the nearest distribution X becomes Xᵃ / E Xᵃ with a² = T / its expiry, which keeps
its smile in standard deviations. Both rules widen the distribution as T grows, in the convex order.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.options.pricing.mixture import (
    measure_money_widths,
    quote_options,
)
from shapefit.options.surface import Surface


class Quoted(NamedTuple):
    price: Floats
    implied_vol: Floats
    """NaN where there is none."""
    delta: Floats
    gamma: Floats
    density: Floats
    forward: Floats
    discount: Floats


class Pricer:
    """Safe in any thread."""

    def __init__(self, surface: Surface) -> None:
        self.as_of, self.last_expiry = surface.as_of, float(surface.expiries[-1])
        self._starts = np.r_[0, np.cumsum(surface.sizes)].astype(np.int64)
        masses, means, widths = surface.masses, surface.means, surface.widths
        with np.errstate(divide="ignore"):
            logs = np.log(masses), np.log(means) - widths**2 / 2
        self._parts = np.array([masses, means, widths, *logs, 1 / widths])
        points = np.array([surface.expiries, surface.forwards, surface.discounts, surface.sizes])
        self._curves = np.ascontiguousarray(np.c_[[0.0, surface.spot, 1.0, 0.0], points])
        measure_money_widths(self._parts, self._starts, self._curves)

    @property
    def nbytes(self) -> int:
        return self._parts.nbytes + self._curves.nbytes

    def quote(self, expiry: Floats, strike: Floats, side: Floats) -> Quoted:
        """For positive years and strikes, and 1 for a call or −1 for a put."""
        return Quoted(*self.table(np.array([expiry, strike, side], float)))

    def table(self, options: Floats) -> Floats:
        """As `quote`, from its three arguments as rows to its seven results as rows."""
        answers = np.empty((len(Quoted._fields), options.shape[1]))
        quote_options(self._parts, self._starts, self._curves, options, answers)
        return answers


def warm_up() -> None:
    one = np.ones(1)
    Pricer(Surface(1.0, math.nan, one, one, one, one, one, one, one)).quote(one, one, one)
