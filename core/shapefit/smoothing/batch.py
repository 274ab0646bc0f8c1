"""The kernels that evaluate a batch of points, one for each method.

They work on the convex function sign × (f − level), and write their answers in terms of f.
`hessians` comes filled with zeros, and has no rows if none are wanted.
"""

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.kernels.compiling import kernel
from shapefit.smoothing.face import Face, Planes
from shapefit.smoothing.moreau import add_hessian, envelope_slope, envelope_value, find_weights
from shapefit.smoothing.scan import TILE, highest_plane, list_candidates
from shapefit.smoothing.softmax import (
    Mixture,
    add_covariance,
    average_slopes,
    compute_weights,
    list_members,
)

# The rows of a model's `column_table`, which have a number for each column.
CENTRE, LIMIT, X_MIN, X_MAX = range(4)


@kernel
def centre_points(x: Floats, column_table: Floats, outside: Flags) -> bool:
    """Mark the points outside the data's range, and subtract the centre in place.

    Says whether every |x| was within its column's limit.
    """
    within = True
    for row in range(len(x)):
        outside[row] = False
        for a in range(x.shape[1]):
            within &= abs(x[row, a]) <= column_table[LIMIT, a]
            outside[row] |= (x[row, a] < column_table[X_MIN, a]) | (
                x[row, a] > column_table[X_MAX, a]
            )
            x[row, a] -= column_table[CENTRE, a]
    return within


@kernel
def evaluate_unsmoothed(
    tiles: Floats, slopes: Floats, sign: float, level: float, points: Floats, values: Floats
) -> None:
    """Write the values, and replace each centred point by the slope of its highest plane."""
    levels = np.empty(len(tiles) * TILE)
    for row in range(len(points)):
        top = highest_plane(tiles, points, row, levels)
        values[row] = level + sign * levels[top]
        for a in range(points.shape[1]):
            points[row, a] = sign * slopes[top, a]


@kernel
def evaluate_moreau(
    tiles: Floats,
    slopes: Floats,
    inv_sqrt_tau: Floats,
    norms: Floats,
    sign: float,
    level: float,
    points: Floats,
    values: Floats,
    hessians: Floats,
) -> float:
    """Write the values, replace each centred point by its gradient, and return the error bound."""
    capacity = points.shape[1] + 2
    levels, candidates = np.empty(len(norms)), np.empty(len(norms), np.int64)
    planes = Planes(levels, slopes, inv_sqrt_tau, norms)
    face = Face(
        np.empty(capacity, np.int64),
        np.empty(capacity),
        np.empty(capacity),
        np.empty((capacity, slopes.shape[1])),
        np.empty((capacity, capacity)),
        np.empty(capacity),
    )
    max_error = 0.0
    for row in range(len(points)):
        top = highest_plane(tiles, points, row, levels)
        size = find_weights(
            face, planes, top, candidates, list_candidates(levels, norms, top, candidates)
        )
        value = envelope_value(face, size, levels)
        values[row] = level + sign * (value if value < levels[top] else levels[top])
        error = abs(level + sign * levels[top] - values[row])
        max_error = error if error > max_error else max_error
        for a in range(points.shape[1]):
            points[row, a] = sign * envelope_slope(face, size, slopes, a)
        if len(hessians):
            add_hessian(face, size, inv_sqrt_tau, sign, hessians, row)
    return max_error


@kernel
def evaluate_softmax(
    tiles: Floats,
    slopes: Floats,
    temperature: float,
    sign: float,
    level: float,
    points: Floats,
    values: Floats,
    hessians: Floats,
) -> float:
    """Write the values, replace each centred point by its gradient, and return the error bound."""
    levels = np.empty(len(tiles) * TILE)
    mixture = Mixture(
        np.empty(len(slopes), np.int64), np.empty(len(slopes)), np.empty(slopes.shape[1])
    )
    max_error = 0.0
    for row in range(len(points)):
        top = highest_plane(tiles, points, row, levels)
        count = list_members(mixture, levels, top, temperature)
        drop = compute_weights(mixture, count, levels, top, temperature, len(slopes))
        values[row] = level + sign * (levels[top] - drop)
        error = abs(level + sign * levels[top] - values[row])
        max_error = error if error > max_error else max_error
        average_slopes(mixture, count, slopes)
        for a in range(points.shape[1]):
            points[row, a] = sign * mixture.slope[a]
        if len(hessians):
            add_covariance(mixture, count, slopes, sign / temperature, hessians, row)
    return max_error
