"""The primal and dual bounds that bracket the optimum, and the duality gap between them."""

import numpy as np

from shapefit.solver.prepare.scaling import ScaledProblem
from shapefit.solver.separation.envelope import Envelope

# A fit that is nearly exact is judged against this share of the best constant's objective.
GAP_FLOOR = 1e-6


def relative_gap(objective: float, lower_bound: float, constant_objective: float) -> float:
    """The duality gap over the objective, or over a floor where the fit is nearly exact."""
    scale = max(objective, GAP_FLOOR * constant_objective)
    return max(objective - lower_bound, 0.0) / scale if scale > 0 else 0.0


class Bracket:
    """The best feasible function so far, its objective, and the best dual bound.

    Both bounds are in the solver's units; the gap is the one that the caller will see.
    """

    def __init__(self, scaled: ScaledProblem, initial: Envelope) -> None:
        self._scaled = scaled
        self.incumbent = initial.centred(scaled.points)
        self.primal_bound = self.incumbent.objective(scaled.points)
        self.dual_bound = 0.0

    @property
    def gap(self) -> float:
        """The incumbent's relative duality gap."""
        return self.gap_at(self.primal_bound)

    def gap_at(self, primal_bound: float) -> float:
        """The gap of a function with this objective."""
        scaling, constant_objective = self._scaled.scaling, self._scaled.constant_objective
        return relative_gap(
            scaling.objective(primal_bound), scaling.objective(self.dual_bound), constant_objective
        )

    def absolute_gap(self, gap: float) -> float:
        """The difference of the two bounds that makes this relative gap."""
        scaling, floor = self._scaled.scaling, GAP_FLOOR * self._scaled.constant_objective
        return gap * max(scaling.objective(self.primal_bound), floor) / scaling.objective_scale

    def update_primal(self, envelope: Envelope) -> None:
        """Make this function the incumbent if, once centred, its objective is lower."""
        points = self._scaled.points
        envelope = envelope.centred(points)
        if (objective := envelope.objective(points)) < self.primal_bound:
            self.incumbent, self.primal_bound = envelope, objective

    def update_dual(self, bound: float) -> None:
        """Keep this dual bound if it is finite and higher."""
        if np.isfinite(bound):
            self.dual_bound = max(self.dual_bound, bound)
