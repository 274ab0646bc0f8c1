"""The outer loop: constraint generation, with one multiplier step and one scan a round."""

from dataclasses import replace
from itertools import count

import numpy as np

from shapefit.solver.bracket import Bracket, Envelope
from shapefit.solver.certificate import lower_bound
from shapefit.solver.kkt import residuals
from shapefit.solver.pairs import no_pairs, renew
from shapefit.solver.proxalm import Iterate, multiplier_step, penalties_at
from shapefit.solver.scan import scan
from shapefit.solver.start import linear_fit
from shapefit.solver.tree import build_tree
from shapefit.solver.tune import T


def solve(standard, options, monitor):
    points = standard.points
    n = len(points.y)
    tolerance = options.tolerance_for(n)
    tree = build_tree(points.x, points.d)
    line = linear_fit(points)
    bracket = Bracket(standard, line)
    rng = np.random.default_rng(options.seed)
    pairs = renew(
        no_pairs(n),
        rng.integers(0, n, (n, T.per_plane), dtype=np.int32),
        np.full(n, -1, np.int32),
        0,
    )
    now = Iterate(line.theta, line.slopes, pairs, np.zeros(line.slopes.shape))
    for step in count():
        penalties = penalties_at(step)
        now = multiplier_step(points, now, penalties, monitor)
        with monitor.phase("scan"):
            found = scan(tree, points.x, now.theta, now.slopes, T.per_plane, T.margin)
        bracket.offer_function(
            Envelope(now.theta, now.slopes, found.highest, now.theta + found.overshoot)
        )
        with monitor.phase("certificate"):
            lb = lower_bound(points, now.pairs, now.slopes, now.v, penalties.sigma, penalties.kappa)
            bracket.offer_bound(lb)
            res = residuals(points, standard.units.basis, now, found)
        monitor.end_round(bracket.gap)
        if T.log:
            print(
                f"{step:3} t={monitor.seconds:6.2f} sig={penalties.sigma:7.1f} eps={penalties.epsilon:.0e} up={points.objective(Envelope(now.theta, now.slopes, found.highest, now.theta + found.overshoot).centred(points).values):.7g} th={points.objective(now.theta):.7g} lb={lb:.7g} gap={bracket.gap:.1e} kkt={res.kkt:.1e} m={len(now.pairs.u) / n:.1f} act={(now.pairs.u > 0).sum() / n:.1f} nt={monitor.newton_steps} ev={T.count['evals']} cg={T.count['cg']} viol={found.overshoot.max():.1e}"
            )
        if (
            bracket.gap <= tolerance
            and options.stop == "gap"
            or options.stop == "kkt"
            and res.kkt <= tolerance
            or monitor.is_out_of_time()
            or step > 400
        ):
            return bracket, res
        with monitor.phase("working_set"):
            now = replace(
                now, pairs=renew(now.pairs, found.worst_points, found.highest, T.patience)
            )
