"""The symmetric Gauss-Seidel ADMM of the paper's appendix, on all pairs. Its memory grows with n².

It splits Aθ + Bξ = η ≥ 0 and ξ = ζ ∈ D. An n × n array holds g_ij, or its like, at [j, i].
"""

import numpy as np

from shapefit.arrays import Floats, row_dots
from shapefit.shapes.slope_set import nearest_slopes
from shapefit.solver.iterate import Iterate
from shapefit.solver.points import Points
from shapefit.solver.prepare.start import first_guess
from shapefit.solver.separation.working_set import pairs_with
from shapefit.solver.stopping.termination import Termination

STEP_LENGTH = 1.618
STEPS_A_ROUND = 50
# The KKT residual divides breaches by far more than it does the error in θ.
BREACH_WEIGHT = 0.03


def solve_by_admm(points: Points, termination: Termination) -> None:
    splitting = _Splitting(points)
    while not termination.is_finished:
        for _ in range(STEPS_A_ROUND * (1 + termination.monitor.rounds // 20)):
            with termination.monitor.phase("admm"):
                splitting.step()
            if termination.monitor.is_out_of_time():
                break
        now = splitting.iterate()
        termination.review(now)
        splitting.balance(now)


class _Splitting:
    """The multipliers are kept over their penalties: σ for the pairs and nσ for the slopes."""

    def __init__(self, points: Points) -> None:
        n, guess = len(points.y), first_guess(points)
        self._points, self._sigma = points, 0.3 / n
        self._x = points.x - points.x.mean(axis=0)
        self._theta, self._slopes = guess.theta, guess.slopes
        self._g, self._eta, self._u = np.empty((n, n)), np.empty((n, n)), np.zeros((n, n))
        self._v = np.zeros(guess.slopes.shape)
        # B_jᵀB_j + nI is one matrix for all planes, plus n x_j x_jᵀ.
        self._moments = self._x.T @ self._x
        self._inverse = np.linalg.inv(self._moments + n * np.eye(len(self._moments)))
        self._leverage = self._x @ self._inverse
        self._update_g()

    def step(self) -> None:
        x, eta, u = self._x, self._eta, self._u
        np.maximum(np.subtract(self._g, u, out=eta), 0, out=eta)
        copies, _ = self._copies()
        u += np.multiply(eta, STEP_LENGTH, out=self._g)
        # The pairs' target, η + u as it was, enters only through its sums and moments.
        target = np.add(u, np.multiply(eta, 1 - STEP_LENGTH, out=eta), out=eta)
        by_plane = target.sum(axis=1)
        forces, moments = target.sum(axis=0) - by_plane, by_plane[:, np.newaxis] * x - target @ x
        self._theta = self._best_values(forces)
        self._slopes = self._best_slopes(moments + len(x) * (copies - self._v))
        self._theta = self._best_values(forces)
        self._update_g()
        u -= np.multiply(self._g, STEP_LENGTH, out=eta)
        self._v += STEP_LENGTH * (self._slopes - copies)

    def iterate(self) -> Iterate:
        """With the multipliers that the next projections give, which have the right signs."""
        n, excess = len(self._x), np.subtract(self._u, self._g, out=self._eta)
        planes, others = np.nonzero(excess > 0)
        pairs = pairs_with(planes, others, self._sigma * excess[planes, others], n)
        slopes, v = self._copies()
        return Iterate(self._theta, slopes, pairs, v)

    def balance(self, now: Iterate) -> None:
        """Move σ so that the breaches and the error in θ's optimality stay of a size."""
        n, pairs = len(self._x), now.pairs
        planes = np.repeat(np.arange(n), np.diff(pairs.start))
        forces = np.bincount(pairs.point, pairs.u, n) - np.bincount(planes, pairs.u, n)
        dual = np.linalg.norm(self._points.w * (now.theta - self._points.y) - forces)
        primal = BREACH_WEIGHT * np.linalg.norm(np.minimum(self._g, 0, out=self._eta))
        factor = 1.5 if primal > 3 * dual else 1 / 1.5 if dual > 3 * primal else 1.0
        if 1e-8 < self._sigma * factor < 1e4:
            self._sigma *= factor
            self._u /= factor
            self._v /= factor

    def _copies(self) -> tuple[Floats, Floats]:
        """The best ζ, which also bears the ridge term, and the force with which D holds it."""
        points, aim = self._points, self._slopes + self._v
        pull = points.ridge * points.w[:, np.newaxis]
        stiffness = len(aim) * self._sigma + pull
        aim += pull / stiffness * (points.beta - aim)
        copies = nearest_slopes(points.allowed, aim)
        return copies, stiffness * (aim - copies)

    def _best_values(self, forces: Floats) -> Floats:
        """Solve (W + σAᵀA) θ = W y + σAᵀ(target − Bξ), where AᵀA = 2nI − 2eeᵀ."""
        x, w, sigma, n = self._x, self._points.w, self._sigma, len(self._x)
        own = row_dots(self._slopes, x)
        slope_forces = own.sum() - x @ self._slopes.sum(axis=0) - n * own
        inverse = 1 / (w + 2 * sigma * n)
        plain: Floats = inverse * (w * self._points.y + sigma * (forces - slope_forces))
        return plain + inverse * float(2 * sigma * n * plain.sum() / (inverse @ w))

    def _best_slopes(self, pulls: Floats) -> Floats:
        """Solve (B_jᵀB_j + nI) ξ_j = pulls_j − (BᵀAθ)_j, by Sherman and Morrison's formula."""
        x, theta, n = self._x, self._theta, len(self._x)
        value_moments = (theta.sum() - n * theta)[:, np.newaxis] * x - theta @ x
        plain = (pulls - value_moments) @ self._inverse
        along = n * row_dots(x, plain) / (1 + n * row_dots(x, self._leverage))
        return plain - along[:, np.newaxis] * self._leverage

    def _update_g(self) -> None:
        ones, intercepts = np.ones(len(self._x)), self._theta - row_dots(self._slopes, self._x)
        planes = np.column_stack([-self._slopes, -intercepts, ones])
        np.matmul(planes, np.column_stack([self._x, ones, self._theta]).T, out=self._g)
