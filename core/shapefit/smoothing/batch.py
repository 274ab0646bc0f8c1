"""The kernels that answer a batch of points, one for each method.

They work on the convex function sign × (f − level), and write their answers in terms of f.
`hessians` comes filled with zeros, and has no rows if none are wanted.
"""

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.kernels.compiling import kernel
from shapefit.smoothing.face import Face, Planes
from shapefit.smoothing.moreau import add_curvature, envelope_slope, envelope_value, find_weights
from shapefit.smoothing.scan import TILE, highest_plane, list_rivals
from shapefit.smoothing.softmax import Mix, add_covariance, list_members, mix_slopes, weigh

# The rows of a model's `marks`, which have a number for each column.
CENTRE, LIMIT, LEAST, GREATEST = range(4)


@kernel
def centre_points(x: Floats, marks: Floats, outside: Flags) -> bool:
    """Mark the points outside the data's range, and subtract the centre in place.

    Says whether every |x| was within its column's limit.
    """
    within = True
    for row in range(len(x)):
        outside[row] = False
        for a in range(x.shape[1]):
            within &= abs(x[row, a]) <= marks[LIMIT, a]
            outside[row] |= (x[row, a] < marks[LEAST, a]) | (x[row, a] > marks[GREATEST, a])
            x[row, a] -= marks[CENTRE, a]
    return within


@kernel
def answer_unsmoothed(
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
def answer_moreau(
    tiles: Floats,
    slopes: Floats,
    inverse_roots: Floats,
    norms: Floats,
    sign: float,
    level: float,
    points: Floats,
    values: Floats,
    hessians: Floats,
) -> float:
    """Write the values, replace each centred point by its gradient, and give the largest move."""
    room = points.shape[1] + 2
    levels, rivals = np.empty(len(norms)), np.empty(len(norms), np.int64)
    planes = Planes(levels, slopes, inverse_roots, norms)
    face = Face(
        np.empty(room, np.int64),
        np.empty(room),
        np.empty(room),
        np.empty((room, slopes.shape[1])),
        np.empty((room, room)),
        np.empty(room),
    )
    largest_move = 0.0
    for row in range(len(points)):
        top = highest_plane(tiles, points, row, levels)
        size = find_weights(face, planes, top, rivals, list_rivals(levels, norms, top, rivals))
        value = envelope_value(face, size, levels)
        values[row] = level + sign * (value if value < levels[top] else levels[top])
        move = abs(level + sign * levels[top] - values[row])
        largest_move = move if move > largest_move else largest_move
        for a in range(points.shape[1]):
            points[row, a] = sign * envelope_slope(face, size, slopes, a)
        if len(hessians):
            add_curvature(face, size, inverse_roots, sign, hessians, row)
    return largest_move


@kernel
def answer_softmax(
    tiles: Floats,
    slopes: Floats,
    temperature: float,
    sign: float,
    level: float,
    points: Floats,
    values: Floats,
    hessians: Floats,
) -> float:
    """Write the values, replace each centred point by its gradient, and give the largest move."""
    levels = np.empty(len(tiles) * TILE)
    mix = Mix(np.empty(len(slopes), np.int64), np.empty(len(slopes)), np.empty(slopes.shape[1]))
    largest_move = 0.0
    for row in range(len(points)):
        top = highest_plane(tiles, points, row, levels)
        count = list_members(mix, levels, top, temperature)
        drop = weigh(mix, count, levels, top, temperature, len(slopes))
        values[row] = level + sign * (levels[top] - drop)
        move = abs(level + sign * levels[top] - values[row])
        largest_move = move if move > largest_move else largest_move
        mix_slopes(mix, count, slopes)
        for a in range(points.shape[1]):
            points[row, a] = sign * mix.slope[a]
        if len(hessians):
            add_covariance(mix, count, slopes, sign / temperature, hessians, row)
    return largest_move
