"""ConvexRegressor, by scikit-learn's own checks and as its users would use it."""

import pickle
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import parametrize_with_checks

from shapefit import ConvexRegressor
from tests.core import oracle
from tests.core.samples import noisy_bowl, problem_of


@parametrize_with_checks([ConvexRegressor(), ConvexRegressor(curvature="concave", ridge=0.1)])
def test_scikit_learns_checks(estimator, check):
    check(estimator)


def test_a_data_frames_columns_are_named_and_the_fit_is_the_oracles():
    x, y = noisy_bowl(40, 2)
    frame, weights = pd.DataFrame(x, columns=["capital", "labour"]), np.arange(1, 41)
    shape = {"increasing": ["labour"], "gradient_upper": np.array([0.5, 9])}
    fitted = ConvexRegressor(lipschitz=1, lipschitz_norm="inf", smoothing="none", **shape)
    fitted.fit(frame, y, sample_weight=weights)
    same = {"increasing": [1], "gradient_upper": [0.5, 9], "lipschitz": {"norm": "inf", "bound": 1}}
    assert_allclose(
        fitted.predict(frame), oracle.solve(problem_of(x, y, weights, **same)).values, atol=1e-3
    )
    assert fitted.gradient(frame)[:, 1].min() >= 0
    assert fitted.set_params(smoothing=None).hessian(frame).shape == (40, 2, 2)


def test_a_grid_search_in_a_pipeline_agrees_with_our_cross_validation():
    x, y = noisy_bowl(120, 3)
    grid = {"convexregressor__ridge": np.logspace(-6, 2, 5)}
    search = GridSearchCV(make_pipeline(StandardScaler(), ConvexRegressor()), grid).fit(x, y)
    assert search.best_params_ == {"convexregressor__ridge": pytest.approx(0.01)}
    assert 1e-3 <= ConvexRegressor(ridge="cv").fit(x, y).ridge_ <= 0.1


def test_a_fit_that_is_not_proven_warns():
    with pytest.warns(ConvergenceWarning, match="Time ran out"):
        ConvexRegressor(time_limit=1e-6).fit(*noisy_bowl(100, 2))


def test_without_scikit_learn_the_package_works_and_the_estimator_says_what_it_needs():
    script = "import sys; sys.modules['sklearn'] = None\n"
    script += "import shapefit.solver.fit; shapefit.ConvexRegressor"
    error = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stderr
    assert error.splitlines()[-1].startswith("ImportError: ConvexRegressor needs scikit-learn")


def test_a_smooth_estimator_survives_a_pickle_with_its_intervals_and_hull():
    x = np.linspace(-1, 1, 101)[:, np.newaxis]
    y = np.random.default_rng(0).normal(x[:, 0] ** 2, 0.05)
    model = pickle.loads(pickle.dumps(ConvexRegressor(smooth=True, max_planes=3).fit(x, y)))
    assert model.hessian([[0.2]]).item() == pytest.approx(2, abs=0.4)
    ends = model.intervals([[0.5]], 0.95)
    assert 0.8 < ends.gradients_lower.item() < 1 < ends.gradients_upper.item() < 1.2
    assert model.hull_distance([[0], [2]]) == pytest.approx([0, 1 / x.std()])
    assert (model.report_.status, len(model.model_.heights)) == ("converged", 3)
