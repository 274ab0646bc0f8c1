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
OUTLIER_WARNING_DISTANCE, OUTLIER_UNCERTIFIABLE_DISTANCE = 1e6, 1e10
SAMPLE_ROWS = 2000
# A fit interpolates if it is within this share of y's deviation at this share of the rows.
INTERPOLATION_TOLERANCE, INTERPOLATED_SHARE = 1e-3, 0.5
# Times the slope that nine in ten rows stay under, in deviations of y per deviation of x.
EXTREME_SLOPE_RATIO = 10
REMEDIES = 'ask for "smooth": true, or limit the slopes with a Lipschitz bound or a gradient box'

ADVICE = {
    "time_limit": "Time ran out; raise solver.time_limit to go on.",
    "stalled": "The solver could prove no more; a larger solver.tolerance ends sooner.",
}


class Outlier(NamedTuple):
    """The value of x that is farthest from the rest of its column, in interquartile ranges."""

    row: int
    column: int
    distance: float


def find_outlier(problem: Problem) -> Outlier:
    """The most outlying value of x, by quartiles that are taken from a sample of the rows."""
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


def solve_warnings(
    problem: Problem,
    report: Report,
    outlier: Outlier,
    tuning_timed_out: bool,
    postsolve_timed_out: bool,
) -> Iterator[str]:
    """Warnings about how the solve ended, and about an outlier that hindered it."""
    if tuning_timed_out:
        yield (
            "Time ran out while the ridge or the Lipschitz bounds were being found from the data, "
            "so they may not be the best; raise solver.time_limit."
        )
    if report.status in ADVICE:
        proven = f"The model has its shape exactly, but its proven gap is {report.gap:.2g}."
        yield f"{proven} {ADVICE[report.status]}"
    elif postsolve_timed_out:
        yield "Time ran out before the slopes were made canonical; raise solver.time_limit."
    if outlier.distance > OUTLIER_WARNING_DISTANCE:
        row, column, distance = outlier
        yield (
            f"Row {row} has {problem.x[row, column]:g} in column {problem.columns[column]!r}, "
            f"{distance:.0e} interquartile ranges from the rest, which hinders the solver. If it "
            "stands for a missing value, leave the row out."
        )


def prediction_warnings(
    problem: Problem, scaled: ScaledProblem, fitted: Fitted, searches: list[CrossValidation]
) -> Iterator[str]:
    """Warnings that the fit may predict badly: it interpolates, or has an extreme slope.

    There are none after cross-validation, which has already weighed both risks against the data.
    """
    rows, shares = np.flatnonzero(problem.weights), problem.weights / problem.weights.sum()
    spread = np.sqrt(2 * scaled.constant_objective / problem.weights.sum())
    slopes = fitted.gradients[rows] * scaled.scaling.deviations
    if (
        any(search.values for search in searches)
        or not np.ptp(slopes, axis=0).max() > INTERPOLATION_TOLERANCE * spread > 0
    ):
        return
    if (
        share := _share_interpolated(
            problem.y[rows], fitted.residuals[rows], INTERPOLATION_TOLERANCE * spread
        )
    ) >= INTERPOLATED_SHARE:
        yield (
            f"The fit passes through {share:.0%} of the rows. If y has noise, the fit has followed "
            f"it and will predict badly; {REMEDIES}."
        )
    steepness = np.linalg.norm(slopes, axis=1) / spread
    usual = max(float(np.quantile(steepness, 0.9, weights=shares[rows], method="inverted_cdf")), 1)
    if steepness.max() > EXTREME_SLOPE_RATIO * usual:
        yield (
            f"The slope at row {rows[steepness.argmax()]} is {steepness.max() / usual:,.0f} times "
            "as steep as is usual in this fit. Predictions near the edge of the data and beyond it "
            f"may be far off; {REMEDIES}."
        )


def _share_interpolated(y: Floats, residuals: Floats, within: float) -> float:
    """The share of the rows that the fit passes through.

    Rows at y's least or greatest value do not count: a floor, such as a payoff of 0, is flat.
    """
    is_inner = (y.min() < y) & (y < y.max())
    return float(np.mean(np.abs(residuals[is_inner]) <= within)) if is_inner.any() else 0.0
