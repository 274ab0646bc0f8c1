"""Of the slopes that a function's values at the points allow, those nearest to the linear fit's.

With θ fixed, each plane has a small problem of its own: the ξ in D nearest to β that overshoots no
point. It is the plane's block of the augmented Lagrangian, with β as the anchor and a tiny ε, and
the pairs that matter are found by scanning.
"""

from typing import NamedTuple

import numpy as np

from shapefit.arrays import Flags, Floats
from shapefit.monitor import Monitor
from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.points import Points
from shapefit.solver.separation.envelope import Envelope
from shapefit.solver.separation.scan import scan
from shapefit.solver.separation.tree import Tree
from shapefit.solver.separation.working_set import Pairs, near_points, only, renew
from shapefit.solver.subproblem.slopes import Subproblem, eliminate_slopes, new_outputs

# A plane is settled once it overshoots by no more than this, plus its own rounding.
TOUCHING, ROUNDING = 1e-10, 1e-14
# Newton's method finds the pairs that bind only if ε comes down in steps. The last ε falls further
# for a plane that nearly touches or has not moved, since what it overshoots by is in proportion.
LADDER, LAST_EPSILON, LEAST_EPSILON = (1e-4, 1e-8), 1e-12, 1e-17
NEARLY = 1e-6
NEW_PAIRS_A_PLANE = 16
MOST_ROUNDS = 40


class Frame(NamedTuple):
    """Points in the ridge's coordinates, and a tree of them in which a slope ξ is `change` @ ξ."""

    points: Points
    tree: Tree
    change: Floats


def settle(frame: Frame, envelope: Envelope, known: Pairs, monitor: Monitor) -> Envelope:
    """The same values, each on a plane of its own. A plane that will not settle stays as it was."""
    points, theta, n = frame.points, envelope.values, len(envelope.values)
    settled, unsettled = envelope.slopes[envelope.highest], np.ones(n, bool)
    slopes, nobody = np.tile(points.beta, (n, 1)), np.full(n, -1, np.int32)
    pairs = renew(only(known, known.u > 0), near_points(n), nobody)
    last_epsilon, breach = np.full(n, LAST_EPSILON), np.zeros(n)
    for _ in range(MOST_ROUNDS):
        for epsilon in (*LADDER, last_epsilon):
            with monitor.phase("canonical"):
                slopes, pairs = _nearest(points, theta, slopes, pairs, unsettled, epsilon)
        trial = nearest_slopes(points.allowed, slopes) @ frame.change.T
        found = scan(frame.tree, theta, trial, monitor, NEW_PAIRS_A_PLANE, unsettled)
        rounding = ROUNDING * np.abs(trial[:, : points.d]) @ frame.tree.reach
        done = unsettled & (found.breach <= TOUCHING + rounding)
        settled[done], unsettled[done], found.worst_points[done] = trial[done], False, -1
        if not unsettled.any():
            break
        is_held = (found.breach < NEARLY) | np.isclose(found.breach, breach, rtol=0.1, atol=0)
        last_epsilon[is_held & (last_epsilon > LEAST_EPSILON)] /= 30
        breach = found.breach
        pairs = only(pairs, np.repeat(unsettled, np.diff(pairs.start)))
        pairs = renew(pairs, found.worst_points, nobody)
    return Envelope(theta, settled, np.arange(n, dtype=np.int32), theta)


def _nearest(
    points: Points,
    theta: Floats,
    slopes: Floats,
    pairs: Pairs,
    wanted: Flags,
    epsilon: Floats | float,
) -> tuple[Floats, Pairs]:
    """Each wanted slope on its pairs, from where it stands. u then marks the pairs that bind."""
    ones, anchors = np.ones(len(theta)), np.where(wanted[:, np.newaxis], points.beta, slopes)
    plain = pairs._replace(u=np.zeros(len(pairs.u)))
    shifts = np.zeros(slopes.shape)
    problem = Subproblem(points, plain, anchors, shifts, ones, ones, epsilon * ones, 1.0)
    out = new_outputs(problem, slopes, with_hessian=False)
    eliminate_slopes(problem, theta, out)
    return out.slopes, pairs._replace(u=out.u)
