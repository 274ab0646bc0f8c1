"""Judges every method's iterates alike: scans them, brackets the optimum, and says when to stop."""

from functools import cached_property

import numpy as np

from shapefit.arrays import Flags
from shapefit.solver.bracket import Bracket
from shapefit.solver.certificate import certify
from shapefit.solver.envelope import as_scanned, lowered, within_each_radius
from shapefit.solver.kkt import Residuals, measure_residuals
from shapefit.solver.monitor import Monitor
from shapefit.solver.points import Iterate
from shapefit.solver.scan import Scan, scan
from shapefit.solver.standard import Standard
from shapefit.solver.start import best_plane
from shapefit.solver.tree import Tree, build_tree
from shapefit.spec import SolverOptions

# A solve has stalled when this many rounds have not taken a twentieth off what it stops on.
STALLED_ROUNDS = 60
HEADWAY = 0.95
# The share of the gap's tolerance that is left for merging the model's planes.
SPARE = 0.15
# Far from the end, a repair only keeps the progress and a hurried model fresh.
ROUNDS_BETWEEN_REPAIRS = 8


class Referee:
    """`lagging` marks the planes whose slopes are too slow for the stopping rule."""

    def __init__(self, standard: Standard, options: SolverOptions, monitor: Monitor) -> None:
        self.monitor = monitor
        self.tolerance = options.tolerance_for(len(standard.points.y))
        self.wants_gap = options.stop == "gap"
        self.seed = options.seed
        self.bracket = Bracket(standard, best_plane(standard.points))
        self.lagging: Flags = np.zeros(len(standard.points.y), bool)
        self.is_finished = False
        self.residuals: Residuals | None = None
        self._points, self._basis = standard.points, standard.units.basis
        self._aim = self.tolerance * (1 - SPARE if self.wants_gap else 1)
        self._record, self._record_round = np.inf, 0
        self._unmeasured: tuple[Iterate, Scan] | None = None

    @cached_property
    def tree(self) -> Tree:
        return build_tree(self._points.x, self._points.d)

    def review(self, now: Iterate, per_plane: int = 0) -> Scan:
        """End a round. What only the other stopping rule needs is left to the last one."""
        found = scan(self.tree, now.theta, now.slopes, self.monitor, per_plane)
        self._unmeasured = now, found
        if not self._points.has_many_radii:
            self.bracket.offer_function(as_scanned(now.theta, now.slopes, found))
        distance = self._prove(now, found) if self.wants_gap else self._measure(now, found)
        is_over = self._has_stalled(distance) or self.monitor.is_out_of_time()
        self.is_finished = distance <= self._aim or is_over
        if self.is_finished and self.bracket.gap > self.tolerance:
            self._prove(now, found)
        self.monitor.end_round(self.bracket.gap)
        return found

    def conclude(self) -> None:
        if self._unmeasured:
            self._measure(*self._unmeasured)

    def _prove(self, now: Iterate, found: Scan) -> float:
        bracket = self.bracket
        with self.monitor.phase("certificate"):
            certificate = certify(self._points, now)
            bracket.offer_bound(certificate.lower_bound)
        self.lagging = certificate.losses > bracket.allowance(self._aim) / len(now.theta)
        is_near = bracket.gap_at(self._points.objective(now.theta)) <= 3 * self.tolerance
        is_due = (self.monitor.rounds + 1) % ROUNDS_BETWEEN_REPAIRS == 0
        if bracket.gap > self._aim and (is_near or is_due or self.is_finished):
            self._offer_repaired(now, found)
        return bracket.gap

    def _offer_repaired(self, now: Iterate, found: Scan) -> None:
        """A better function than the plain maximum, for another pass over all pairs."""
        if self._points.has_many_radii:
            repaired = within_each_radius(self._points, now.theta, now.slopes, self.monitor)
        else:
            repaired = lowered(self.tree, now.theta, now.slopes, found, self.monitor)
        self.bracket.offer_function(repaired)

    def _measure(self, now: Iterate, found: Scan) -> float:
        with self.monitor.phase("residuals"):
            self.residuals = residuals = measure_residuals(self._points, self._basis, now, found)
            self._unmeasured = None
        self.lagging = np.full(len(now.theta), residuals.in_slopes >= residuals.kkt)
        return residuals.kkt

    def _has_stalled(self, distance: float) -> bool:
        if distance < HEADWAY * self._record:
            self._record, self._record_round = distance, self.monitor.rounds
        return self.monitor.rounds - self._record_round >= STALLED_ROUNDS
