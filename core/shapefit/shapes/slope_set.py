"""The slopes that the solver may use, in its own units, and the projection onto them.

The solver asks one thing of a shape: `project`. For a box cut by a ball, the nearest point to p
is p shrunk by the ball's multiplier μ and then clipped, so one scalar equation determines it.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.kernels import simd
from shapefit.kernels.compiling import inlined, kernel, routine
from shapefit.kernels.simd import LANES

# The rows of a projection's table. With J its generalised Jacobian,
# I − J = diag(table[DIAGONAL]) + outer(table[NORMAL], table[NORMAL]).
# The last row starts with the latest μ, which is the next projection's warm start.
POINT, PROJECTION, DIAGONAL, NORMAL, LAST_MU = range(5)
TABLE_ROWS = 5

# The rows of `SlopeSet.columns`.
LOWER, UPPER, SCALE = range(3)


class SlopeSet(NamedTuple):
    """The feasible sets D_j of the slopes: a box, intersected with a ball.

    lower ≤ ξ ≤ upper and ‖scale × ξ‖_power ≤ radii[j], for the slope ξ of plane j.
    """

    columns: Floats
    power: float
    radii: Floats
    is_unconstrained: bool


@inlined
def extent(columns: Floats, radius: float, a: int) -> tuple[float, float]:
    """The least and the greatest that entry a of a slope can be."""
    reach = radius / columns[SCALE, a]
    lower, upper = columns[LOWER, a], columns[UPPER, a]
    return min(max(lower, -reach), upper), max(min(upper, reach), lower)


@routine
def project(columns: Floats, power: float, radius: float, table: Floats) -> bool:
    """Project the table's POINT row, fill in the other rows, and say whether there is a NORMAL."""
    if power > 2:
        _clip(columns, radius, table)  # A ball in the maximum norm is one more box.
        return False
    target = radius * radius if power == 2 else radius
    if _shrink(columns, power, 0.0, table)[0] <= target:
        return False
    max_mu = _multiplier_bound(columns, power, target, table)
    if max_mu == np.inf:
        _clip(columns, 0.0, table)
        return False
    decrease = _find_multiplier(columns, power, target, max_mu, table)
    scale = simd.splat(1 / np.sqrt(decrease) if decrease > 0 else 0.0, LANES)
    for a in range(0, columns.shape[1], LANES):
        _store_row(table, NORMAL, a, scale * _load_row(table, NORMAL, a))
    return decrease > 0


@inlined
def _load_row(rows: Floats, row: int, a: int) -> simd.Vector:
    return simd.load(rows, row * rows.shape[1] + a, LANES)


@inlined
def _store_row(rows: Floats, row: int, a: int, part: simd.Vector) -> None:
    simd.store(rows, row * rows.shape[1] + a, part)


@inlined
def _clamp(values: simd.Vector, lower: simd.Vector, upper: simd.Vector) -> simd.Vector:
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
        lower, upper = _load_row(columns, LOWER, a), _load_row(columns, UPPER, a)
        if radius < np.inf:
            reach = simd.splat(radius, LANES) / _load_row(columns, SCALE, a)
            lower, upper = _clamp(zero - reach, lower, upper), _clamp(reach, lower, upper)
        point = _load_row(table, POINT, a)
        _store_row(table, PROJECTION, a, _clamp(point, lower, upper))
        _store_row(table, DIAGONAL, a, one - _if_inside(point, lower, upper, one))


@inlined
def _find_multiplier(
    columns: Floats, power: float, target: float, high: float, table: Floats
) -> float:
    """Newton's method inside a bracket, for the μ at which the size has fallen to the target."""
    low, mu = 0.0, table[LAST_MU, 0] if table[LAST_MU, 0] < high else 0.0
    for _ in range(200):
        size, decrease = _shrink(columns, power, mu, table)
        low, high = (mu, high) if size > target else (low, mu)
        # For the Euclidean ball it is 1/norm that is nearly linear in μ.
        step = (size - target if power == 1 else size * (np.sqrt(size / target) - 1)) / decrease
        is_stuck = min(abs(step), high - low) <= 5e-16 * mu
        if abs(size - target) <= 4e-15 * target or (is_stuck and size <= (1 + 1e-12) * target):
            break
        # Where the scales differ by more than the digits, only a nudge gets past a kink.
        mu = min(mu * (1 + 1e-15), high) if is_stuck else mu + step
        if not (is_stuck or low < mu < high):
            mu = np.sqrt(low * high) if low > 0 else high / 16
    table[LAST_MU, 0] = mu
    return decrease


