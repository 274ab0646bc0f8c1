"""From the caller's rows and units to the solver's points, and back. All scaling is here."""

from dataclasses import dataclass, replace

import numpy as np

from shapefit.arrays import Flags, Floats, Offsets
from shapefit.kernels.simd import LANES
from shapefit.problem import Problem
from shapefit.shapes.limits import SlopeLimits
from shapefit.shapes.slope_set import LOWER, SCALE, UPPER, SlopeSet
from shapefit.solver.points import Points
from shapefit.solver.separation.tree import tree_order

# A combination of standardised columns that varies less than this is taken to be constant: planes
# that leant on it would be too steep to evaluate.
DEPENDENT = 1e-9
# Lighter points than this, over the mean, would overflow the solver's products.
LIGHTEST = 1e-100
# A column that varies only among the very lightest rows still has this share of its spread in S.
LEAST_DEVIATION = 1e-8


@dataclass(frozen=True, eq=False)
class Units:
    """f(x) = level + gain × f̃(x̃) + fixed_slopes·(x − centre); gain < 0 makes f concave.

    x̃ = ((x − centre) / spreads)[varying] @ basis, and the objective is `objective_scale` times the
    solver's, plus the `scatter` of y among equal rows. `deviations` is the diagonal of the ridge's
    S, and `ridge_scale` turns the caller's ridge into ρ once the basis has been evened.
    """

    centre: Floats
    spreads: Floats
    deviations: Floats
    varying: Flags
    basis: Floats
    fixed_slopes: Floats
    level: float
    gain: float
    objective_scale: float
    scatter: float
    ridge_scale: float = 1.0

    def slopes(self, standard: Floats) -> Floats:
        slopes = np.tile(self.fixed_slopes, (len(standard), 1))
        per_spread = standard[:, : self.basis.shape[1]] @ self.basis.T
        slopes[:, self.varying] = per_spread * (self.gain / self.spreads[self.varying])
        return slopes

    def objective(self, standard: float) -> float:
        return self.objective_scale * standard + self.scatter


@dataclass(frozen=True, eq=False)
class ScaledProblem:
    """point_of_row is −1 for a row of zero weight; radii are the points' bounds as sent."""

    points: Points
    units: Units
    point_of_row: Offsets
    radii: Floats
    constant_objective: float

    def in_tree_order(self) -> "ScaledProblem":
        order = tree_order(self.points.x, self.points.d)
        point_of_row = np.append(np.argsort(order), -1)[self.point_of_row]
        points, radii = self.points.take(order), self.radii[order]
        return replace(self, points=points, point_of_row=point_of_row, radii=radii)


def scale_problem(problem: Problem) -> ScaledProblem:
    counted = problem.weights > 0
    row_y, row_w = problem.y[counted], problem.weights[counted]
    x, point_of = distinct_rows(problem.x[counted])
    level = _mean(row_y, row_w)
    w = np.bincount(point_of, row_w).astype(float)
    y = np.bincount(point_of, row_w * (row_y - level)) / w
    radii = np.full(len(x), np.inf)
    np.minimum.at(radii, point_of, problem.limits.radii[counted])
    scatter = 0.5 * float(row_w @ np.square(row_y - level - y[point_of]))

    units, standard_x = _choose_units(problem, x, y, w, level, scatter)
    d = standard_x.shape[1]
    padded_x = np.pad(standard_x, ((0, 0), (0, -d % LANES)))
    allowed = slope_set(problem.limits, radii, units, padded_x.shape[1])
    w = np.maximum(w / w.mean(), LIGHTEST)
    points = Points(padded_x, y / units.gain, w, d, allowed, 0.0, np.zeros(padded_x.shape[1]))

    point_of_row = np.full(len(problem.x), -1)
    point_of_row[counted] = point_of
    constant_objective = 0.5 * float(row_w @ np.square(row_y - level))
    return ScaledProblem(points, units, point_of_row, radii, constant_objective).in_tree_order()


