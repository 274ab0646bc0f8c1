"""The regressions that the smooth fit is set beside. Each takes data and returns its function."""

import warnings

import numpy as np
from sklearn.ensemble import HistGradientBoostingRegressor
from sklearn.exceptions import ConvergenceWarning
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.gaussian_process.kernels import ConstantKernel, Matern, WhiteKernel
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from benchmarks.problems import Data, Function


def line(data: Data) -> Function:
    return LinearRegression().fit(data.x, data.y).predict


def gaussian_process(data: Data) -> Function:
    """Matérn 5/2 with a length for each standardised column, and white noise. No restarts."""
    kernel = ConstantKernel() * Matern(np.ones(data.x.shape[1]), nu=2.5) + WhiteKernel(0.1)
    model = make_pipeline(StandardScaler(), GaussianProcessRegressor(kernel, normalize_y=True))
    # An idle column's length rightly runs to its bound, which scikit-learn warns of.
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        return model.fit(data.x, data.y).predict


def monotone_boosting(data: Data) -> Function:
    """Boosted trees with the default settings, increasing in the columns that the shape names."""
    signs = [int(column in data.shape.get("increasing", [])) for column in range(data.x.shape[1])]
    model = HistGradientBoostingRegressor(monotonic_cst=signs, random_state=0)
    return model.fit(data.x, data.y).predict
