"""A fitted function, and what its fit leaves beside it."""

from dataclasses import dataclass, field

from shapefit.arrays import Floats
from shapefit.report import CrossValidation, Report
from shapefit.spec import Curvature


@dataclass(frozen=True, eq=False)
class Model:
    """A piecewise linear function, in the caller's units.

    f(x) = level + the max (convex) or min (concave) over j of heights_j + slopes_j·(x − centre).
    The centre and the level keep the planes' digits when the data lie far from zero.
    """

    curvature: Curvature
    """Whether the function is the planes' maximum (convex) or their minimum (concave)."""
    centre: Floats
    """The point from which x is measured."""
    level: float
    """The value from which the heights are measured."""
    heights: Floats
    """Each plane's value at the centre, less the level."""
    slopes: Floats
    """A row for each plane."""
    default_tau: Floats
    """The Moreau envelope's τ in each column, for a query that gives none."""
    default_temperature: float
    """The temperature of softmax smoothing, for a query that gives none."""
    x_min: Floats
    """Each column's least value among the rows of positive weight."""
    x_max: Floats
    """Each column's greatest value among them."""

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
    """The unsmoothed function at the rows sent, in their order."""

    values: Floats
    """f(x) at each row."""
    residuals: Floats
    """y − f(x)."""
    gradients: Floats
    """The canonical slope at each row."""
    x: Floats
    """The rows themselves."""


@dataclass(frozen=True, eq=False)
class Fit:
    """All that a fit produces."""

    model: Model
    """The function's planes."""
    fitted: Fitted
    """Its values, residuals and slopes at the rows."""
    report: Report
    """How near the optimum it is."""
    warnings: list[str]
    """What may be wrong with the fit, and what to ask for instead."""
    ridge: float = 0.0
    """The ridge as given, or as cross-validation chose it."""
    cross_validation: list[CrossValidation] = field(default_factory=list)
    """The curve of errors for each parameter that was given as `cv`."""
