"""The methods that hold all pairs reach the same optimum, with the same certificate."""

import numpy as np
import pytest

from shapefit.errors import InvalidInputError
from shapefit.fitting import fit
from shapefit.problem import MAX_POINTS_FOR_ALL_PAIRS
from tests.core.promises import assert_optimal, assert_sound
from tests.core.samples import awkward_data, binding_shapes, in_unlike_units, noisy_bowl, problem_of

ROWS = 18
SHAPES = {"free": {}} | binding_shapes(ROWS)
METHODS = {"proxalm": 1e-6, "sgs-admm": 1e-3}


def options(method):
    return {"method": method, "tolerance": METHODS[method]}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("name", SHAPES)
def test_every_shape(name, method):
    curvature = "concave" if len(name) % 2 else "convex"
    data, weights = in_unlike_units(ROWS, curvature), 1 + np.arange(ROWS) % 3
    problem = problem_of(*data, weights, options(method), curvature=curvature, **SHAPES[name])
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "name", ["repeated rows", "grid", "one column", "two rows", "zero weights"]
)
def test_awkward_data(name, method):
    problem = problem_of(*awkward_data()[name], options(method))
    assert_optimal(problem, fit(problem))


@pytest.mark.parametrize("method", METHODS)
def test_the_papers_stopping_rule(method):
    problem = problem_of(*noisy_bowl(150, 3), solver={"method": method, "stop": "kkt"})
    result, optimum = fit(problem), fit(problem_of(*noisy_bowl(150, 3))).report
    assert_sound(problem, result)
    assert result.report.kkt_residual <= 1e-4
    assert 0.8 * optimum.objective < result.report.lower_bound <= optimum.objective


def test_a_start_with_more_active_pairs_than_the_hessian_has_room_for():
    x, y = noisy_bowl(400, 2)
    problem = problem_of(x, -y, solver=options("proxalm"))
    objective = fit(problem).report.objective
    assert objective == pytest.approx(fit(problem_of(x, -y)).report.objective, rel=2e-6)


@pytest.mark.parametrize("method", METHODS)
def test_too_many_distinct_points_are_refused(method):
    x = np.arange(MAX_POINTS_FOR_ALL_PAIRS + 1.0)
    with pytest.raises(InvalidInputError, match=r"/solver/method.*6,000.*cgm-proxalm"):
        problem_of(x, x, solver={"method": method})
    assert len(problem_of(x % 50, x, solver={"method": method}).x) == len(x)
    assert len(problem_of(x, x, x, solver={"method": method}).x) == len(x)
