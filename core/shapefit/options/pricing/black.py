"""Black's formula for a forward of 1, and its inverse.

Both work with the out-of-the-money option, whose price keeps its digits however small it is.
"""

import math

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels.compiling import inlined, kernel, routine

ROOT_TWO_PI = math.sqrt(2 * math.pi)
MIN_TIME_VALUE = 1e-280  # below it the normal distribution's tail loses digits
MAX_STEPS = 100
STEP_TOLERANCE = 1e-9  # relative; Newton's error after it is about its square


@inlined
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@inlined
def normal_density(z: float) -> float:
    return math.exp(-0.5 * z * z) / ROOT_TWO_PI


@routine
def time_value(k: float, total_vol: float) -> float:
    """Returns Black's price of the out-of-the-money option at moneyness k."""
    side = 1.0 if k >= 1 else -1.0
    d1 = total_vol / 2 - math.log(k) / total_vol
    return max(side * (normal_cdf(side * d1) - k * normal_cdf(side * (d1 - total_vol))), 0.0)


@routine
def implied_total_vol(k: float, value: float) -> float:
    """Returns the total volatility at which `time_value` is the value, or NaN if there is none.

    A put at k is k calls at 1/k. The logarithm of a call's price is concave in the volatility, so
    Newton's method rises to it from below; the bracket only guards against rounding.
    """
    call_k, call = max(k, 1 / k), value / min(k, 1.0)
    if not (value > MIN_TIME_VALUE * max(k, 1.0) and call < 1):
        return math.nan
    log_k, target = math.log(call_k), math.log(call)
    low, high = 0.0, math.inf
    total_vol = max(log_k / math.sqrt(log_k - 2 * target), call * ROOT_TWO_PI)
    for _ in range(MAX_STEPS):
        d1 = total_vol / 2 - log_k / total_vol
        price = normal_cdf(d1) - call_k * normal_cdf(d1 - total_vol)
        low, high = (total_vol, high) if price < call else (low, total_vol)
        step = (target - math.log(price)) * price / normal_density(d1) if price > 0 else math.nan
        if abs(step) <= STEP_TOLERANCE * total_vol:
            return total_vol + step
        newton = total_vol + step
        total_vol = newton if low < newton < high else min((low + high) / 2, 2 * total_vol)
    return total_vol


@kernel
def time_values(k: Floats, total_vols: Floats) -> Floats:
    """Applies `time_value` to each element."""
    values = np.empty(len(k))
    for index in range(len(k)):
        values[index] = time_value(k[index], total_vols[index])
    return values


@kernel
def implied_total_vols(k: Floats, values: Floats) -> Floats:
    """Applies `implied_total_vol` to each element."""
    total_vols = np.empty(len(k))
    for index in range(len(k)):
        total_vols[index] = implied_total_vol(k[index], values[index])
    return total_vols
