"""The smoothing that a model offers when a query names none.

Where f has the slope g, its envelope lies at most ½ Σ_a g_a²/τ_a away. With τ_a = κ σ/s_a², for
the deviations σ of y and s_a of column a, that is σ q/2κ, where q = Σ_a (g_a s_a/σ)² has no units.
"""

import numpy as np

from shapefit.arrays import Floats

# Limits on the smoothing error at the fitted values, as shares of σ.
MEAN_ERROR = 1e-3
MAX_ERROR = 3e-2
# A constant column has no kink to round off, so all that it could add is bias.
CONSTANT_COLUMN_ERROR = 1e-9
# The least q that is believed. The slopes of a flat fit are rounding errors, and must not set τ.
MIN_Q = 1e-2
TAU_RANGE = (1e-300, 1e300)


def default_tau(x: Floats, y: Floats, weights: Floats, gradients: Floats) -> Floats:
    """One τ a column, in units of y over the column's squared, from the fitted slopes."""
    used = weights > 0
    x, y, gradients, shares = x[used], y[used], gradients[used], weights[used] / weights.sum()
    spreads, steepest = _deviation(x, shares), np.abs(gradients).max(axis=0)
    with np.errstate(over="ignore", divide="ignore"):
        scale = float(_deviation(y, shares)) or _scale_of_constant(y[0], steepest, spreads)
        kappa = _unitless_tau(gradients * spreads / scale, shares)
        for_constant = np.where(steepest > 0, steepest**2 / scale / (2 * CONSTANT_COLUMN_ERROR), 1)
        tau = np.where(spreads > 0, kappa * scale / spreads**2, for_constant)
    return np.clip(tau, *TAU_RANGE)


def default_temperature(y: Floats, weights: Floats, planes: int) -> float:
    """The temperature at which softmax moves no value by more than MAX_ERROR × σ.

    Its error is at most the temperature times the log of the planes' number.
    """
    used = weights > 0
    scale = float(_deviation(y[used], weights[used] / weights.sum())) or 1e-9 * abs(y[used][0])
    return max(MAX_ERROR * (scale or 1e-9) / float(np.log(max(planes, 2))), TAU_RANGE[0])


def _unitless_tau(slopes: Floats, shares: Floats) -> float:
    """The least κ that keeps both the mean error and the largest within their limits."""
    q = np.minimum(np.sum(slopes**2, axis=1), TAU_RANGE[1])
    return float(max(max(shares @ q, MIN_Q) / MEAN_ERROR, q.max() / MAX_ERROR)) / 2


def _deviation(values: Floats, shares: Floats) -> Floats:
    """The weighted standard deviation down the rows, exactly zero for a constant."""
    shifted = values - values[shares.argmax()]
    variance: Floats = shares @ (shifted - shares @ shifted) ** 2
    return np.sqrt(variance)


def _scale_of_constant(level: float, steepest: Floats, spreads: Floats) -> float:
    """What stands for σ when y is constant: the rise that a box forces, or else y's size."""
    return max(float(steepest @ spreads), 1e-9 * abs(level)) or 1e-9
