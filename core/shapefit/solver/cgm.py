"""The outer loop: constraint generation, with one multiplier step and one scan a round."""

import numpy as np

from shapefit.solver.coarse import coarsen, is_worth_coarsening, refine
from shapefit.solver.monitor import Monitor
from shapefit.solver.pairs import renew
from shapefit.solver.points import Iterate, Points
from shapefit.solver.proxalm import multiplier_step, new_schedule
from shapefit.solver.referee import Referee
from shapefit.solver.scan import Scan, scan
from shapefit.solver.schedule import Schedule
from shapefit.solver.start import first_guess
from shapefit.solver.tree import Tree, build_tree

NEW_PAIRS_A_PLANE = 10
# Each plane starts out paired with the others in its run of the tree's order, and a few at random.
NEIGHBOURS, STRANGERS = 7, 1
COARSE_ROUNDS = 4


def solve_by_generation(points: Points, referee: Referee) -> None:
    now, schedule = _start(points, referee.tree, referee)
    while not referee.is_finished:
        now = multiplier_step(points, now, schedule, referee.monitor)
        found = referee.review(now, NEW_PAIRS_A_PLANE)
        schedule.loosen(referee.lagging)
        now = _add_breached_pairs(now, found, referee.monitor)


def _start(points: Points, tree: Tree, referee: Referee) -> tuple[Iterate, Schedule]:
    """An iterate with a first working set, and the penalties to go on with."""
    n, is_refining = len(points.y), is_worth_coarsening(points)
    if is_refining:
        coarse = coarsen(points)
        now = refine(coarse, _solve_roughly(coarse.points, referee), points)
    else:
        now = first_guess(points)
    found = scan(tree, now.theta, now.slopes, referee.monitor, NEW_PAIRS_A_PLANE)
    neighbours = np.minimum(np.arange(n)[:, np.newaxis] ^ np.arange(1, NEIGHBOURS + 1), n - 1)
    strangers = np.random.default_rng(referee.seed).integers(0, n, (n, STRANGERS))
    others = np.hstack([found.worst_points, neighbours, strangers], dtype=np.int32)
    now = _add_breached_pairs(now, found._replace(worst_points=others), referee.monitor)
    return now, new_schedule(points, referee, is_refining)


def _solve_roughly(points: Points, referee: Referee) -> Iterate:
    """A few rounds, with no certificate."""
    tree, monitor = build_tree(points.x, points.d), referee.monitor
    now, schedule = _start(points, tree, referee)
    for _ in range(COARSE_ROUNDS):
        now = multiplier_step(points, now, schedule, monitor)
        found = scan(tree, now.theta, now.slopes, monitor, NEW_PAIRS_A_PLANE)
        now = _add_breached_pairs(now, found, monitor)
    return now


def _add_breached_pairs(now: Iterate, found: Scan, monitor: Monitor) -> Iterate:
    """For each plane the points that it overshoots most, and for each point its highest plane."""
    with monitor.phase("working_set"):
        return now._replace(pairs=renew(now.pairs, found.worst_points, found.highest))
