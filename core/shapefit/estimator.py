"""A scikit-learn estimator on the same solver, with no server. It needs the `sklearn` extra."""

import warnings
from collections.abc import Sequence
from numbers import Real
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, validate_data

from shapefit.arrays import Floats
from shapefit.fitting import fit
from shapefit.problem import pose
from shapefit.smoothing.evaluator import Evaluation, Evaluator
from shapefit.smoothing.spec import Method, Smoothing
from shapefit.spec import Curvature, FitSpec, Norm, Shape


class ConvexRegressor(RegressorMixin, BaseEstimator):  # type: ignore[misc]
    """Least squares over the convex, or concave, functions of a shape.

    The parameters are the fields of a job and of a query, and mean the same. Columns are named by
    index, or by name if X is a data frame. `smoothing`, `tau` and `temperature` can be changed
    after fitting.

    Fitting sets `model_`, `fitted_`, `report_`, `ridge_`, `cross_validation_` and `warnings_`.
    """

    def __init__(
        self,
        *,
        curvature: Curvature = "convex",
        increasing: Sequence[int | str] = (),
        decreasing: Sequence[int | str] = (),
        gradient_lower: Sequence[float | None] | None = None,
        gradient_upper: Sequence[float | None] | None = None,
        lipschitz: float | Sequence[float] | Literal["local", "cv"] | None = None,
        lipschitz_norm: Norm = "2",
        neighbours: int = 5,
        ridge: float | Literal["cv"] = 0.0,
        tolerance: float | None = None,
        time_limit: float = 3600.0,
        smoothing: Method | None = None,
        tau: float | Sequence[float] | None = None,
        temperature: float | None = None,
    ) -> None:
        self.curvature = curvature
        self.increasing = increasing
        self.decreasing = decreasing
        self.gradient_lower = gradient_lower
        self.gradient_upper = gradient_upper
        self.lipschitz = lipschitz
        self.lipschitz_norm = lipschitz_norm
        self.neighbours = neighbours
        self.ridge = ridge
        self.tolerance = tolerance
        self.time_limit = time_limit
        self.smoothing = smoothing
        self.tau = tau
        self.temperature = temperature

    def fit(self, X: ArrayLike, y: ArrayLike, sample_weight: ArrayLike | None = None) -> Self:
        self._smoothing()  # A bad one is better refused before the work.
        X, y = validate_data(self, X, y, y_numeric=True, dtype=np.float64)
        if isinstance(sample_weight, Real):
            sample_weight = np.full(np.shape(y), sample_weight)
        result = fit(pose(X, y, sample_weight, self._spec()))
        self.model_, self.fitted_, self.report_ = result.model, result.fitted, result.report
        self.ridge_, self.cross_validation_ = result.ridge, result.cross_validation
        self.warnings_, self._evaluator = result.warnings, Evaluator(result.model)
        if result.report.status != "optimal":
            warnings.warn(" ".join(result.warnings), ConvergenceWarning, stacklevel=2)
        return self

    def predict(self, X: ArrayLike) -> Floats:
        return self._evaluate(X).values

    def gradient(self, X: ArrayLike) -> Floats:
        """A row of slopes for each row of X."""
        return self._evaluate(X).gradients

    def hessian(self, X: ArrayLike) -> Floats:
        """A matrix of second derivatives for each row of X, by default of softmax smoothing."""
        return self._evaluate(X, with_hessians=True).hessians

    def _evaluate(self, X: ArrayLike, with_hessians: bool = False) -> Evaluation:
        check_is_fitted(self)
        points = validate_data(self, X, reset=False, dtype=np.float64)
        return self._evaluator.evaluate(points, self._smoothing(), with_hessians)

    def __getstate__(self) -> dict[str, Any]:
        """The evaluator's layout is private, and may differ in the release that unpickles."""
        state = super().__getstate__()
        return {name: value for name, value in state.items() if name != "_evaluator"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        if "model_" in state:
            self._evaluator = Evaluator(self.model_)

    def _smoothing(self) -> Smoothing:
        return Smoothing(method=self.smoothing, **self._plain("tau", "temperature"))

    def _spec(self) -> FitSpec:
        shape = self._plain(*Shape.model_fields)
        if self.lipschitz is not None:
            ball = {"bound": shape["lipschitz"], "norm": str(self.lipschitz_norm)}
            shape["lipschitz"] = ball | self._plain("neighbours")
        names = getattr(self, "feature_names_in_", None)
        solver = self._plain("tolerance", "time_limit")
        fields = {"columns": _plain(names), "shape": shape, "solver": solver}
        return FitSpec.model_validate(fields | self._plain("ridge"))

    def _plain(self, *names: str) -> dict[str, Any]:
        return {name: _plain(getattr(self, name)) for name in names}


def _plain(value: Any) -> Any:
    """NumPy's numbers and arrays, as a grid search gives them, become Python's."""
    if isinstance(value, list | tuple | range):
        return [_plain(entry) for entry in value]
    return value.tolist() if hasattr(value, "tolist") else value
