"""The outer loop: constraint generation, with one multiplier step and one scan a round."""

import numpy as np

from shapefit.monitor import Monitor
from shapefit.solver.iterate import Iterate
from shapefit.solver.methods.proxalm import multiplier_step, tuning_for
from shapefit.solver.methods.schedule import Schedule, Tuning
from shapefit.solver.points import Points
from shapefit.solver.prepare.coarse import coarsen, is_worth_coarsening, refine
from shapefit.solver.prepare.start import first_guess
from shapefit.solver.separation.scan import Scan, scan
from shapefit.solver.separation.tree import Tree, build_tree
from shapefit.solver.separation.working_set import near_points, renew
from shapefit.solver.stopping.termination import Termination

NEW_PAIRS_A_PLANE = 10
# Each plane starts out paired with points near it, and this many at random.
STRANGERS = 1
COARSE_ROUNDS = 4


def solve_by_generation(points: Points, termination: Termination) -> None:
    tuning = tuning_for(points, termination)
    now, schedule = start(points, termination.tree, tuning, termination.seed, termination.monitor)
    while not termination.is_finished:
        now = multiplier_step(points, now, schedule, termination.monitor)
        found = termination.review(now, NEW_PAIRS_A_PLANE)
        schedule.loosen(termination.lagging)
        now = _add_breached_pairs(now, found, termination.monitor)


def start(
    points: Points, tree: Tree, tuning: Tuning, seed: int, monitor: Monitor
) -> tuple[Iterate, Schedule]:
    """An iterate with a first working set, and the penalties to go on with."""
    n, is_refining = len(points.y), is_worth_coarsening(points)
    if is_refining:
        coarse = coarsen(points)
        now = refine(coarse, _solve_roughly(coarse.points, tuning, seed, monitor), points)
    else:
        now = first_guess(points)
    found = scan(tree, now.theta, now.slopes, monitor, NEW_PAIRS_A_PLANE)
    strangers = np.random.default_rng(seed).integers(0, n, (n, STRANGERS))
    others = np.hstack([found.worst_points, near_points(n), strangers], dtype=np.int32)
    now = _add_breached_pairs(now, found._replace(worst_points=others), monitor)
    return now, Schedule(points, tuning, is_refining)


def rough_round(
    points: Points, tree: Tree, now: Iterate, schedule: Schedule, monitor: Monitor
) -> tuple[Iterate, Scan]:
    """A round with no certificate."""
    now = multiplier_step(points, now, schedule, monitor)
    found = scan(tree, now.theta, now.slopes, monitor, NEW_PAIRS_A_PLANE)
    return _add_breached_pairs(now, found, monitor), found


def _solve_roughly(points: Points, tuning: Tuning, seed: int, monitor: Monitor) -> Iterate:
    tree = build_tree(points.x, points.d)
    now, schedule = start(points, tree, tuning, seed, monitor)
    for _ in range(COARSE_ROUNDS):
        now = rough_round(points, tree, now, schedule, monitor)[0]
    return now


def _add_breached_pairs(now: Iterate, found: Scan, monitor: Monitor) -> Iterate:
    """For each plane the points that it overshoots most, and for each point its highest plane."""
    with monitor.phase("working_set"):
        return now._replace(pairs=renew(now.pairs, found.worst_points, found.highest))
