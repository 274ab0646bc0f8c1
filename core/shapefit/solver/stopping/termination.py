"""Judges every method's iterates alike: scans them, brackets the optimum, and says when to stop."""

from functools import cached_property

import numpy as np

from shapefit.arrays import Flags
from shapefit.monitor import Monitor
from shapefit.solver.iterate import Iterate
from shapefit.solver.prepare.scaling import ScaledProblem
from shapefit.solver.prepare.start import best_plane
from shapefit.solver.separation.envelope import as_scanned, lowered, within_each_radius
from shapefit.solver.separation.scan import Scan, scan
from shapefit.solver.separation.tree import Tree, build_tree
from shapefit.solver.separation.working_set import no_pairs
from shapefit.solver.stopping.bracket import Bracket
from shapefit.solver.stopping.certificate import Certificate, certify, certify_with_ridge
from shapefit.solver.stopping.kkt import Residuals, measure_residuals
from shapefit.solver.subproblem.feasible_slopes import Frame, settle
from shapefit.spec import SolverOptions

# A solve has stalled when this many rounds have not taken a twentieth off what it stops on.
STALLED_ROUNDS = 60
HEADWAY = 0.95
# The share of the gap's tolerance that is left for merging the model's planes.
SPARE = 0.15
# Far from the end, a repair only keeps the progress and a hurried model fresh.
ROUNDS_BETWEEN_REPAIRS = 8
# Under this, a ridge may be too faint to make up for the rounding of the multipliers.
FAINT_RIDGE = 1e-8


class Termination:
    """`lagging` marks the planes whose slopes are too slow for the stopping rule."""

    def __init__(self, standard: ScaledProblem, options: SolverOptions, monitor: Monitor) -> None:
        self.monitor = monitor
        self.tolerance = options.tolerance_for(len(standard.points.y))
        self.wants_gap = options.stop == "gap"
        self.seed = options.seed
        self.bracket = Bracket(standard, best_plane(standard.points))
        self.lagging: Flags = np.zeros(len(standard.points.y), bool)
        self.is_finished = False
        self.latest_pairs = no_pairs(len(standard.points.y))
        self.residuals: Residuals | None = None
        self._points, self._basis = standard.points, standard.units.basis
        self._aim = self.tolerance * (1 - SPARE if self.wants_gap else 1)
        self._record, self._record_round, self._gap_per_breach = np.inf, 0, 0.0
        self._unmeasured: tuple[Iterate, Scan] | None = None

    @cached_property
    def tree(self) -> Tree:
        return build_tree(self._points.x, self._points.d)

    def review(self, now: Iterate, per_plane: int = 0) -> Scan:
        """End a round. What only the other stopping rule needs is left to the last one."""
        found = scan(self.tree, now.theta, now.slopes, self.monitor, per_plane)
        self._unmeasured, self.latest_pairs = (now, found), now.pairs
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
            certificate = self._certify(now)
            bracket.offer_bound(certificate.lower_bound)
        self.lagging = certificate.losses > bracket.allowance(self._aim) / len(now.theta)
        is_due = (self.monitor.rounds + 1) % ROUNDS_BETWEEN_REPAIRS == 0
        if bracket.gap > self._aim and (is_due or self.is_finished or self._is_near(now, found)):
            self._offer_repaired(now, found)
        return bracket.gap

    def _is_near(self, now: Iterate, found: Scan) -> bool:
        """Whether a repair may close the gap. With a ridge, the gap follows the mean breach."""
        bracket, objective = self.bracket, self._points.objective(now.theta, now.slopes)
        if not self._points.ridge:
            return bracket.gap_at(objective) <= 3 * self.tolerance
        is_close = abs(objective - bracket.lower) <= bracket.allowance(3 * self.tolerance)
        return is_close and self._gap_per_breach * found.breach.mean() <= 1.2 * self._aim

    def _certify(self, now: Iterate) -> Certificate:
        """The bound without the ridge term holds with it too."""
        points = self._points
        found = [certify(points, now)] if points.ridge < FAINT_RIDGE else []
        if points.ridge > FAINT_RIDGE**4:
            found.append(certify_with_ridge(points, now))
        return max(found, key=lambda certificate: certificate.lower_bound)

    def _offer_repaired(self, now: Iterate, found: Scan) -> None:
        """A better function than the plain maximum, for another pass over all pairs."""
        if self._points.has_many_radii:
            repaired = within_each_radius(self._points, now.theta, now.slopes, self.monitor)
        else:
            repaired = lowered(self.tree, now.theta, now.slopes, found, self.monitor)
        self.bracket.offer_function(repaired)
        if self._points.ridge:  # The highest plane's slope is not the one that costs least.
            frame = Frame(self._points, self.tree, np.eye(now.slopes.shape[1]))
            self.bracket.offer_function(settle(frame, repaired, now.pairs, self.monitor))
            self._gap_per_breach = self.bracket.gap / (found.breach.mean() or np.inf)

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
