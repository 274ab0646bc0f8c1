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
    fill_atm_total_vols,
    quote_options,
)
from shapefit.options.surface import Surface


class Quoted(NamedTuple):
    """Prices, greeks and forward terms, with one entry for each option."""

    price: Floats
    implied_vol: Floats
    """Black's volatility, or NaN where there is none."""
    delta: Floats
    gamma: Floats
    density: Floats
    forward: Floats
    discount: Floats


class Pricer:
    """Prices options on one surface. It is safe in any thread."""

    def __init__(self, surface: Surface) -> None:
        self.as_of, self.last_expiry = surface.as_of, float(surface.expiries[-1])
        self._starts = np.r_[0, np.cumsum(surface.sizes)].astype(np.int64)
        masses, means, total_vols = surface.masses, surface.means, surface.widths
        with np.errstate(divide="ignore"):
            logs = np.log(masses), np.log(means) - total_vols**2 / 2
        self._components = np.array([masses, means, total_vols, *logs, 1 / total_vols])
        points = np.array([surface.expiries, surface.forwards, surface.discounts, surface.sizes])
        self._curves = np.ascontiguousarray(np.c_[[0.0, surface.spot, 1.0, 0.0], points])
        fill_atm_total_vols(self._components, self._starts, self._curves)

    @property
    def nbytes(self) -> int:
        return self._components.nbytes + self._curves.nbytes

    def quote(self, expiry: Floats, strike: Floats, side: Floats) -> Quoted:
        """Prices options given by positive years and strikes, and 1 for a call or −1 for a put."""
        return Quoted(*self.table(np.array([expiry, strike, side], float)))

    def table(self, options: Floats) -> Floats:
        """Does as `quote`, from its three arguments as rows to its seven results as rows."""
        answers = np.empty((len(Quoted._fields), options.shape[1]))
        quote_options(self._components, self._starts, self._curves, options, answers)
        return answers


def warm_up() -> None:
    """Loads every kernel that a `Pricer` calls."""
    one = np.ones(1)
    Pricer(Surface(1.0, math.nan, one, one, one, one, one, one, one)).quote(one, one, one)
