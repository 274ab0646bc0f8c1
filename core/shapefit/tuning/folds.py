"""One fold of a cross-validation: a rough fit that follows a path, and the rows held out of it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Flags, Floats, Offsets, row_dots
from shapefit.monitor import Monitor
from shapefit.problem import Problem
from shapefit.smoothing.batch import answer_unsmoothed
from shapefit.smoothing.scan import tile_planes
from shapefit.solver.iterate import Iterate
from shapefit.solver.methods.cgm import rough_round, start
from shapefit.solver.methods.schedule import CLOSE, Schedule
from shapefit.solver.points import Points
from shapefit.solver.prepare.coarse import coarsen
from shapefit.solver.prepare.ridge import linear_slope
from shapefit.solver.prepare.scaling import ScaledProblem, distinct_rows
from shapefit.solver.separation.envelope import Envelope, as_scanned
from shapefit.solver.separation.tree import build_tree, tree_order

FOLDS = 5
# More held-out points than this would tell little more, so on large data fewer folds are fitted.
ENOUGH_POINTS, FEWEST_FOLDS = 2500, 2
# On a line, more points than this are fitted as the means of their groups, which loses little.
MOST_POINTS_ON_A_LINE = 800
# A fit is good enough once its planes' overshoot has this share of the least error of prediction.
SETTLED = 1e-3
MOST_ROUNDS = 8
PRODUCTS_A_SLICE = 10**9

# Gives the points their parameter's value.
Setting = Callable[[Points, float], Points]


class Rows(NamedTuple):
    """The rows that count, in the solver's units. Their order follows from their values alone."""

    point: Offsets
    y: Floats
    w: Floats

    def take(self, which: Flags) -> "Rows":
        return Rows(self.point[which], self.y[which], self.w[which])


def deal(problem: Problem, standard: ScaledProblem) -> list["Fold"]:
    counted, units = standard.point_of_row >= 0, standard.units
    y, w = (problem.y[counted] - units.level) / units.gain, problem.weights[counted]
    order = np.lexsort((w, problem.y[counted], distinct_rows(problem.x[counted])[1]))
    w = np.maximum(w / w.sum() * len(standard.points.y), standard.points.w.min() / len(w))
    rows = Rows(standard.point_of_row[counted][order], y[order], w[order])
    fold_of_row = np.random.default_rng(0).permutation(len(order)) % FOLDS
    enough = -(-FOLDS * ENOUGH_POINTS // len(standard.points.y))
    count = min(FOLDS, len(order), max(enough, FEWEST_FOLDS))
    return [Fold(standard, rows, fold_of_row == fold) for fold in range(count)]


class Fold:
    def __init__(self, standard: ScaledProblem, rows: Rows, is_held: Flags) -> None:
        n, d = len(standard.points.y), standard.points.d
        kept, self.held = rows.take(~is_held), rows.take(is_held)
        w = np.bincount(kept.point, kept.w, n).astype(float)
        sums = np.bincount(kept.point, kept.w * kept.y, n)
        seen = np.flatnonzero(w)
        seen = seen[tree_order(standard.points.x[seen], d)]
        points = standard.points._replace(y=sums / np.where(w, w, 1), w=w).take(seen)
        while d == 1 and len(points.y) > MOST_POINTS_ON_A_LINE:
            points = coarsen(points).points
        self._points = points._replace(beta=linear_slope(points))
        self._tree = build_tree(points.x, d)
        asked, self._asked_of_row = np.unique(self.held.point, return_inverse=True)
        self._asked = standard.points.x[asked, :d]
        self._now: Iterate | None = None
        self._error = _variance(points.y - points.x @ self._points.beta, points.w)

    def squared_errors(self, setting: Setting, value: float, monitor: Monitor) -> Floats:
        """At the held-out rows, of a rough fit that starts from the one before."""
        points = setting(self._points, value)
        if self._now is None:
            now, schedule = start(points, self._tree, CLOSE, 0, monitor)
        else:
            now, schedule = self._now, Schedule(points, CLOSE, is_refining=True)
        for _ in range(MOST_ROUNDS):
            now, found = rough_round(points, self._tree, now, schedule, monitor)
            is_settled = _variance(found.overshoot, points.w) <= SETTLED * self._error
            if is_settled or monitor.is_out_of_time():
                break
        self._now = now
        envelope = as_scanned(now.theta, now.slopes, found).centred(points)
        predictions = self._predict(envelope, monitor)
        monitor.end_fit()
        squares = np.square(predictions[self._asked_of_row] - self.held.y)
        self._error = min(self._error, float(np.average(squares, weights=self.held.w)))
        return squares

    def _predict(self, envelope: Envelope, monitor: Monitor) -> Floats:
        slopes = np.ascontiguousarray(envelope.slopes[:, : self._points.d])
        tiles = tile_planes(envelope.theta - row_dots(envelope.slopes, self._points.x), slopes)
        values, step = np.empty(len(self._asked)), 1 + PRODUCTS_A_SLICE // slopes.size
        for first in range(0, len(values), step):
            with monitor.phase("predict"):
                rows = slice(first, first + step)
                answer_unsmoothed(tiles, slopes, 1.0, 0.0, self._asked[rows].copy(), values[rows])
        return values


def _variance(values: Floats, w: Floats) -> float:
    return float(np.average(np.square(values - np.average(values, weights=w)), weights=w))
