"""What the caller should know about a fit, beyond its figures."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from shapefit.arrays import Floats
from shapefit.model import Fitted
from shapefit.problem import Problem
from shapefit.report import CrossValidation, Report
from shapefit.solver.prepare.scaling import ScaledProblem

# Beside a value this many spreads away, the other rows are too close together to be told apart
# quickly, and then too close for the certificate to tell their differences from rounding.
HINDERS, BLINDS = 1e6, 1e10
SAMPLE_ROWS = 2000
# A fit interpolates if it is within this share of y's deviation at this share of the rows.
MET, MOSTLY = 1e-3, 0.5
# Times the slope that nine in ten rows stay under, in deviations of y per deviation of x.
EXTREME = 10
REMEDIES = 'ask for "ridge": "cv", or limit the slopes with a Lipschitz bound or a gradient box'

ADVICE = {
    "time_limit": "Time ran out; raise solver.time_limit to go on.",
    "stalled": "The solver could prove no more; a larger solver.tolerance ends sooner.",
}


class Outlier(NamedTuple):
    """The value of x that is farthest from the rest of its column, in interquartile ranges."""

    row: int
    column: int
    distance: float


def farthest_value(problem: Problem) -> Outlier:
    rows = np.flatnonzero(problem.weights)
    sample = problem.x[rows[:: 1 + len(rows) // SAMPLE_ROWS]]
    farthest = Outlier(0, 0, 0.0)
    for column, values in enumerate(sample.T):
        distinct = np.unique(values)
        low, high = distinct[len(distinct) // 4], distinct[(3 * len(distinct) - 1) // 4]
        if high > low:
            distances = np.abs(problem.x[rows, column] - low) / (high - low)
            if distances.max() > farthest.distance:
                farthest = Outlier(int(rows[distances.argmax()]), column, float(distances.max()))
    return farthest


def on_the_solve(
    problem: Problem, report: Report, outlier: Outlier, in_tuning: bool, in_settling: bool
) -> Iterator[str]:
    """The last two say where time ran out."""
    if in_tuning:
        yield (
            "Time ran out while the ridge or the Lipschitz bounds were being found from the data, "
            "so they may not be the best; raise solver.time_limit."
        )
    if report.status in ADVICE:
        proven = f"The model has its shape exactly, but its proven gap is {report.gap:.2g}."
        yield f"{proven} {ADVICE[report.status]}"
    elif in_settling:
        yield "Time ran out before the slopes were made canonical; raise solver.time_limit."
    if outlier.distance > HINDERS:
        row, column, distance = outlier
        yield (
            f"Row {row} has {problem.x[row, column]:g} in column {problem.columns[column]!r}, "
            f"{distance:.0e} interquartile ranges from the rest, which hinders the solver. If it "
            "stands for a missing value, leave the row out."
        )


def on_predicting(
    problem: Problem, standard: ScaledProblem, fitted: Fitted, searches: list[CrossValidation]
) -> Iterator[str]:
    """Cross-validation has already weighed both risks against the data."""
    rows, shares = np.flatnonzero(problem.weights), problem.weights / problem.weights.sum()
    spread = np.sqrt(2 * standard.constant_objective / problem.weights.sum())
    slopes = fitted.gradients[rows] * standard.units.deviations
    if (
        any(search.values for search in searches)
        or not np.ptp(slopes, axis=0).max() > MET * spread > 0
    ):
        return
    if (share := _share_met(problem.y[rows], fitted.residuals[rows], MET * spread)) >= MOSTLY:
        yield (
            f"The fit passes through {share:.0%} of the rows. If y has noise, the fit has followed "
            f"it and will predict badly; {REMEDIES}."
        )
    steepness = np.linalg.norm(slopes, axis=1) / spread
    usual = max(float(np.quantile(steepness, 0.9, weights=shares[rows], method="inverted_cdf")), 1)
    if steepness.max() > EXTREME * usual:
        yield (
            f"The slope at row {rows[steepness.argmax()]} is {steepness.max() / usual:,.0f} times "
            "as steep as is usual in this fit. Predictions near the edge of the data and beyond it "
            f"may be far off; {REMEDIES}."
        )


def _share_met(y: Floats, residuals: Floats, within: float) -> float:
    """Rows at y's least or greatest value do not count: a floor, such as a payoff of 0, is flat."""
    is_inner = (y.min() < y) & (y < y.max())
    return float(np.mean(np.abs(residuals[is_inner]) <= within)) if is_inner.any() else 0.0
