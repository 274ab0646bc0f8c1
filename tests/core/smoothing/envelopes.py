"""The Moreau envelope of a maximum of planes, by two methods that share nothing with ours."""

from fractions import Fraction
from itertools import combinations

import clarabel
import numpy as np
from scipy import sparse


def by_clarabel(heights, slopes, tau, point):
    """The value and gradient, by minimising t + ½ Σ τ s² with each plane at point + s under t."""
    count, width = slopes.shape
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.direct_solve_method = False, "qdldl"
    settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = 1e-11
    solution = clarabel.DefaultSolver(
        sparse.diags(np.r_[tau, 0.0], format="csc"),
        np.r_[np.zeros(width), 1.0],
        sparse.csc_matrix(np.c_[slopes, -np.ones(count)]),
        -(heights + slopes @ point),
        [clarabel.NonnegativeConeT(count)],
        settings,
    ).solve()
    assert str(solution.status) == "Solved"
    return solution.obj_val, -tau * np.array(solution.x[:width])


def by_fractions(heights, slopes, tau, point):
    """Try every face in exact arithmetic, until one meets the optimality conditions."""
    heights, slopes, tau, point = map(
        np.vectorize(Fraction, otypes=[object]),
        (np.asarray(array, float) for array in (heights, slopes, tau, point)),
    )
    levels, gram = heights + slopes @ point, (slopes / tau) @ slopes.T
    for size in range(1, len(point) + 2):
        for face in map(list, combinations(range(len(levels)), size)):
            ties = [[*gram[j, face], Fraction(1), levels[j]] for j in face]
            solution = _solve([*ties, [Fraction(1)] * size + [Fraction(0), Fraction(1)]])
            if solution is None:
                continue
            weights, height = solution[:-1], solution[-1]
            if min(weights) >= 0 and max(levels - gram[:, face] @ weights) <= height:
                gradient = weights @ slopes[face]
                return float(height + gradient @ (gradient / tau) / 2), gradient.astype(float)
    raise AssertionError("no face is optimal")


def _solve(augmented):
    """Solve by Gauss-Jordan elimination, or give None for a singular system."""
    rows = np.array(augmented, dtype=object)
    for k in range(len(rows)):
        pivot = next((i for i in range(k, len(rows)) if rows[i, k] != 0), None)
        if pivot is None:
            return None
        rows[[k, pivot]] = rows[[pivot, k]]
        row = rows[k] / rows[k, k]
        rows -= np.outer(rows[:, k], row)
        rows[k] = row
    return rows[:, -1]
