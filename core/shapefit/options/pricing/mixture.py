"""Prices and greeks from each expiry's mixture of lognormals, and between the expiries."""

import math

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.kernels.compiling import kernel, routine
from shapefit.options.pricing.black import implied_total_vol, normal_cdf, normal_density

# The rows of the mixtures' lognormal components, and of the curves over the expiries.
MASS, MEAN, TOTAL_VOL, LOG_MASS, LOG_MEDIAN, INVERSE_VOL = range(6)
YEARS, FORWARD, DISCOUNT, ATM_TOTAL_VOL = range(4)
# A lognormal counts by its intrinsic value alone where its density is e⁻³⁸ of another's.
NEGLIGIBLE_LOG_RATIO = 38.0


@routine
def _evaluate(components: Floats, start: int, end: int, k: float) -> tuple[float, float, float]:
    """Returns a mixture's time value, partial mean and density at k.

    The partial mean is the part of the mean that lies beyond k, seen from 1.
    """
    log_k, side = math.log(k), 1.0 if k >= 1 else -1.0
    highest = -math.inf
    for i in range(start, end):
        d2 = (components[LOG_MEDIAN, i] - log_k) * components[INVERSE_VOL, i]
        highest = max(highest, components[LOG_MASS, i] - d2 * d2 / 2)
    value = partial_mean = density = 0.0
    for i in range(start, end):
        mass, mean = components[MASS, i], components[MEAN, i]
        d2 = (components[LOG_MEDIAN, i] - log_k) * components[INVERSE_VOL, i]
        if components[LOG_MASS, i] - d2 * d2 / 2 > highest - NEGLIGIBLE_LOG_RATIO:
            tail_mean = mean * normal_cdf(side * (d2 + components[TOTAL_VOL, i]))
            value += mass * max(side * (tail_mean - k * normal_cdf(side * d2)), 0.0)
            partial_mean += mass * tail_mean
            density += mass * normal_density(d2) * components[INVERSE_VOL, i]
        elif side * (mean - k) > 0:
            value += mass * side * (mean - k)
            partial_mean += mass * mean
    return value, partial_mean, density / k


@routine
def _power_transform(
    components: Floats, start: int, end: int, power: float, transformed: Floats
) -> None:
    """Writes the lognormal components of Xᵃ / E Xᵃ to the start of `transformed`."""
    count, largest = end - start, -math.inf
    for i in range(count):
        transformed[MASS, i] = components[MASS, start + i]
        transformed[LOG_MASS, i] = components[LOG_MASS, start + i]
        transformed[TOTAL_VOL, i] = power * components[TOTAL_VOL, start + i]
        transformed[INVERSE_VOL, i] = components[INVERSE_VOL, start + i] / power
        transformed[LOG_MEDIAN, i] = power * components[LOG_MEDIAN, start + i]
        transformed[MEAN, i] = transformed[LOG_MEDIAN, i] + transformed[TOTAL_VOL, i] ** 2 / 2
        largest = max(largest, transformed[MEAN, i] + transformed[LOG_MASS, i])
    total = 0.0
    for i in range(count):
        transformed[MEAN, i] = math.exp(min(transformed[MEAN, i] - largest, 700.0))
        total += transformed[MASS, i] * transformed[MEAN, i]
    shift = largest + math.log(total)
    for i in range(count):
        transformed[MEAN, i] /= total
        transformed[LOG_MEDIAN, i] -= shift


@routine
def _blend(
    components: Floats, starts: Offsets, curves: Floats, later: int, fraction: float, k: float
) -> tuple[float, float, float]:
    """Interpolates `_evaluate` between expiry `later` and the one before it.

    The weights make the total variance at the money about linear in time.
    """
    value, partial_mean, density = _evaluate(components, starts[later - 1], starts[later], k)
    if fraction == 1:
        return value, partial_mean, density
    early, late = curves[ATM_TOTAL_VOL, later - 1], curves[ATM_TOTAL_VOL, later]
    between = math.sqrt((1 - fraction) * early**2 + fraction * late**2)
    weight = min(fraction * (late + early) / (between + early), 1.0)
    before = _evaluate(components, starts[later - 2], starts[later - 1], k)
    return (
        weight * value + (1 - weight) * before[0],
        weight * partial_mean + (1 - weight) * before[1],
        weight * density + (1 - weight) * before[2],
    )


@routine
def _interpolate_curve(curve: Floats, later: int, fraction: float) -> float:
    """Interpolates at a constant rate, and extrapolates at the average rate to the last expiry."""
    earlier = later - 1 if fraction <= 1 else 0
    return curve[later] * (curve[earlier] / curve[later]) ** (1 - fraction)


@kernel
def quote_options(
    components: Floats, starts: Offsets, curves: Floats, options: Floats, answers: Floats
) -> None:
    """Prices options given as rows of years, strikes and sides, into the rows of `Quoted`.

    Column 0 of `curves` is today, and column i the expiry whose components end at `starts[i]`.
    """
    last, spot = len(starts) - 1, curves[FORWARD, 0]
    transformed = np.empty((len(components), max(starts[1], starts[last] - starts[last - 1])))
    transformed_for = math.nan
    for index in range(options.shape[1]):
        years, strike, side = options[0, index], options[1, index], options[2, index]
        later = 1
        while later < last and curves[YEARS, later] < years:
            later += 1
        is_beyond = years > curves[YEARS, last]
        since = 0.0 if is_beyond else curves[YEARS, later - 1]
        fraction = (years - since) / (curves[YEARS, later] - since)
        forward = _interpolate_curve(curves[FORWARD], later, fraction)
        discount = _interpolate_curve(curves[DISCOUNT], later, fraction)
        k, start, end = strike / forward, starts[later - 1], starts[later]
        if since > 0 or fraction == 1:
            value, partial_mean, density = _blend(components, starts, curves, later, fraction, k)
        else:
            if years != transformed_for:
                _power_transform(components, start, end, math.sqrt(fraction), transformed)
                transformed_for = years
            value, partial_mean, density = _evaluate(transformed, 0, end - start, k)
        in_the_money = (side > 0) != (k >= 1)
        exercised_mean = 1 - partial_mean if in_the_money else partial_mean
        scale = discount * forward
        answers[0, index] = scale * value + discount * max(side * (forward - strike), 0.0)
        answers[1, index] = implied_total_vol(k, value) / math.sqrt(years)
        answers[2, index] = side * scale / spot * exercised_mean
        answers[3, index] = scale / spot * (k * density) * k / spot
        answers[4, index] = density / forward
        answers[5, index], answers[6, index] = forward, discount


@kernel
def fill_atm_total_vols(components: Floats, starts: Offsets, curves: Floats) -> None:
    """Writes each expiry's implied total volatility at the money into `curves`."""
    for later in range(1, len(starts)):
        value = _evaluate(components, starts[later - 1], starts[later], 1.0)[0]
        curves[ATM_TOTAL_VOL, later] = implied_total_vol(1.0, min(value, 1 - 1e-12))
