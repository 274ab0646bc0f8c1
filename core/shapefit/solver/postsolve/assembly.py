"""From the solver's best planes to the model that is served, in the caller's units."""

import numpy as np

from shapefit.arrays import Floats, Offsets, row_dots
from shapefit.model import Fitted, Model
from shapefit.problem import Problem
from shapefit.shapes.limits import TOUCHING, SlopeLimits
from shapefit.smoothing.defaults import default_tau, default_temperature
from shapefit.smoothing.evaluator import Evaluator
from shapefit.smoothing.spec import Smoothing
from shapefit.solver.prepare.scaling import ScaledProblem
from shapefit.solver.separation.envelope import Envelope


def assemble(
    problem: Problem, standard: ScaledProblem, best: Envelope, kept: Offsets
) -> tuple[Model, Fitted]:
    """`kept` lists the planes to store, in order. It holds each that is highest somewhere."""
    units, point_of_row = standard.units, standard.point_of_row
    plane_of_point = np.searchsorted(kept, best.highest)
    counted, offsets = point_of_row >= 0, problem.x - units.centre
    row_of_point = np.empty(len(best.theta), np.int64)
    row_of_point[point_of_row[counted]] = np.flatnonzero(counted)
    radii = standard.radii[kept]
    np.minimum.at(radii, plane_of_point, standard.radii)

    slopes = _within(problem.limits, radii, units.slopes(best.slopes[kept]))
    heights = units.gain * best.theta[kept] - row_dots(slopes, offsets[row_of_point[kept]])
    plane_of_row = plane_of_point[point_of_row]
    gradients = slopes[plane_of_row]
    values = units.level + (heights[plane_of_row] + row_dots(gradients, offsets))
    model = Model(
        problem.spec.shape.curvature,
        units.centre,
        units.level,
        heights,
        slopes,
        default_tau(problem.x, problem.y, problem.weights, gradients),
        default_temperature(problem.y, problem.weights, len(heights)),
        problem.x[counted].min(axis=0),
        problem.x[counted].max(axis=0),
    )
    if not counted.all():
        unseen = Evaluator(model).evaluate(problem.x[~counted], Smoothing(method="none"))
        values[~counted], gradients[~counted] = unseen.values, unseen.gradients
    return model, Fitted(values, problem.y - values, gradients, problem.x)


def _within(limits: SlopeLimits, radii: Floats, slopes: Floats) -> Floats:
    """The change of units rounds the slopes, which must not take them over a bound."""
    if limits.power == np.inf:
        slopes = np.clip(slopes, -radii[:, np.newaxis], radii[:, np.newaxis])
    else:
        flattest, radii = limits.flattest, radii * TOUCHING
        least = np.linalg.norm(flattest, limits.power)
        norms = np.linalg.norm(slopes, limits.power, axis=1)
        over = (norms > radii) & (norms > least)
        share = np.maximum(radii[over] - least, 0) / (norms[over] - least)
        slopes[over] = flattest + share[:, np.newaxis] * (slopes[over] - flattest)
    return np.clip(slopes, limits.lower, limits.upper) + 0.0  # Adding zero turns −0 into 0.
