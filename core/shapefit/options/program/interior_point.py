"""Solves a surface's program by Mehrotra's predictor-corrector interior-point method.

Each miss is split as inside + over − under, with |inside| ≤ 1 and the other two not negative.
That makes five groups of slacks: the program's own, 1 − inside, 1 + inside, over and under.
A quote's unknowns are eliminated from Newton's system, which leaves a banded one in x.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import sparse

from shapefit.arrays import Floats
from shapefit.monitor import Monitor
from shapefit.options.program.banded import Banded
from shapefit.options.program.certificate import Certificate
from shapefit.options.program.formulation import TOLL, Program

MOST_ROUNDS = 200
PATIENCE = 10  # rounds in which the bracket does not narrow, once it has a lower end
TO_THE_BOUNDARY = 0.99
FIRST_SLACK = 0.01  # a start well inside takes a third of the rounds of one at the wings' masses


class Point(NamedTuple):
    """An iterate, or a step from one."""

    x: Floats
    inside: Floats
    over: Floats
    slacks: Floats
    multipliers: Floats

    def moved(self, step: "Point", length: float) -> "Point":
        return Point(*(here + length * change for here, change in zip(self, step, strict=True)))

    def room(self, step: "Point") -> float:
        """The length of the step at which a slack or a multiplier nears 0, up to 1."""
        fall = -min((step.slacks / self.slacks).min(), (step.multipliers / self.multipliers).min())
        return 1 / max(float(fall) / TO_THE_BOUNDARY, 1.0)

    @property
    def complementarity(self) -> float:
        return np.mean(self.slacks * self.multipliers).item() or math.nan


@np.errstate(all="ignore")  # an iterate that overflows is not factorised, and ends the solve
def solve(program: Program, tolerance: float, monitor: Monitor) -> Certificate:
    certificate, newton = Certificate(program), Newton(program)
    point, idle = newton.first_point(), 0
    while certificate.gap > tolerance and not monitor.is_out_of_time():
        if idle == PATIENCE or monitor.rounds == MOST_ROUNDS or not newton.linearise(point):
            break
        predictor = newton.step(-point.slacks * point.multipliers)
        reached = point.moved(predictor, point.room(predictor)).complementarity
        target = reached * min(reached / point.complementarity, 1.0) ** 2
        bend = predictor.slacks * predictor.multipliers
        step = newton.step(target - point.slacks * point.multipliers - bend, refinements=1)
        point = point.moved(step, point.room(step))
        own, *_, under = newton.groups(point.multipliers)
        before = certificate.gap
        certificate.offer(point.x, own, under - TOLL)
        idle = idle + 1 if before <= certificate.gap < 1 else 0
        monitor.end_round(certificate.gap)
    return certificate


class Newton:
    """Newton's equations for the conditions of optimality, at one point after another."""

    def __init__(self, program: Program) -> None:
        self._program = program
        self._rough, self._own = program.roughness.matrix, program.slacks.matrix
        self._quotes = program.misses.matrix
        self._matrix = Banded(sparse.vstack([self._rough, self._own, self._quotes], "csr"))

    def groups(self, values: Floats) -> list[Floats]:
        own = self._own.shape[0]
        return [values[:own], *values[own:].reshape(4, -1)]

    def first_point(self) -> Point:
        program, x = self._program, self._program.start
        misses = program.misses(x)
        inside, over = np.zeros(len(misses)), np.maximum(misses, 0) + np.abs(misses).mean() + 1
        slacks = self._slacks(x, inside, over)
        own = self.groups(slacks)[0]
        own[:] = np.maximum(own, FIRST_SLACK)
        multipliers = TOLL * over.mean() / slacks
        return Point(x, inside, over, slacks, multipliers)

    def linearise(self, point: Point) -> bool:
        """Factorise the equations at this point, if rounding allows it."""
        self._point = point
        self._shortfall = self._slacks(point.x, point.inside, point.over) - point.slacks
        own, upper, lower, over, under = self.groups(point.multipliers / point.slacks)
        self._give_inside, self._give_over = 1 / (self._program.pulls + upper + lower), 1 / over
        self._give_under = 1 / under
        self._weights = 1 / (self._give_inside + self._give_over + self._give_under)
        weights = np.r_[np.ones(self._rough.shape[0]), own, self._weights]
        return bool(np.isfinite(weights).all()) and self._matrix.factorise(weights)

    def step(self, change: Floats, refinements: int = 0) -> Point:
        """The step that changes each product of a slack and its multiplier by so much."""
        point = self._point
        first = (change - point.multipliers * self._shortfall) / point.slacks
        step = Point(0 * point.x, 0 * point.inside, 0 * point.over, self._shortfall, first)
        roughness = self._program.roughness(point.x)
        for _ in range(1 + refinements):
            slope = (roughness + self._rough @ step.x) @ self._rough
            inside, multipliers = point.inside + step.inside, point.multipliers + step.multipliers
            step = step.moved(self._balancing(slope, inside, multipliers), 1.0)
        return step

    def _balancing(self, slope: Floats, inside: Floats, multipliers: Floats) -> Point:
        """The step that cancels the Lagrangian's gradient, given that of the roughness."""
        own, upper, lower, over, under = self.groups(multipliers)
        on_inside = lower - upper + under - TOLL - self._program.pulls * inside
        on_over = over + under - 2 * TOLL
        loose = on_inside * self._give_inside + on_over * self._give_over
        on_x = own @ self._own + (TOLL - under + self._weights * loose) @ self._quotes - slope
        x = self._matrix.solve(on_x)
        tension = self._weights * (loose - self._quotes @ x)
        inside = (on_inside - tension) * self._give_inside
        over = (on_over - tension) * self._give_over
        slacks = np.r_[self._own @ x, -inside, inside, over, tension * self._give_under]
        return Point(
            x, inside, over, slacks, -self._point.multipliers * slacks / self._point.slacks
        )

    def _slacks(self, x: Floats, inside: Floats, over: Floats) -> Floats:
        under = inside + over - self._program.misses(x)
        return np.r_[self._program.slacks(x), 1 - inside, 1 + inside, over, under]