@inlined
def _multiplier_bound(columns: Floats, power: float, target: float, table: Floats) -> float:
    """A μ that surely brings the point inside, or infinity if the box only touches the ball."""
    used = dual_size = zero = simd.splat(0.0, LANES)
    for a in range(0, columns.shape[1], LANES):
        scale = _load_row(columns, SCALE, a)
        min_norm_slope = _clamp(zero, _load_row(columns, LOWER, a), _load_row(columns, UPPER, a))
        used = used + _size(power, scale * min_norm_slope)
        dual_size = dual_size + _size(power, _load_row(table, POINT, a) / scale)
    slack = target - simd.reduce_add(used)
    if slack <= 0:
        return np.inf
    return float(
        2
        * (
            simd.reduce_add(dual_size)
            if power == 1
            else np.sqrt(simd.reduce_add(dual_size) / slack)
        )
    )


@inlined
def _size(power: float, values: simd.Vector) -> simd.Vector:
    return values * values if power == 2 else simd.absolute(values)


@inlined
def _shrink(columns: Floats, power: float, mu: float, table: Floats) -> tuple[float, float]:
    """Write the clipped proximal point at μ, and return its size and how fast that falls with μ."""
    size = decrease = zero = simd.splat(0.0, LANES)
    one, mu_vector = simd.splat(1.0, LANES), simd.splat(mu, LANES)
    for a in range(0, columns.shape[1], LANES):
        point, scale = _load_row(table, POINT, a), _load_row(columns, SCALE, a)
        if power == 2:
            jacobian = one / simd.fma(mu_vector * scale, scale, one)
            shrunk = point * jacobian
            outward = scale * scale * shrunk
        else:
            jacobian = simd.where(simd.absolute(point) < mu_vector * scale, zero, one)
            outward = simd.copysign(scale, point)
            shrunk = jacobian * (point - mu_vector * outward)
        lower, upper = _load_row(columns, LOWER, a), _load_row(columns, UPPER, a)
        jacobian, shrunk = _if_inside(shrunk, lower, upper, jacobian), _clamp(shrunk, lower, upper)
        _store_row(table, PROJECTION, a, shrunk)
        _store_row(table, DIAGONAL, a, one - jacobian)
        _store_row(table, NORMAL, a, jacobian * outward)
        size = size + _size(power, scale * shrunk)
        decrease = simd.fma(jacobian * outward, outward, decrease)
    return simd.reduce_add(size), simd.reduce_add(decrease)


def project_slopes(allowed: SlopeSet, slopes: Floats) -> Floats:
    """Project each slopes[j] onto plane j's feasible set."""
    return slopes if allowed.is_unconstrained else _project_rows(allowed, slopes)


@kernel
def _project_rows(allowed: SlopeSet, slopes: Floats) -> Floats:
    nearest = np.empty(slopes.shape)
    table = np.zeros((TABLE_ROWS, slopes.shape[1]))
    for j in range(len(slopes)):
        for a in range(slopes.shape[1]):
            table[POINT, a] = slopes[j, a]
        project(allowed.columns, allowed.power, allowed.radii[j], table)
        for a in range(slopes.shape[1]):
            nearest[j, a] = table[PROJECTION, a]
    return nearest


@kernel
def project_with_jacobians(allowed: SlopeSet, slopes: Floats) -> tuple[Floats, Floats, Floats]:
    """Project unpadded slopes onto the first plane's set, with each one's DIAGONAL and NORMAL."""
    nearest, diagonal, normal = (
        np.empty(slopes.shape),
        np.empty(slopes.shape),
        np.empty(slopes.shape),
    )
    table = np.zeros((TABLE_ROWS, allowed.columns.shape[1]))
    for j in range(len(slopes)):
        for a in range(slopes.shape[1]):
            table[POINT, a] = slopes[j, a]
        has_normal = project(allowed.columns, allowed.power, allowed.radii[0], table)
        for a in range(slopes.shape[1]):
            nearest[j, a], diagonal[j, a] = table[PROJECTION, a], table[DIAGONAL, a]
            normal[j, a] = table[NORMAL, a] if has_normal else 0.0
    return nearest, diagonal, normal
