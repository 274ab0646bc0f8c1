"""From the solver's best planes to the model that is served, in the caller's units."""

import numpy as np

from shapefit.arrays import Floats
from shapefit.model import Fitted, Model
from shapefit.problem import Problem
from shapefit.smoothing.evaluator import Evaluator
from shapefit.smoothing.spec import Smoothing
from shapefit.smoothing.tau import default_tau
from shapefit.solver.bracket import Envelope
from shapefit.solver.standard import Standard


def assemble(problem: Problem, standard: Standard, best: Envelope) -> tuple[Model, Fitted]:
    """Only planes that are highest at some point are kept."""
    units, point_of_row = standard.units, standard.point_of_row
    kept, plane_of_point = np.unique(best.highest, return_inverse=True)
    counted = point_of_row >= 0
    row_of_point = np.empty(len(best.theta), np.int64)
    row_of_point[point_of_row[counted]] = np.flatnonzero(counted)
    offsets = problem.x - units.centre

    # Changing units rounds the slopes, which must not take them over a bound.
    slopes = np.clip(units.slopes(best.slopes[kept]), problem.limits.lower, problem.limits.upper)
    heights = units.gain * best.theta[kept] - _dots(slopes, offsets[row_of_point[kept]])
    curvature = problem.spec.shape.curvature

    plane_of_row = plane_of_point[point_of_row]
    gradients = slopes[plane_of_row]
    values = units.level + (heights[plane_of_row] + _dots(gradients, offsets))
    tau = default_tau(problem.x, problem.y, problem.weights, gradients)
    model = Model(curvature, units.centre, units.level, heights, slopes, tau)
    if not counted.all():
        unseen = Evaluator(model).evaluate(problem.x[~counted], Smoothing(method="none"))
        values[~counted], gradients[~counted] = unseen.values, unseen.gradients
    return model, Fitted(values, problem.y - values, gradients)


def _dots(left: Floats, right: Floats) -> Floats:
    products: Floats = np.einsum("ij,ij->i", left, right)
    return products
