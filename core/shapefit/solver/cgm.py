"""The outer loop: constraint generation, with one multiplier step and one scan a round."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from shapefit.solver.coarse import coarsen, is_worth_coarsening, refine
from shapefit.solver.monitor import Monitor
from shapefit.solver.pairs import renew
from shapefit.solver.points import Iterate, Points
from shapefit.solver.proxalm import multiplier_step
from shapefit.solver.referee import Referee
from shapefit.solver.scan import Scan, scan
from shapefit.solver.schedule import Penalties, schedule
from shapefit.solver.start import first_guess
from shapefit.solver.tree import Tree, build_tree
from shapefit.solver.tune import T


def solve_by_generation(points: Points, referee: Referee) -> None:
    now, steps = _start(points, referee.tree, referee)
    for penalties in steps:
        now = multiplier_step(points, now, penalties, referee.monitor)
        found = referee.review(now, T.per_plane)
        if referee.is_finished:
            return
        now = _add_breached_pairs(now, found, referee.monitor)


def _start(points: Points, tree: Tree, referee: Referee) -> tuple[Iterate, Iterator[Penalties]]:
    """An iterate with a first working set, and the penalties to go on with."""
    n, is_refining = len(points.y), is_worth_coarsening(points)
    if is_refining:
        with referee.monitor.phase("prepare"):
            coarse = coarsen(points)
        rough = _solve_roughly(coarse.points, referee)
        with referee.monitor.phase("prepare"):
            now = refine(coarse, rough, points)
    else:
        now = first_guess(points)
    with referee.monitor.phase("scan"):
        found = scan(tree, points.x, points.y if T.seed_y else now.theta, now.slopes, T.per_plane)
    # Neighbours in the tree's order hold a plane from close by, and strangers from afar.
    neighbours = np.minimum(np.arange(n)[:, np.newaxis] ^ np.arange(1, T.mates + 1), n - 1)
    strangers = np.random.default_rng(referee.seed).integers(0, n, (n, T.random))
    others = np.hstack([found.worst_points, neighbours, strangers], dtype=np.int32)
    now = _add_breached_pairs(now, found._replace(worst_points=others), referee.monitor)
    return now, schedule(referee.wants_gap, is_refining)


def _solve_roughly(points: Points, referee: Referee) -> Iterate:
    """A few rounds, with no certificate."""
    tree = build_tree(points.x, points.d)
    now, steps = _start(points, tree, referee)
    for penalties in islice(steps, T.coarse_end):
        now = multiplier_step(points, now, penalties, referee.monitor)
        with referee.monitor.phase("scan"):
            found = scan(tree, points.x, now.theta, now.slopes, T.per_plane)
        now = _add_breached_pairs(now, found, referee.monitor)
    return now


def _add_breached_pairs(now: Iterate, found: Scan, monitor: Monitor) -> Iterate:
    """For each plane the points that it overshoots most, and for each point its highest plane."""
    with monitor.phase("working_set"):
        return now._replace(pairs=renew(now.pairs, found.worst_points, found.highest, T.patience))
