"""Cross-validation along a path, from the stiffest fit to the freest, until the error turns up."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from shapefit.arrays import Floats
from shapefit.monitor import Monitor
from shapefit.problem import Problem
from shapefit.report import CrossValidation
from shapefit.solver.points import Points
from shapefit.solver.prepare.ridge import with_ridge
from shapefit.solver.prepare.scaling import ScaledProblem, scale_problem, slope_set
from shapefit.solver.prepare.start import first_guess
from shapefit.tuning.folds import Setting, deal
from shapefit.tuning.local import STEEPEST

# From nearly the linear fit to nearly plain least squares.
RIDGES = [float(f"{factor}e{power}") for power in range(0, -8, -1) for factor in (10, 3)]
# Times the typical slope of the best round bowl.
BOUNDS = [0.5, 0.7, 0.85, 1, 1.2, 1.4, 1.7, 2, 2.8, 4, 8, 16, 64, 256]
# In a search for the bound, this stands in for making each fit's slopes canonical.
LEAST_RIDGE = 1e-6
# The path ends this many values after its last gain of a thousandth, or after the fewer if it has
# become clearly worse. A small corner shows only in a free fit, so a level start ends nothing.
PATIENCE, SHORT_PATIENCE, GAIN = 3, 2, 1e-3
START = 6

Parameter = Literal["ridge", "lipschitz"]


def choose_ridge(problem: Problem, monitor: Monitor) -> CrossValidation:
    standard = with_ridge(scale_problem(problem), problem.limits, 1.0)

    def setting(points: Points, ridge: float) -> Points:
        return points._replace(ridge=ridge * standard.units.ridge_scale)

    return _Path(problem, standard, RIDGES, setting).follow("ridge", monitor, otherwise=0.01)


def choose_bound(problem: Problem, ridge: float, monitor: Monitor) -> CrossValidation:
    typical, least = _typical_steepness(problem), problem.limits.least_radius
    bounds = sorted({max(float(f"{typical * times:.3g}"), least) for times in BOUNDS})
    problem = with_radii(problem, bounds[-1])
    standard = with_ridge(scale_problem(problem), problem.limits, max(ridge, LEAST_RIDGE))

    def setting(points: Points, bound: float) -> Points:
        radii, width = np.full(len(points.y), bound), points.x.shape[1]
        return points._replace(allowed=slope_set(problem.limits, radii, standard.units, width))

    path = _Path(problem, standard, bounds, setting)
    return path.follow("lipschitz", monitor, otherwise=max(2 * typical, least))


def with_radii(problem: Problem, radii: Floats | float) -> Problem:
    return replace(problem, limits=replace(problem.limits, radii=np.full(len(problem.y), radii)))


def _typical_steepness(problem: Problem) -> float:
    """Nearly dependent columns would inflate it, so they are not whitened, and count as one."""
    standard = scale_problem(with_radii(problem, STEEPEST))
    slopes = standard.units.slopes(first_guess(standard.points, faintest=3e-3).slopes)
    norms, w = np.linalg.norm(slopes, problem.limits.power, axis=1), standard.points.w
    spread = float(np.linalg.norm(standard.units.spreads, np.inf))
    # A fit with no tilt and no bowl may still need slopes.
    least = 0.01 * abs(standard.units.gain) / spread if spread else 1.0
    return max(float(np.sqrt(w @ np.square(norms) / w.sum())), least)


class _Path:
    def __init__(
        self, problem: Problem, standard: ScaledProblem, values: Sequence[float], setting: Setting
    ) -> None:
        self._values, self._setting, self._unit = values, setting, standard.units.gain**2
        is_choice = len(standard.points.y) > 2 and standard.constant_objective > 0
        self._folds = deal(problem, standard) if is_choice else []
        weights = np.concatenate([[], *(fold.held.w for fold in self._folds)])
        self._shares = weights / weights.sum()
        self._squares: list[Floats] = []

    def follow(self, parameter: Parameter, monitor: Monitor, otherwise: float) -> CrossValidation:
        """`otherwise` is chosen if there is nothing to compare, or no time."""
        monitor.plan_fits(len(self._folds) * len(self._values))
        with monitor.until_abandoned():
            for value in self._values if self._folds else ():
                squares = [
                    fold.squared_errors(self._setting, value, monitor) for fold in self._folds
                ]
                if monitor.is_out_of_time():
                    break
                self._squares.append(np.concatenate(squares))
                if self._has_turned_up():
                    break
        monitor.plan_fits(0)
        tried = range(len(self._squares))
        best = int(np.argmin(self._errors)) if tried else 0
        return CrossValidation(
            parameter=parameter,
            folds=len(self._folds),
            values=list(self._values[: len(tried)]),
            errors=[self._unit * error for error in self._errors],
            standard_errors=[self._unit * self._standard_error(k, best) for k in tried],
            chosen=self._values[best] if tried else otherwise,
        )

    @property
    def _errors(self) -> list[float]:
        return [float(self._shares @ squares) for squares in self._squares]

    def _standard_error(self, one: int, other: int) -> float:
        differences = self._squares[one] - self._squares[other]
        return float(np.linalg.norm(self._shares * (differences - self._shares @ differences)))

    def _has_turned_up(self) -> bool:
        errors = np.array(self._errors)
        best, latest = int(np.argmax(errors <= (1 + GAIN) * errors.min())), len(errors) - 1
        is_clear = errors[latest] - errors[best] > 2 * self._standard_error(latest, best)
        if is_clear:
            return latest - best >= SHORT_PATIENCE
        return latest - best >= PATIENCE and latest >= START
