"""A surface with no arbitrage from any iterate, and a bound on the optimum from any multipliers."""

import numpy as np
from scipy import sparse
from scipy.linalg import solve_banded

from shapefit.arrays import Floats
from shapefit.options.program.formulation import TOLL, Program

# A fit that is nearly exact is judged against this loss: two prices at the edge of their spreads.
LEAST_OBJECTIVE = 1.0


class Certificate:
    """The optimum, bracketed by the best surface and the best dual value seen so far."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._bend = sparse.block_diag([grid.bend[1:-1] for grid in program.grids], "csr")
        self._kink = np.concatenate([grid.kink[1:-1] for grid in program.grids])
        inner = [np.r_[False, np.ones(grid.unknowns, bool), False] for grid in program.grids]
        self._inner_masses = np.flatnonzero(np.concatenate(inner))
        beside = self._bend.diagonal(1)
        self._bands = np.array([np.r_[0, beside], self._bend.diagonal(), np.r_[beside, 0]])
        self.best = self._without_arbitrage(program.start)
        self.upper, self.lower = program.objective(self.best), 0.0

    @property
    def gap(self) -> float:
        return max(self.upper - self.lower, 0.0) / max(self.upper, LEAST_OBJECTIVE)

    def offer(self, x: Floats, multipliers: Floats, forces: Floats) -> None:
        """`multipliers` belong to the slacks, and `forces` are slopes of the quotes' losses."""
        surface = self._without_arbitrage(x)
        if (objective := self._program.objective(surface)) < self.upper:
            self.best, self.upper = surface, objective
        if (bound := self._dual_value(x, multipliers, forces.clip(-TOLL, TOLL))) > self.lower:
            self.lower = bound

    def _without_arbitrage(self, x: Floats) -> Floats:
        """Drop the negative masses. Then the greater of two convex prices is convex too."""
        convex = x - self._unbend(np.minimum(self._bend @ x + self._kink, 0))
        parts, points, earlier = self._program.by_expiry(convex), np.ones(1), np.zeros(1)
        for grid, values in zip(self._program.grids, parts, strict=True):
            np.maximum(values, np.interp(grid.points[1:-1], points, earlier), out=values)
            points, earlier = grid.points, np.r_[0, values, 0]
        return convex

    def _dual_value(self, x: Floats, multipliers: Floats, forces: Floats) -> float:
        """The Lagrangian at x, less the most that its strong convexity lets it fall.

        That fall separates in the inner masses, so their bounds need no multipliers.
        """
        program = self._program
        multipliers = multipliers.copy()
        multipliers[self._inner_masses] = 0
        roughness, inside = program.roughness(x), (forces / program.pulls).clip(-1, 1)
        losses = forces @ (program.misses(x) - inside) + program.pulls @ inside**2 / 2
        value = roughness @ roughness / 2 + losses - multipliers @ program.slacks(x)
        gradient = roughness @ program.roughness.matrix + forces @ program.misses.matrix
        by_mass = self._unbend(gradient - multipliers @ program.slacks.matrix)
        masses = self._bend @ x + self._kink
        moves = np.maximum(-by_mass / program.stiffness, -masses)
        return float(value + moves @ (by_mass + program.stiffness * moves / 2))

    def _unbend(self, masses: Floats) -> Floats:
        return solve_banded((1, 1), self._bands, masses, check_finite=False)
