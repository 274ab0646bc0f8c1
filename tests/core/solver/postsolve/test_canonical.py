"""Of the slopes that the fitted values allow, each row has the one nearest to the linear fit's."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import nnls

from shapefit.fitting import fit
from shapefit.smoothing.evaluator import Evaluator
from shapefit.smoothing.spec import Smoothing
from tests.core import oracle
from tests.core.samples import awkward_data, binding_shapes, in_unlike_units, noisy_bowl, problem_of


def assert_nearest(problem, result):
    """Each slope is the projection of β: β − ξ lies in the normal cone of the active pairs."""
    deviations, beta = oracle.linear_fit(problem)
    sign, unit, used = result.model.sign, problem.y.std(), problem.weights > 0
    x = (problem.x[used] - problem.x[0]) / np.where(deviations > 0, deviations, np.inf)
    values = sign * result.fitted.values[used] / unit
    slopes, beta = (
        sign * part * deviations / unit for part in (result.fitted.gradients[used], beta)
    )
    for point, value, slope in zip(x, values, slopes, strict=True):
        is_active = values - value - (x - point) @ slope < 1e-7
        assert nnls((x[is_active] - point).T, beta - slope, maxiter=10**4)[1] < 1e-5


@pytest.mark.parametrize("curvature", ["convex", "concave"])
@pytest.mark.parametrize(("rows", "width"), [(200, 1), (300, 2), (300, 4), (500, 10), (150, 40)])
def test_no_slope_can_come_nearer(rows, width, curvature):
    x, y = noisy_bowl(rows, width)
    x = x @ np.triu(np.ones((width, width))) * np.logspace(0, 3, width)
    weights = np.random.default_rng(0).uniform(0.2, 3, rows)
    problem = problem_of(x, y if curvature == "convex" else -y, weights, curvature=curvature)
    assert_nearest(problem, fit(problem))


@pytest.mark.parametrize(
    "name",
    ["repeated rows", "grid", "binary column", "copied column", "more columns than rows"],
)
def test_on_awkward_data(name):
    problem = problem_of(*awkward_data()[name])
    assert_nearest(problem, fit(problem))


@pytest.mark.parametrize("name", ["box", "lipschitz 2, monotone", "lipschitz inf by row, box"])
def test_within_limits_they_are_those_of_a_vanishing_ridge(name):
    (x, y), limits = in_unlike_units(30), binding_shapes(30)[name]
    plain, with_ridge = (
        fit(problem_of(x, y, solver={"tolerance": 1e-10}, ridge=ridge, **limits)).fitted.gradients
        for ridge in (0, 1e-6)
    )
    assert_allclose(plain * x.std(axis=0), with_ridge * x.std(axis=0), atol=2e-3 * y.std())


def test_at_a_corner_of_one_column_it_is_the_linear_fits():
    x, y = np.array([-1.0, 0, 2]), np.array([1.0, 0, 4])
    slopes = fit(problem_of(x, y)).fitted.gradients[:, 0]
    assert_allclose(slopes, [-1, np.polyfit(x, y, 1)[0], 2])


@pytest.mark.parametrize(("rows", "width"), [(150, 2), (150, 4), (100, 12)])
def test_order_seed_and_method_change_no_prediction(rows, width):
    (x, y), far = noisy_bowl(rows, width), np.random.default_rng(1).uniform(-1.5, 1.5, (500, width))

    def predictions(order, **solver):
        result = fit(problem_of(x[order], y[order], solver=solver | {"tolerance": 1e-9}))
        return Evaluator(result.model).evaluate(far, Smoothing(method="none")).values

    first = predictions(np.arange(rows))
    assert_allclose(predictions(np.arange(rows)[::-1], seed=7), first, rtol=1e-3, atol=1e-3)
    assert_allclose(predictions(np.arange(rows), method="proxalm"), first, rtol=1e-3, atol=1e-3)
