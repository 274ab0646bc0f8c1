"""What the caller should know about a fit, beyond its figures."""

from typing import NamedTuple

import numpy as np

from shapefit.problem import Problem
from shapefit.report import Report

# Beside a value this many spreads away, the other rows are too close together to be told apart
# quickly, and then too close for the certificate to tell their differences from rounding.
HINDERS, BLINDS = 1e6, 1e10
SAMPLE_ROWS = 2000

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


def warnings_for(problem: Problem, report: Report, outlier: Outlier) -> list[str]:
    warnings = []
    if report.status in ADVICE:
        proven = f"The model has its shape exactly, but its proven gap is {report.gap:.2g}."
        warnings.append(f"{proven} {ADVICE[report.status]}")
    if outlier.distance > HINDERS:
        row, column, distance = outlier
        warnings.append(
            f"Row {row} has {problem.x[row, column]:g} in column {problem.columns[column]!r}, "
            f"{distance:.0e} interquartile ranges from the rest, which hinders the solver. If it "
            "stands for a missing value, leave the row out."
        )
    return warnings
