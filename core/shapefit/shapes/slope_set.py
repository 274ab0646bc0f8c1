"""The slopes that the solver may use, in its own units, and the projection onto them.

The solver asks one thing of a shape: `project`. For a box cut by a ball, the nearest point to p
is p shrunk by the ball's multiplier μ and then clipped, so one scalar equation settles it.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.compiled import inlined, kernel, routine

# The rows of a projection's table. With J its generalised Jacobian,
# I − J = diag(table[HELD]) + outer(table[NORMAL], table[NORMAL]).
POINT, NEAREST, HELD, NORMAL = range(4)
TABLE_ROWS = 4

# The rows of `SlopeSet.columns`.
LOWER, UPPER, SCALE = range(3)


class SlopeSet(NamedTuple):
    """lower ≤ ξ ≤ upper and ‖scale × ξ‖_power ≤ radii[j], for the slope ξ of plane j."""

    columns: Floats
    power: float
    radii: Floats
    is_everything: bool


@inlined
def extent(columns: Floats, radius: float, a: int) -> tuple[float, float]:
    """The least and the greatest that entry a of a slope can be."""
    reach = radius / columns[SCALE, a]
    lower, upper = columns[LOWER, a], columns[UPPER, a]
    return min(max(lower, -reach), upper), max(min(upper, reach), lower)


@routine
def project(columns: Floats, power: float, radius: float, table: Floats) -> bool:
    """Fill the table from its POINT row, and say whether there is a NORMAL."""
    size = 0.0
    for a in range(columns.shape[1]):
        # A ball in the maximum norm is one more box.
        lower, upper = extent(columns, radius if power > 2 else np.inf, a)
        point = table[POINT, a]
        table[NEAREST, a] = nearest = min(max(point, lower), upper)
        table[HELD, a] = 0.0 if lower < point < upper else 1.0
        size += _term(power, columns[SCALE, a] * nearest)
    if power > 2 or size <= _term(power, radius):
        return False
    return _project_onto_sphere(columns, power, radius, table)


@inlined
def _flattest(columns: Floats, a: int) -> float:
    return float(min(max(0.0, columns[LOWER, a]), columns[UPPER, a]))


@inlined
def _term(power: float, value: float) -> float:
    return value * value if power == 2 else abs(value)


@inlined
def _project_onto_sphere(columns: Floats, power: float, radius: float, table: Floats) -> bool:
    """Find μ by Newton's method inside a bracket: the size falls as μ grows."""
    target = _term(power, radius)
    low, high = 0.0, _ample_multiplier(columns, power, target, table)
    if high == np.inf:
        for a in range(columns.shape[1]):
            table[NEAREST, a], table[HELD, a] = _flattest(columns, a), 1.0
        return False
    mu = 0.0
    for _ in range(200):
        size, fall = _shrink(columns, power, mu, table)
        low, high = (mu, high) if size > target else (low, mu)
        if abs(size - target) <= 4e-15 * target or high - low <= 1e-15 * high:
            break
        # For the Euclidean ball it is 1/norm that is nearly linear in μ.
        mu += (size - target if power == 1 else size * (np.sqrt(size) / radius - 1)) / fall
        if not low < mu < high:
            mu = np.sqrt(low * high) if low > 0 else high / 16
    for a in range(columns.shape[1]):
        table[NORMAL, a] *= 1 / np.sqrt(fall) if fall > 0 else 0.0
    return fall > 0


@inlined
def _ample_multiplier(columns: Floats, power: float, target: float, table: Floats) -> float:
    """A μ that surely brings the point inside. It is infinite if the box only touches the ball."""
    room, pull = target, 0.0
    for a in range(columns.shape[1]):
        room -= _term(power, columns[SCALE, a] * _flattest(columns, a))
        pull += _term(power, table[POINT, a] / columns[SCALE, a])
    if room <= 0:
        return np.inf
    return 2 * (pull if power == 1 else np.sqrt(pull / room))


@inlined
def _shrink(columns: Floats, power: float, mu: float, table: Floats) -> tuple[float, float]:
    """The clipped proximal point at μ. Returns its size, and how fast that falls with μ."""
    size = fall = 0.0
    for a in range(columns.shape[1]):
        point, scale = table[POINT, a], columns[SCALE, a]
        if power == 2:
            follows = 1 / (1 + mu * scale * scale)
            shrunk = point * follows
            outward = scale * scale * shrunk
        else:
            follows = 1.0 if abs(point) > mu * scale else 0.0
            outward = np.copysign(scale, point)
            shrunk = follows * (point - mu * outward)
        if not columns[LOWER, a] < shrunk < columns[UPPER, a]:
            shrunk, follows = min(max(shrunk, columns[LOWER, a]), columns[UPPER, a]), 0.0
        table[NEAREST, a], table[HELD, a], table[NORMAL, a] = shrunk, 1 - follows, follows * outward
        size += _term(power, scale * shrunk)
        fall += follows * outward * outward
    return size, fall


def nearest_slopes(allowed: SlopeSet, slopes: Floats) -> Floats:
    """Row j is the slope that plane j may have that is nearest to slopes[j]."""
    return slopes if allowed.is_everything else _project_rows(allowed, slopes)


@kernel
def _project_rows(allowed: SlopeSet, slopes: Floats) -> Floats:
    nearest = np.empty(slopes.shape)
    table = np.empty((TABLE_ROWS, slopes.shape[1]))
    for j in range(len(slopes)):
        for a in range(slopes.shape[1]):
            table[POINT, a] = slopes[j, a]
        project(allowed.columns, allowed.power, allowed.radii[j], table)
        for a in range(slopes.shape[1]):
            nearest[j, a] = table[NEAREST, a]
    return nearest
