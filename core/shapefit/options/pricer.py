"""Prices and greeks of a surface, at any strike and expiry.

Between two quoted expiries, their prices are blended at equal moneyness. Before the first and
beyond the last, the nearest distribution X becomes Xᵃ / E Xᵃ with a² = T / its expiry, which keeps
its smile in standard deviations. Both rules widen the distribution as T grows, in the convex order.
"""

import math
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.compiled import kernel, routine
from shapefit.options.black import implied_width, normal_cdf, normal_density
from shapefit.options.surface import Surface

# The rows of the arrays of lognormals, and of the curves over the expiries.
MASS, MEAN, WIDTH, LOG_MASS, LOG_MEDIAN, SHARPNESS = range(6)
YEARS, FORWARD, DISCOUNT, MONEY_WIDTH = range(4)
# A lognormal counts by its intrinsic value alone where its density is e⁻³⁸ of another's.
NEGLIGIBLE = 38.0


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
        _measure_money_widths(self._parts, self._starts, self._curves)

    @property
    def nbytes(self) -> int:
        return self._parts.nbytes + self._curves.nbytes

    def quote(self, expiry: Floats, strike: Floats, side: Floats) -> Quoted:
        """For positive years and strikes, and 1 for a call or −1 for a put."""
        return Quoted(*self.table(np.array([expiry, strike, side], float)))

    def table(self, options: Floats) -> Floats:
        """As `quote`, from its three arguments as rows to its seven results as rows."""
        answers = np.empty((len(Quoted._fields), options.shape[1]))
        _quote(self._parts, self._starts, self._curves, options, answers)
        return answers


def warm_up() -> None:
    one = np.ones(1)
    Pricer(Surface(1.0, math.nan, one, one, one, one, one, one, one)).quote(one, one, one)


@routine
def _mixture(parts: Floats, start: int, end: int, k: float) -> tuple[float, float, float]:
    """The time value; the part of the mean that lies beyond k, seen from 1; the density."""
    log_k, side = math.log(k), 1.0 if k >= 1 else -1.0
    highest = -math.inf
    for i in range(start, end):
        d2 = (parts[LOG_MEDIAN, i] - log_k) * parts[SHARPNESS, i]
        highest = max(highest, parts[LOG_MASS, i] - d2 * d2 / 2)
    value = share = density = 0.0
    for i in range(start, end):
        mass, mean = parts[MASS, i], parts[MEAN, i]
        d2 = (parts[LOG_MEDIAN, i] - log_k) * parts[SHARPNESS, i]
        if parts[LOG_MASS, i] - d2 * d2 / 2 > highest - NEGLIGIBLE:
            beyond = mean * normal_cdf(side * (d2 + parts[WIDTH, i]))
            value += mass * max(side * (beyond - k * normal_cdf(side * d2)), 0.0)
            share += mass * beyond
            density += mass * normal_density(d2) * parts[SHARPNESS, i]
        elif side * (mean - k) > 0:
            value += mass * side * (mean - k)
            share += mass * mean
    return value, share, density / k


@routine
def _raise_to(parts: Floats, start: int, end: int, power: float, raised: Floats) -> None:
    """The lognormals of Xᵃ / E Xᵃ, from the start of `raised`."""
    count, largest = end - start, -math.inf
    for i in range(count):
        raised[MASS, i], raised[LOG_MASS, i] = parts[MASS, start + i], parts[LOG_MASS, start + i]
        raised[WIDTH, i] = power * parts[WIDTH, start + i]
        raised[SHARPNESS, i] = parts[SHARPNESS, start + i] / power
        raised[LOG_MEDIAN, i] = power * parts[LOG_MEDIAN, start + i]
        raised[MEAN, i] = raised[LOG_MEDIAN, i] + raised[WIDTH, i] ** 2 / 2
        largest = max(largest, raised[MEAN, i] + raised[LOG_MASS, i])
    total = 0.0
    for i in range(count):
        raised[MEAN, i] = math.exp(min(raised[MEAN, i] - largest, 700.0))
        total += raised[MASS, i] * raised[MEAN, i]
    shift = largest + math.log(total)
    for i in range(count):
        raised[MEAN, i] /= total
        raised[LOG_MEDIAN, i] -= shift


@routine
def _blend(
    parts: Floats, starts: Offsets, curves: Floats, later: int, along: float, k: float
) -> tuple[float, float, float]:
    """The weights make the variance at the money grow evenly with time."""
    value, share, density = _mixture(parts, starts[later - 1], starts[later], k)
    if along == 1:
        return value, share, density
    early, late = curves[MONEY_WIDTH, later - 1], curves[MONEY_WIDTH, later]
    between = math.sqrt((1 - along) * early**2 + along * late**2)
    weight = min(along * (late + early) / (between + early), 1.0)
    before = _mixture(parts, starts[later - 2], starts[later - 1], k)
    return (
        weight * value + (1 - weight) * before[0],
        weight * share + (1 - weight) * before[1],
        weight * density + (1 - weight) * before[2],
    )


@routine
def _along_curve(curve: Floats, later: int, along: float) -> float:
    """A constant rate between two expiries, and beyond the last the average rate up to it."""
    return curve[later] * (curve[later - 1 if along <= 1 else 0] / curve[later]) ** (1 - along)


@kernel
def _quote(
    parts: Floats, starts: Offsets, curves: Floats, options: Floats, answers: Floats
) -> None:
    last, spot = len(starts) - 1, curves[FORWARD, 0]
    raised = np.empty((len(parts), max(starts[1], starts[last] - starts[last - 1])))
    raised_for = math.nan
    for index in range(options.shape[1]):
        years, strike, side = options[0, index], options[1, index], options[2, index]
        later = 1
        while later < last and curves[YEARS, later] < years:
            later += 1
        is_beyond = years > curves[YEARS, last]
        since = 0.0 if is_beyond else curves[YEARS, later - 1]
        along = (years - since) / (curves[YEARS, later] - since)
        forward = _along_curve(curves[FORWARD], later, along)
        discount = _along_curve(curves[DISCOUNT], later, along)
        k, start, end = strike / forward, starts[later - 1], starts[later]
        if since > 0 or along == 1:
            value, share, density = _blend(parts, starts, curves, later, along, k)
        else:
            if years != raised_for:
                _raise_to(parts, start, end, math.sqrt(along), raised)
                raised_for = years
            value, share, density = _mixture(raised, 0, end - start, k)
        in_the_money = (side > 0) != (k >= 1)
        scale = discount * forward
        answers[0, index] = scale * value + discount * max(side * (forward - strike), 0.0)
        answers[1, index] = implied_width(k, value) / math.sqrt(years)
        answers[2, index] = side * scale / spot * (1 - share if in_the_money else share)
        answers[3, index] = scale / spot * (k * density) * k / spot
        answers[4, index] = density / forward
        answers[5, index], answers[6, index] = forward, discount


@kernel
def _measure_money_widths(parts: Floats, starts: Offsets, curves: Floats) -> None:
    for later in range(1, len(starts)):
        value = _mixture(parts, starts[later - 1], starts[later], 1.0)[0]
        curves[MONEY_WIDTH, later] = implied_width(1.0, min(value, 1 - 1e-12))
