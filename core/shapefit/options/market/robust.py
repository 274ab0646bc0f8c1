"""Estimates that a few wild values do not move."""

import numpy as np

from shapefit.arrays import Floats

ROUNDS = 8
NORMAL_MAD = 0.6745  # the median size of a standard normal
CAUCHY_REACH = 2.5  # in standard errors: where a value's weight is halved


def weighted_median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order][np.searchsorted(totals, totals[-1] / 2)])


def typical_size(values: Floats) -> float:
    return float(np.median(np.abs(values))) / NORMAL_MAD


def trust(misses: Floats) -> Floats:
    """The share of its weight that a value keeps, by its miss in standard errors."""
    return 1 / (1 + (misses / CAUCHY_REACH) ** 2) ** 2


def repeated_median_slope(x: Floats, y: Floats) -> float:
    """Siegel's slope, which stands until half of the points are wrong. The x are distinct."""
    others = ~np.eye(len(x), dtype=bool)
    slopes = (y[:, None] - y)[others] / (x[:, None] - x)[others]
    return float(np.median(np.median(slopes.reshape(len(x), -1), axis=1)))


def smooth_walk(values: Floats, errors: Floats, steps: Floats, reach: float) -> Floats:
    """The likeliest path of a random walk that was seen with errors, some of them infinite.

    `steps` are the standard deviations of its steps, and `reach` that of its distance from 0.
    """
    differences = np.diff(np.eye(len(values)), axis=0) / steps[:, None]
    prior = differences.T @ differences + np.eye(len(values)) / (reach**2 * len(values))
    weights = errors**-2.0
    for _ in range(ROUNDS):
        path = np.linalg.solve(prior + np.diag(weights), weights * values)
        weights = trust((values - path) / errors) * errors**-2.0
    return path.astype(float)
