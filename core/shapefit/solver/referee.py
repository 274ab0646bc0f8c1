"""Judges every method's iterates alike: scans them, brackets the optimum, and says when to stop."""

from functools import cached_property

import numpy as np

from shapefit.solver.bracket import Bracket
from shapefit.solver.certificate import lower_bound
from shapefit.solver.envelope import as_scanned, lowered, within_each_radius
from shapefit.solver.kkt import Residuals, residuals
from shapefit.solver.monitor import Monitor
from shapefit.solver.points import Iterate
from shapefit.solver.scan import Scan, scan
from shapefit.solver.standard import Standard
from shapefit.solver.start import best_plane
from shapefit.solver.tree import Tree, build_tree
from shapefit.solver.tune import T
from shapefit.spec import SolverOptions

# A solve has stalled when this many rounds have not taken a twentieth off what it stops on.
STALLED_ROUNDS = 60
HEADWAY = 0.95
# The share of the gap's tolerance that is left for merging the model's planes.
SPARE = 0.15


class Referee:
    def __init__(self, standard: Standard, options: SolverOptions, monitor: Monitor) -> None:
        self.monitor = monitor
        self.tolerance = options.tolerance_for(len(standard.points.y))
        self.wants_gap = options.stop == "gap"
        self._aim = self.tolerance * (1 - SPARE if self.wants_gap else 1)
        self.seed = options.seed
        self.bracket = Bracket(standard, best_plane(standard.points))
        self.residuals = Residuals(0.0, 0.0, 0.0)
        self.is_finished = False
        self._points, self._basis = standard.points, standard.units.basis
        self._record, self._record_round = np.inf, 0

    @cached_property
    def tree(self) -> Tree:
        return build_tree(self._points.x, self._points.d)

    def review(self, now: Iterate, per_plane: int = 0) -> Scan:
        """End a round. What only the other stopping rule needs is left to the last one."""
        with self.monitor.phase("scan"):
            found = scan(self.tree, self._points.x, now.theta, now.slopes, per_plane)
        if not self._points.has_many_radii:
            self.bracket.offer_function(as_scanned(now.theta, now.slopes, found))
        distance = self._prove(now, found) if self.wants_gap else self._measure(now, found)
        self.is_finished = (
            distance <= self._aim or self._has_stalled(distance) or self.monitor.is_out_of_time()
        )
        if self.is_finished and self.wants_gap:
            self._measure(now, found)
        if self.is_finished and self.bracket.gap > self.tolerance:
            self._prove(now, found, is_last=True)
        self.monitor.end_round(self.bracket.gap)
        if T.log:
            n = len(now.theta)
            self._measure(now, found)
            print(
                f"{self.monitor.rounds:3} t={self.monitor.seconds:6.2f} up={self.bracket.upper:.9g} th={self._points.objective(now.theta):.9g} lb={lower_bound(self._points, now):.9g} gap={self.bracket.gap:.1e} kkt={self.residuals.kkt:.1e} m={len(now.pairs.u) / n:.1f} act={(now.pairs.u > 0).sum() / n:.1f} nt={self.monitor.newton_steps} ev={T.count['evals']} cg={T.count['cg']} viol={found.overshoot.max():.1e} steep={np.abs(now.slopes).max():.1e}",
                flush=True,
            )
        return found

    def _prove(self, now: Iterate, found: Scan, is_last: bool = False) -> float:
        with self.monitor.phase("certificate"):
            self.bracket.offer_bound(lower_bound(self._points, now))
        is_near = self.bracket.gap_at(self._points.objective(now.theta)) <= 3 * self.tolerance
        is_due = self.monitor.rounds % 8 == 7
        if self.bracket.gap > self._aim and (is_near or is_due or is_last):
            with self.monitor.phase("repair"):
                self._offer_repaired(now, found)
        return self.bracket.gap

    def _offer_repaired(self, now: Iterate, found: Scan) -> None:
        """A better function than the plain maximum, for the price of another pass over all pairs."""
        if self._points.has_many_radii:
            repaired = within_each_radius(self._points, now.theta, now.slopes, self.monitor)
        else:
            repaired = lowered(self._points, self.tree, now.theta, now.slopes, found)
        self.bracket.offer_function(repaired)

    def _measure(self, now: Iterate, found: Scan) -> float:
        with self.monitor.phase("residuals"):
            self.residuals = residuals(self._points, self._basis, now, found)
        return self.residuals.kkt

    def _has_stalled(self, distance: float) -> bool:
        if distance < HEADWAY * self._record:
            self._record, self._record_round = distance, self.monitor.rounds
        return self.monitor.rounds - self._record_round >= STALLED_ROUNDS