def distinct_rows(x: Floats) -> tuple[Floats, Offsets]:
    """The distinct rows in lexical order, and which of them each row is."""
    order = np.argsort(x[:, 0])
    if (np.diff(x[order, 0]) == 0).any():
        order = np.lexsort(x.T[::-1])
    ordered = x[order]
    is_new = np.concatenate([[True], (ordered[1:] != ordered[:-1]).any(axis=1)])
    point_of = np.empty(len(x), np.int64)
    point_of[order] = np.cumsum(is_new) - 1
    return ordered[is_new], point_of


def _mean(values: Floats, weights: Floats) -> float:
    """Taken about the first value, so that it is exact for a constant."""
    return float(values[0] + weights @ (values - values[0]) / weights.sum())


def _choose_units(
    problem: Problem, x: Floats, y: Floats, w: Floats, level: float, scatter: float
) -> tuple[Units, Floats]:
    limits = problem.limits
    centre = x[0] + (x - x[0]).mean(axis=0)
    centred = x - centre
    spreads = np.sqrt(np.square(centred).mean(axis=0))
    varying = spreads > 0
    scaled = centred[:, varying] / spreads[varying]
    shares = w / w.sum()
    deviations = np.sqrt(shares @ np.square(centred - shares @ centred))
    deviations = np.maximum(deviations, LEAST_DEVIATION * spreads)
    basis = _basis(scaled, ~limits.is_bounded[varying], deviations[varying] / spreads[varying])
    # A shape may force more variation on the fit than y has.
    variation = w @ (np.square(y) + np.square(centred @ limits.flattest)) / w.sum()
    size = float(np.sqrt(variation)) or 1.0
    gain = size if problem.spec.shape.curvature == "convex" else -size
    fixed = np.where(varying, 0.0, limits.flattest)
    scale = size * size * float(w.mean())
    units = Units(centre, spreads, deviations, varying, basis, fixed, level, gain, scale, scatter)
    return units, scaled @ basis


def _basis(scaled: Floats, is_free: Flags, metric: Floats) -> Floats:
    """Bounded columns come first and stay as they are, so that a box stays a box.

    The free ones are whitened: correlation then costs neither digits nor rounds.
    """
    identity = np.eye(len(is_free))
    if not is_free.any():
        return identity
    triangle = np.linalg.qr(scaled[:, is_free], mode="r") / np.sqrt(len(scaled))
    _, sizes, axes = np.linalg.svd(triangle, full_matrices=False)
    kept = sizes > DEPENDENT
    whitening = axes[kept].T / sizes[kept]
    if kept.sum() == is_free.sum():
        # Turning back keeps the axes near the columns, which suits the tree.
        whitening = whitening @ axes
    else:
        # Of the slopes that the points cannot tell apart, keep the least in the ridge's metric.
        weights = metric[is_free, np.newaxis]
        seen = np.linalg.qr(axes[kept].T / weights).Q
        whitening = seen @ (seen.T @ (weights * whitening)) / weights
    return np.hstack([identity[:, ~is_free], identity[:, is_free] @ whitening])


def slope_set(limits: SlopeLimits, radii: Floats, units: Units, width: int) -> SlopeSet:
    bounded = limits.is_bounded & units.varying
    stretch = units.basis[bounded[units.varying]].sum(axis=1)  # Each row has one entry.
    count, per_unit = int(bounded.sum()), units.spreads[bounded] / units.gain / stretch
    columns = np.tile([[-np.inf], [np.inf], [1.0]], width)
    ends = limits.lower[bounded] * per_unit, limits.upper[bounded] * per_unit
    columns[LOWER, :count], columns[UPPER, :count] = np.minimum(*ends), np.maximum(*ends)
    if count and np.isfinite(radii[0]):
        scales = 1 / np.abs(per_unit)
        columns[SCALE, :count] = scales / scales.max()
        radii = _radii_left(radii, units.fixed_slopes, limits.power) / scales.max()
    return SlopeSet(columns, limits.power, radii, count == 0)


def _radii_left(radii: Floats, fixed_slopes: Floats, power: float) -> Floats:
    """What the slopes that a box forces on constant columns leave of each ball."""
    used = float(np.linalg.norm(fixed_slopes, power))
    if power == np.inf or used == 0:
        return radii
    left = np.maximum(radii - used, 0)
    return left if power == 1 else np.sqrt(left * (radii + used))
