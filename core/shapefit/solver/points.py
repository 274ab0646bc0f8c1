"""The problem as the solver sees it: distinct points, scaled, for a convex fit.

The solver's modules use the symbols of Lin, Sun and Toh (2021):

    θ_i, theta     the function's value at point i
    ξ_j, slopes    the slope of plane j, which passes through (x_j, θ_j)
    g_ij           θ_i − θ_j − ξ_j·(x_i − x_j), which must not be negative
    u_ij           the multiplier of that constraint
    Aᵀu, at_u      at point i, Σ_j (u_ij − u_ji), where g = Aθ + Bξ
    v_j            the multiplier that keeps ξ_j in its set D_j
    σ, sigma       the penalty of the augmented Lagrangian; plane j has σ_j
    ρ, ridge       the weight of the term ½ ρ Σ w_j ‖ξ_j − β‖²
    β, beta        the slope of the linear fit
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats, Indices, Offsets, row_dots
from shapefit.shapes.slope_set import SlopeSet


class Points(NamedTuple):
    """The scaled data, with the slopes' feasible set and the ridge term.

    Rows of x and of all slopes hold `d` numbers, then zeros up to a whole number of vectors.
    """

    x: Floats
    y: Floats
    w: Floats
    d: int
    allowed: SlopeSet
    ridge: float
    beta: Floats

    def take(self, rows: Offsets) -> "Points":
        """The same problem on these points, in this order."""
        allowed = self.allowed._replace(radii=self.allowed.radii[rows])
        return self._replace(x=self.x[rows], y=self.y[rows], w=self.w[rows], allowed=allowed)

    @property
    def has_varying_radii(self) -> bool:
        """Whether the Lipschitz bound differs from point to point."""
        return bool(self.allowed.radii.min() < self.allowed.radii.max())

    def loss(self, values: Floats) -> float:
        """Half the weighted sum of squared residuals."""
        return 0.5 * float(self.w @ np.square(values - self.y))

    def objective(self, values: Floats, slopes: Floats, planes: Indices | None = None) -> float:
        """The loss plus the ridge term.

        Point i has the slope of planes[i], or else of its own plane.
        """
        if not self.ridge:
            return self.loss(values)
        offsets = (slopes if planes is None else slopes[planes]) - self.beta
        return self.loss(values) + 0.5 * self.ridge * float(self.w @ row_dots(offsets, offsets))
