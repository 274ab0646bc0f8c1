"""`shapefit.fit` and its result, as a program with no service uses them."""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import shapefit
from shapefit.spec import FitSpec
from tests.core import oracle
from tests.core.samples import noisy_bowl, problem_of
from tests.processes import modules_loaded_by

X, Y = noisy_bowl(40, 2)
FRAME = pd.DataFrame(X, columns=["capital", "labour"])


def test_a_frame_with_weights_and_a_shape_gives_the_oracles_fit():
    shape = {"increasing": ["labour"], "gradient_upper": np.array([0.5, np.inf])}
    weights = np.arange(1, 41)
    result = shapefit.fit(FRAME, Y, weights=weights, shape=shape)
    truth = oracle.solve(problem_of(X, Y, weights, increasing=[1], gradient_upper=[0.5, None]))
    assert (result.report.status, result.columns) == ("optimal", ["capital", "labour"])
    assert_allclose(result.predict(X, smoothing="none"), truth.values, atol=1e-3)
    assert_array_equal(result.gradient(FRAME[["labour", "capital"]]), result.gradient(X))


def test_the_smoothing_of_the_absolute_value_is_hubers_function():
    x = np.linspace(-1, 1, 21)
    result, at = shapefit.fit(x, np.abs(x)), [0.05, 0.5, 2]
    assert_allclose(result.predict(at, tau=10), [0.0125, 0.45, 1.95], atol=1e-9)
    assert_allclose(result.gradient(at, tau=np.float64(10)), [[0.5], [1], [1]], atol=1e-9)
    assert_allclose(result.hessian(at, tau=10).ravel(), [10, 0, 0], atol=1e-9)
    assert result.evaluate(at).outside.tolist() == [False, False, True]


def test_it_takes_every_field_of_a_job():
    assert FitSpec.model_fields.keys() <= inspect.signature(shapefit.fit).parameters.keys()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"shape": {"increasing": ["land"]}}, "/shape/increasing/0: is not the name of a column"),
        ({"shape": {"curvature": "flat"}}, "/shape/curvature: must be 'convex' or 'concave'"),
        ({"solver": {"tolerence": 0.1}}, "/solver/tolerence: is not a known field"),
        ({"weights": [1, 2]}, "/weights: must hold one number for each of the 40 rows"),
    ],
)
def test_a_bad_option_is_refused_at_its_place(options, message):
    with pytest.raises(shapefit.InvalidInputError, match=message):
        shapefit.fit(FRAME, Y, **options)


def test_a_query_that_lacks_a_column_is_refused():
    with pytest.raises(shapefit.InvalidInputError, match="needs one column 'labour'"):
        shapefit.fit(FRAME, Y).predict({"capital": [1], "land": [1]})


def test_progress_is_told_and_can_end_the_fit():
    def give_up(progress):
        raise TimeoutError(progress)

    with pytest.raises(TimeoutError) as raised:
        shapefit.fit(X, Y, progress=give_up)
    assert isinstance(raised.value.args[0], shapefit.Progress)


def test_a_result_is_pickled_without_its_evaluator():
    result = shapefit.fit(X, Y, shape=shapefit.Shape(increasing=[0]))
    values, stored = result.predict(X), pickle.dumps(result)
    assert b"Evaluator" not in stored
    assert_array_equal(pickle.loads(stored).predict(X), values)


def test_importing_the_package_loads_nothing_heavy():
    assert not modules_loaded_by("import shapefit") & {"numpy", "numba", "pydantic", "sklearn"}


def test_all_names_can_be_imported_without_scikit_learn():
    script = (
        "import sys; sys.modules['sklearn'] = None; from shapefit import *; print(fit.__name__)"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "fit\n"
