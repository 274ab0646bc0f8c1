"""The slopes that the solver may use, in its own units, and the projection onto them.

The solver asks one thing of a shape: `project`. For a box cut by a ball, the nearest point to p
is p shrunk by the ball's multiplier μ and then clipped, so one scalar equation settles it.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined, kernel, routine
from shapefit.kernels.simd import LANES

# The rows of a projection's table. With J its generalised Jacobian,
# I − J = diag(table[HELD]) + outer(table[NORMAL], table[NORMAL]).
# The last row starts with the latest μ, which is the next projection's first guess.
POINT, NEAREST, HELD, NORMAL, LATEST = range(5)
TABLE_ROWS = 5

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
    if power > 2:
        _clip(columns, radius, table)  # A ball in the maximum norm is one more box.
        return False
    target = radius * radius if power == 2 else radius
    if _shrink(columns, power, 0.0, table)[0] <= target:
        return False
    ample = _ample_multiplier(columns, power, target, table)
    if ample == np.inf:
        _clip(columns, 0.0, table)
        return False
    fall = _find_multiplier(columns, power, target, ample, table)
    scale = simd.splat(1 / np.sqrt(fall) if fall > 0 else 0.0, LANES)
    for a in range(0, columns.shape[1], LANES):
        _put(table, NORMAL, a, scale * _part(table, NORMAL, a))
    return fall > 0


@inlined
def _part(rows: Floats, row: int, a: int) -> simd.Vector:
    return simd.load(rows, row * rows.shape[1] + a, LANES)


@inlined
def _put(rows: Floats, row: int, a: int, part: simd.Vector) -> None:
    simd.store(rows, row * rows.shape[1] + a, part)


@inlined
def _between(values: simd.Vector, lower: simd.Vector, upper: simd.Vector) -> simd.Vector:
    return simd.minimum(simd.maximum(values, lower), upper)


@inlined
def _if_inside(
    values: simd.Vector, lower: simd.Vector, upper: simd.Vector, then: simd.Vector
) -> simd.Vector:
    zero = simd.splat(0.0, LANES)
    return simd.where(lower < values, simd.where(values < upper, then, zero), zero)


@inlined
def _clip(columns: Floats, radius: float, table: Floats) -> None:
    zero, one = simd.splat(0.0, LANES), simd.splat(1.0, LANES)
    for a in range(0, columns.shape[1], LANES):
        lower, upper = _part(columns, LOWER, a), _part(columns, UPPER, a)
        if radius < np.inf:
            reach = simd.splat(radius, LANES) / _part(columns, SCALE, a)
            lower, upper = _between(zero - reach, lower, upper), _between(reach, lower, upper)
        point = _part(table, POINT, a)
        _put(table, NEAREST, a, _between(point, lower, upper))
        _put(table, HELD, a, one - _if_inside(point, lower, upper, one))


@inlined
def _find_multiplier(
    columns: Floats, power: float, target: float, high: float, table: Floats
) -> float:
    """Newton's method inside a bracket, for the μ at which the size has fallen to the target."""
    low, mu = 0.0, table[LATEST, 0] if table[LATEST, 0] < high else 0.0
    for _ in range(200):
        size, fall = _shrink(columns, power, mu, table)
        low, high = (mu, high) if size > target else (low, mu)
        # For the Euclidean ball it is 1/norm that is nearly linear in μ.
        step = (size - target if power == 1 else size * (np.sqrt(size / target) - 1)) / fall
        is_stuck = min(abs(step), high - low) <= 5e-16 * mu
        if abs(size - target) <= 4e-15 * target or (is_stuck and size <= (1 + 1e-12) * target):
            break
        # Where the scales differ by more than the digits, only a nudge gets past a kink.
        mu = min(mu * (1 + 1e-15), high) if is_stuck else mu + step
        if not (is_stuck or low < mu < high):
            mu = np.sqrt(low * high) if low > 0 else high / 16
    table[LATEST, 0] = mu
    return fall


@inlined
def _ample_multiplier(columns: Floats, power: float, target: float, table: Floats) -> float:
    """A μ that surely brings the point inside. It is infinite if the box only touches the ball."""
    used = pull = zero = simd.splat(0.0, LANES)
    for a in range(0, columns.shape[1], LANES):
        scale = _part(columns, SCALE, a)
        flattest = _between(zero, _part(columns, LOWER, a), _part(columns, UPPER, a))
        used = used + _size(power, scale * flattest)
        pull = pull + _size(power, _part(table, POINT, a) / scale)
    room = target - simd.total(used)
    if room <= 0:
        return np.inf
    return float(2 * (simd.total(pull) if power == 1 else np.sqrt(simd.total(pull) / room)))


@inlined
def _size(power: float, values: simd.Vector) -> simd.Vector:
    return values * values if power == 2 else simd.absolute(values)


@inlined
def _shrink(columns: Floats, power: float, mu: float, table: Floats) -> tuple[float, float]:
    """The clipped proximal point at μ. Returns its size, and how fast that falls with μ."""
    size = fall = zero = simd.splat(0.0, LANES)
    one, strength = simd.splat(1.0, LANES), simd.splat(mu, LANES)
    for a in range(0, columns.shape[1], LANES):
        point, scale = _part(table, POINT, a), _part(columns, SCALE, a)
        if power == 2:
            follows = one / simd.fma(strength * scale, scale, one)
            shrunk = point * follows
            outward = scale * scale * shrunk
        else:
            follows = simd.where(simd.absolute(point) < strength * scale, zero, one)
            outward = simd.with_sign(scale, point)
            shrunk = follows * (point - strength * outward)
        lower, upper = _part(columns, LOWER, a), _part(columns, UPPER, a)
        follows, shrunk = _if_inside(shrunk, lower, upper, follows), _between(shrunk, lower, upper)
        _put(table, NEAREST, a, shrunk)
        _put(table, HELD, a, one - follows)
        _put(table, NORMAL, a, follows * outward)
        size, fall = size + _size(power, scale * shrunk), simd.fma(follows * outward, outward, fall)
    return simd.total(size), simd.total(fall)


def nearest_slopes(allowed: SlopeSet, slopes: Floats) -> Floats:
    """Row j is the slope that plane j may have that is nearest to slopes[j]."""
    return slopes if allowed.is_everything else _project_rows(allowed, slopes)


@kernel
def _project_rows(allowed: SlopeSet, slopes: Floats) -> Floats:
    nearest = np.empty(slopes.shape)
    table = np.zeros((TABLE_ROWS, slopes.shape[1]))
    for j in range(len(slopes)):
        for a in range(slopes.shape[1]):
            table[POINT, a] = slopes[j, a]
        project(allowed.columns, allowed.power, allowed.radii[j], table)
        for a in range(slopes.shape[1]):
            nearest[j, a] = table[NEAREST, a]
    return nearest
