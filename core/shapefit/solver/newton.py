"""The inner loop: semismooth Newton steps in θ on one augmented Lagrangian."""

from dataclasses import dataclass

import numpy as np

from shapefit.arrays import Floats
from shapefit.solver.chunks import chunk_count
from shapefit.solver.hessian import new_hessian, newton_direction
from shapefit.solver.monitor import Monitor
from shapefit.solver.slopes import Outputs, Subproblem, eliminate_slopes
from shapefit.solver.tune import T


@dataclass(frozen=True, eq=False)
class Trial:
    """The reduced function at one θ."""

    theta: Floats
    value: float
    gradient: Floats


def minimise_values(
    problem: Subproblem, theta: Floats, slopes: Floats, monitor: Monitor
) -> tuple[Floats, Outputs]:
    """Step until the gradient is small beside the step that the multipliers are about to take."""
    out = _new_outputs(problem, slopes)
    now = _evaluate(problem, theta, out, monitor)
    for step in range(T.newton_max):
        if monitor.is_out_of_time() or (step >= T.newton_min and _is_accurate(problem, now, out)):
            break
        with monitor.phase("conjugate_gradients"):
            direction, k = newton_direction(
                out.hessian, problem.points.w, now.gradient, T.cg_tol, T.cg_max
            )
        T.count["cg"] += k
        now = _line_search(problem, now, direction, out, monitor)
        monitor.newton_steps += 1
    return now.theta, out


def _new_outputs(problem: Subproblem, slopes: Floats) -> Outputs:
    n, d = len(slopes), problem.points.d
    chunks = chunk_count(n, d)
    hessian = new_hessian(problem.pairs, d, chunks)
    u = np.empty_like(problem.pairs.u)
    return Outputs(slopes.copy(), u, np.empty((chunks, n)), np.empty(chunks), hessian)


def _evaluate(problem: Subproblem, theta: Floats, out: Outputs, monitor: Monitor) -> Trial:
    points = problem.points
    with monitor.phase("slopes"):
        eliminate_slopes(problem, theta, T.precision, out)
    T.count["evals"] += 1
    gradient = points.w * (theta - points.y) + out.gradients.sum(axis=0)
    return Trial(theta, points.objective(theta) + float(out.values.sum()), gradient)


def _is_accurate(problem: Subproblem, now: Trial, out: Outputs) -> bool:
    w, pairs = problem.points.w, problem.pairs
    change = out.u - pairs.u
    step = float(change @ (change / np.repeat(w, np.diff(pairs.start)))) / problem.sigma
    return float(now.gradient @ (now.gradient / w)) <= T.inner**2 * step + 1e-26 * len(w)


def _line_search(
    problem: Subproblem, start: Trial, direction: Floats, out: Outputs, monitor: Monitor
) -> Trial:
    """Armijo's rule. Where rounding hides the fall in value, convexity lets the slope judge."""
    descent, length = -float(start.gradient @ direction), 1.0
    for _ in range(12):
        trial = _evaluate(problem, start.theta + length * direction, out, monitor)
        rise = float(trial.gradient @ direction)
        fell = trial.value <= start.value - 1e-4 * length * descent
        hidden = length * descent <= 1e-13 * start.value and rise <= 0.5 * descent
        if fell or hidden or rise <= 0 or monitor.is_out_of_time():
            break
        excess = trial.value - start.value + length * descent
        length *= min(max(0.5 * length * descent / excess, 0.1), 0.6) if excess > 0 else 0.5
    return trial
