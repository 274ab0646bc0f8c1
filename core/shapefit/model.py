"""A fitted function, and what its fit leaves beside it."""

from dataclasses import dataclass, field

from shapefit.arrays import Floats
from shapefit.report import CrossValidation, Report
from shapefit.spec import Curvature


@dataclass(frozen=True, eq=False)
class Model:
    """f(x) = level + the max (convex) or min (concave) over j of heights_j + slopes_j·(x − centre).

    All is in the caller's units. The centre and the level keep the planes' digits when the data
    lie far from zero. `x_min` and `x_max` give the range of the rows of positive weight.
    """

    curvature: Curvature
    centre: Floats
    level: float
    heights: Floats
    slopes: Floats
    default_tau: Floats
    default_temperature: float
    x_min: Floats
    x_max: Floats

    @property
    def sign(self) -> float:
        """The factor that makes the function convex."""
        return 1.0 if self.curvature == "convex" else -1.0

    @property
    def intercepts(self) -> Floats:
        """The planes' values at x = 0."""
        return self.level + (self.heights - self.slopes @ self.centre)


@dataclass(frozen=True, eq=False)
class Fitted:
    """The unsmoothed function at the rows sent, in their order. A residual is y − f(x)."""

    values: Floats
    residuals: Floats
    gradients: Floats
    x: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    model: Model
    fitted: Fitted
    report: Report
    warnings: list[str]
    ridge: float = 0.0
    """As given, or as cross-validation chose it."""
    cross_validation: list[CrossValidation] = field(default_factory=list)
