"""Prices and greeks from each expiry's mixture of lognormals, and between the expiries."""

import math

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.kernels.compiling import kernel, routine
from shapefit.options.pricing.black import implied_width, normal_cdf, normal_density

# The rows of the arrays of lognormals, and of the curves over the expiries.
MASS, MEAN, WIDTH, LOG_MASS, LOG_MEDIAN, SHARPNESS = range(6)
YEARS, FORWARD, DISCOUNT, MONEY_WIDTH = range(4)
# A lognormal counts by its intrinsic value alone where its density is e⁻³⁸ of another's.
NEGLIGIBLE = 38.0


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
def quote_options(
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
def measure_money_widths(parts: Floats, starts: Offsets, curves: Floats) -> None:
    for later in range(1, len(starts)):
        value = _mixture(parts, starts[later - 1], starts[later], 1.0)[0]
        curves[MONEY_WIDTH, later] = implied_width(1.0, min(value, 1 - 1e-12))
