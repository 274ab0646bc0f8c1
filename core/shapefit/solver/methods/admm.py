"""The symmetric Gauss-Seidel ADMM of the paper's appendix, on all pairs.

It splits Aθ + Bξ = η ≥ 0 and ξ = ζ ∈ D. Its memory grows with n²: an n × n array holds g_ij, or its
like, at [j, i].
"""

import numpy as np

from shapefit.arrays import Floats, row_dots
from shapefit.shapes.slope_set import project_slopes
from shapefit.solver.iterate import Iterate
from shapefit.solver.points import Points
from shapefit.solver.prepare.start import cold_start
from shapefit.solver.separation.working_set import working_set_from
from shapefit.solver.stopping.termination import Termination

STEP_LENGTH = 1.618
STEPS_PER_ROUND = 50
# The KKT residual divides violations by far more than it does the error in θ.
VIOLATION_WEIGHT = 0.03


def solve_by_admm(points: Points, termination: Termination) -> None:
    """Take ADMM steps on all pairs, in rounds, until termination."""
    admm = _Admm(points)
    while not termination.is_finished:
        for _ in range(STEPS_PER_ROUND * (1 + termination.monitor.rounds // 20)):
            with termination.monitor.phase("admm"):
                admm.step()
            if termination.monitor.is_out_of_time():
                break
        iterate = admm.iterate()
        termination.check(iterate)
        admm.balance_residuals(iterate)


class _Admm:
    """The variables of ADMM, in scaled form.

    The multipliers are kept over their penalties: σ for the pairs and nσ for the slopes.
    """

    def __init__(self, points: Points) -> None:
        n, guess = len(points.y), cold_start(points)
        self._points, self._sigma = points, 0.3 / n
        self._x = points.x - points.x.mean(axis=0)
        self._theta, self._slopes = guess.theta, guess.slopes
        self._g, self._eta, self._u = np.empty((n, n)), np.empty((n, n)), np.zeros((n, n))
        self._v = np.zeros(guess.slopes.shape)
        # B_jᵀB_j + nI is one matrix for all planes, plus n x_j x_jᵀ.
        self._gram = self._x.T @ self._x
        self._inverse = np.linalg.inv(self._gram + n * np.eye(len(self._gram)))
        self._leverage = self._x @ self._inverse
        self._update_g()

    def step(self) -> None:
        """Update η and ζ, then θ, ξ and θ again, then the multipliers."""
        x, eta, u = self._x, self._eta, self._u
        np.maximum(np.subtract(self._g, u, out=eta), 0, out=eta)
        zeta, _ = self._solve_zeta()
        u += np.multiply(eta, STEP_LENGTH, out=self._g)
        # The pairs' target, η + u as it was, enters only through its products with Aᵀ and Bᵀ.
        target = np.add(u, np.multiply(eta, 1 - STEP_LENGTH, out=eta), out=eta)
        by_plane = target.sum(axis=1)
        at_target = target.sum(axis=0) - by_plane
        bt_target = by_plane[:, np.newaxis] * x - target @ x
        self._theta = self._solve_theta(at_target)
        self._slopes = self._solve_slopes(bt_target + len(x) * (zeta - self._v))
        self._theta = self._solve_theta(at_target)
        self._update_g()
        u -= np.multiply(self._g, STEP_LENGTH, out=eta)
        self._v += STEP_LENGTH * (self._slopes - zeta)

    def iterate(self) -> Iterate:
        """The current iterate, with the next projections' multipliers, whose signs are right."""
        n, excess = len(self._x), np.subtract(self._u, self._g, out=self._eta)
        planes, others = np.nonzero(excess > 0)
        working_set = working_set_from(planes, others, self._sigma * excess[planes, others], n)
        slopes, v = self._solve_zeta()
        return Iterate(self._theta, slopes, working_set, v)

    def balance_residuals(self, iterate: Iterate) -> None:
        """Move σ so that the primal residual and θ's dual residual stay of a size."""
        n, working_set, u = len(self._x), iterate.working_set, iterate.working_set.u
        planes = np.repeat(np.arange(n), np.diff(working_set.start))
        at_u = np.bincount(working_set.point, u, n) - np.bincount(planes, u, n)
        dual = np.linalg.norm(self._points.w * (iterate.theta - self._points.y) - at_u)
        primal = VIOLATION_WEIGHT * np.linalg.norm(np.minimum(self._g, 0, out=self._eta))
        factor = 1.5 if primal > 3 * dual else 1 / 1.5 if dual > 3 * primal else 1.0
        if 1e-8 < self._sigma * factor < 1e4:
            self._sigma *= factor
            self._u /= factor
            self._v /= factor

    def _solve_zeta(self) -> tuple[Floats, Floats]:
        """The minimising ζ, which also bears the ridge term, and its multiplier v for D."""
        points, target = self._points, self._slopes + self._v
        ridge_weights = points.ridge * points.w[:, np.newaxis]
        curvature = len(target) * self._sigma + ridge_weights
        target += ridge_weights / curvature * (points.beta - target)
        zeta = project_slopes(points.allowed, target)
        return zeta, curvature * (target - zeta)

    def _solve_theta(self, at_target: Floats) -> Floats:
        """Solve (W + σAᵀA) θ = W y + σAᵀ(target − Bξ), where AᵀA = 2nI − 2eeᵀ."""
        x, w, sigma, n = self._x, self._points.w, self._sigma, len(self._x)
        own = row_dots(self._slopes, x)
        at_b_xi = own.sum() - x @ self._slopes.sum(axis=0) - n * own
        inverse = 1 / (w + 2 * sigma * n)
        plain: Floats = inverse * (w * self._points.y + sigma * (at_target - at_b_xi))
        return plain + inverse * float(2 * sigma * n * plain.sum() / (inverse @ w))

    def _solve_slopes(self, rhs: Floats) -> Floats:
        """Solve (B_jᵀB_j + nI) ξ_j = rhs_j − (BᵀAθ)_j, by Sherman and Morrison's formula."""
        x, theta, n = self._x, self._theta, len(self._x)
        bt_a_theta = (theta.sum() - n * theta)[:, np.newaxis] * x - theta @ x
        plain = (rhs - bt_a_theta) @ self._inverse
        along = n * row_dots(x, plain) / (1 + n * row_dots(x, self._leverage))
        return plain - along[:, np.newaxis] * self._leverage

    def _update_g(self) -> None:
        ones, intercepts = np.ones(len(self._x)), self._theta - row_dots(self._slopes, self._x)
        planes = np.column_stack([-self._slopes, -intercepts, ones])
        np.matmul(planes, np.column_stack([self._x, ones, self._theta]).T, out=self._g)
