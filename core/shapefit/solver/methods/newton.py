"""The inner loop: semismooth Newton steps in θ on one augmented Lagrangian."""

from typing import NamedTuple

from shapefit.arrays import Floats
from shapefit.monitor import Monitor
from shapefit.solver.iterate import Iterate
from shapefit.solver.subproblem.hessian import (
    enlarged,
    has_overflowed,
    newton_direction,
)
from shapefit.solver.subproblem.slopes import Outputs, Subproblem, eliminate_slopes, new_outputs

MAX_STEPS = 30
MAX_BACKTRACKS = 12
# Conjugate gradients stop at this share of the gradient.
CG_TOLERANCE, MAX_CG_STEPS = 0.1, 500
# The square of the error with which a point's gradient is known.
GRADIENT_NOISE = 1e-26


class _Trial(NamedTuple):
    """The reduced function's value and gradient at one θ.

    A later trial reuses the arrays of `out`.
    """

    theta: Floats
    value: float
    gradient: Floats
    out: Outputs


def minimise_values(
    problem: Subproblem, start: Iterate, accuracy: float, monitor: Monitor
) -> tuple[Floats, Outputs, bool]:
    """Minimise the augmented Lagrangian over θ by semismooth Newton steps.

    Returns θ, the slopes and multipliers that go with it, and whether the accuracy was reached.
    """
    current = _evaluate(problem, start.theta, new_outputs(problem, start.slopes), monitor)
    w = problem.points.w
    for _ in range(MAX_STEPS):
        if _is_accurate(current, w, accuracy) or monitor.is_out_of_time():
            break
        with monitor.phase("conjugate_gradients"):
            direction = newton_direction(
                current.out.hessian, w, current.gradient, CG_TOLERANCE, MAX_CG_STEPS
            )
        current = _line_search(problem, current, direction, monitor)
        monitor.newton_steps += 1
    return current.theta, current.out, _is_accurate(current, w, accuracy)


def _evaluate(problem: Subproblem, theta: Floats, out: Outputs, monitor: Monitor) -> _Trial:
    points = problem.points
    with monitor.phase("slopes"):
        eliminate_slopes(problem, theta, out)
    if has_overflowed(out.hessian):
        return _evaluate(problem, theta, out._replace(hessian=enlarged(out.hessian)), monitor)
    gradient = points.w * (theta - points.y) + out.gradients.sum(axis=0)
    return _Trial(theta, points.loss(theta) + float(out.values.sum()), gradient, out)


def _is_accurate(current: _Trial, w: Floats, accuracy: float) -> bool:
    """Whether the gradient is small beside the step that the multipliers are about to take."""
    size = float(current.gradient @ (current.gradient / w))
    return size <= accuracy**2 * float(current.out.steps.sum()) + GRADIENT_NOISE * len(w)


def _line_search(problem: Subproblem, start: _Trial, direction: Floats, monitor: Monitor) -> _Trial:
    """Backtrack along the direction by Armijo's rule.

    Where rounding hides the decrease in value, convexity lets the directional derivative judge.
    """
    descent, length, trial = -float(start.gradient @ direction), 1.0, start
    for _ in range(MAX_BACKTRACKS):
        trial = _evaluate(problem, start.theta + length * direction, trial.out, monitor)
        derivative = float(trial.gradient @ direction)
        has_decreased = trial.value <= start.value - 1e-4 * length * descent or derivative <= 0
        is_within_rounding = length * descent <= 1e-13 * start.value and derivative <= 0.5 * descent
        if has_decreased or is_within_rounding or monitor.is_out_of_time():
            break
        # The minimum of the parabola through what is known.
        excess = trial.value - start.value + length * descent
        length *= min(max(0.5 * length * descent / excess, 0.1), 0.6) if excess > 0 else 0.5
    return trial
