"""Black's formula for a forward of 1, and its inverse.

Both work with the out-of-the-money option, whose price keeps its digits however small it is.
"""

import math

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels.compiling import inlined, kernel, routine

ROOT_TWO_PI = math.sqrt(2 * math.pi)
SMALLEST_VALUE = 1e-280  # below it the normal distribution's tail loses digits
MOST_STEPS = 100
LAST_STEP = 1e-9  # relative; Newton's error after it is about its square


@inlined
def normal_cdf(z: float) -> float:
    return 0.5 * math.erfc(-z * math.sqrt(0.5))


@inlined
def normal_density(z: float) -> float:
    return math.exp(-0.5 * z * z) / ROOT_TWO_PI


@routine
def time_value(k: float, width: float) -> float:
    side = 1.0 if k >= 1 else -1.0
    d1 = width / 2 - math.log(k) / width
    return max(side * (normal_cdf(side * d1) - k * normal_cdf(side * (d1 - width))), 0.0)


@routine
def implied_width(k: float, value: float) -> float:
    """The width at which `time_value` is the value, or NaN if there is none.

    A put at k is k calls at 1/k. The logarithm of a call's price is concave in the width, so
    Newton's method rises to it from below; the bracket only guards against rounding.
    """
    far, call = max(k, 1 / k), value / min(k, 1.0)
    if not (value > SMALLEST_VALUE * max(k, 1.0) and call < 1):
        return math.nan
    distance, target = math.log(far), math.log(call)
    low, high = 0.0, math.inf
    width = max(distance / math.sqrt(distance - 2 * target), call * ROOT_TWO_PI)
    for _ in range(MOST_STEPS):
        d1 = width / 2 - distance / width
        price = normal_cdf(d1) - far * normal_cdf(d1 - width)
        low, high = (width, high) if price < call else (low, width)
        step = (target - math.log(price)) * price / normal_density(d1) if price > 0 else math.nan
        if abs(step) <= LAST_STEP * width:
            return width + step
        width = width + step if low < width + step < high else min((low + high) / 2, 2 * width)
    return width


@kernel
def time_values(k: Floats, widths: Floats) -> Floats:
    values = np.empty(len(k))
    for index in range(len(k)):
        values[index] = time_value(k[index], widths[index])
    return values


@kernel
def implied_widths(k: Floats, values: Floats) -> Floats:
    widths = np.empty(len(k))
    for index in range(len(k)):
        widths[index] = implied_width(k[index], values[index])
    return widths
