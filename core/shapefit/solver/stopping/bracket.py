"""The optimum, bracketed by the best function and the best dual value seen so far."""

import numpy as np

from shapefit.solver.prepare.scaling import ScaledProblem
from shapefit.solver.separation.envelope import Envelope

# A fit that is nearly exact is judged against this share of the best constant's objective.
GAP_FLOOR = 1e-6


def relative_gap(objective: float, lower_bound: float, constant_objective: float) -> float:
    scale = max(objective, GAP_FLOOR * constant_objective)
    return max(objective - lower_bound, 0.0) / scale if scale > 0 else 0.0


class Bracket:
    """Both ends are in the solver's units; the gap is the one that the caller will see."""

    def __init__(self, standard: ScaledProblem, first: Envelope) -> None:
        self._standard = standard
        self.best = first.centred(standard.points)
        self.upper = self.best.objective(standard.points)
        self.lower = 0.0

    @property
    def gap(self) -> float:
        return self.gap_at(self.upper)

    def gap_at(self, upper: float) -> float:
        """The gap of a function with this objective."""
        units, constant_objective = self._standard.units, self._standard.constant_objective
        return relative_gap(units.objective(upper), units.objective(self.lower), constant_objective)

    def allowance(self, gap: float) -> float:
        """The difference of the two ends that makes this gap."""
        units, floor = self._standard.units, GAP_FLOOR * self._standard.constant_objective
        return gap * max(units.objective(self.upper), floor) / units.objective_scale

    def offer_function(self, envelope: Envelope) -> None:
        points = self._standard.points
        envelope = envelope.centred(points)
        if (objective := envelope.objective(points)) < self.upper:
            self.best, self.upper = envelope, objective

    def offer_bound(self, bound: float) -> None:
        if np.isfinite(bound):
            self.lower = max(self.lower, bound)
