"""Runs a query: on the event loop if it is sure to be quick, or else in slices on threads.

What a Moreau point costs is known only afterwards: from a microsecond to half a second, by how many
planes meet at it. So the worst case chooses the place, and the measured pace sets the limit.
"""

import os
from time import thread_time

import numpy as np
from anyio import CapacityLimiter, to_thread

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit.smoothing.evaluator import Evaluation, Evaluator
from shapefit.smoothing.spec import Smoothing
from shapefit_service.errors import BusyError
from shapefit_service.settings import Limits
from shapefit_service.sizes import past

# Work is counted in bytes of planes read, at some five thousand million a second.
QUICK_WORK = 2**23
SLICE_WORK = 2**30
POINT_WORK = 512  # what a point costs even with a single plane
TURN_SECONDS = 0.02
QUERIES_AT_ONCE = 3  # of the largest size; smaller ones share the same room
TRIAL_SHARE = 1 / 200  # of the time allowed, after which the pace is believed


def is_quick(evaluator: Evaluator, x: Floats, smoothing: Smoothing) -> bool:
    return len(x) * _worst_work(evaluator, x.shape[1], smoothing) <= QUICK_WORK


class LongQueries:
    """Queries take turns on a few threads, so none starves the others or outlives its caller."""

    def __init__(self, limits: Limits) -> None:
        self._seconds = limits.query_seconds
        self._room = QUERIES_AT_ONCE * limits.query_cells
        self._threads = CapacityLimiter(os.cpu_count() or 1)

    async def evaluate(self, evaluator: Evaluator, x: Floats, smoothing: Smoothing) -> Evaluation:
        if x.size > self._room:
            raise BusyError("Other large queries fill the memory that is set aside for them.")
        self._room -= x.size
        try:
            run = _Run(evaluator, x, smoothing)
            while not (found := await to_thread.run_sync(run.take_turn, limiter=self._threads)):
                self._check_pace(run.seconds, run.done, len(x))
            return found
        finally:
            self._room += x.size

    def _check_pace(self, spent: float, done: int, points: int) -> None:
        if spent > TRIAL_SHARE * self._seconds and spent * points > self._seconds * done:
            limit = past(self._seconds, "seconds", "query-seconds")
            detail = (
                f"would take about {spent * points / done:,.1f} seconds, which {limit}; "
                f"send at most {max(1, int(self._seconds * done / spent / 2)):,} points at a time, "
                "or raise tau"
            )
            raise InvalidInputError([Fault("/x", detail)])


class _Run:
    """One query on its way. Its time is the thread's own, so a busy machine does not add to it."""

    def __init__(self, evaluator: Evaluator, x: Floats, smoothing: Smoothing) -> None:
        self._evaluator, self._x, self._smoothing = evaluator, x, smoothing
        self._slice = max(1, SLICE_WORK // _worst_work(evaluator, x.shape[1], smoothing))
        self._values, self._gradients, self._bound = np.empty(len(x)), np.empty(x.shape), 0.0
        self.done, self.seconds = 0, 0.0

    def take_turn(self) -> Evaluation | None:
        """Go on for a moment, and give the answer if that was enough."""
        start = thread_time()
        while (spent := thread_time() - start) < TURN_SECONDS:
            part = self._next_slice()
            if self.done >= len(self._x):
                return part._replace(
                    values=self._values, gradients=self._gradients, error_bound=self._bound
                )
        self.seconds += spent
        return None

    def _next_slice(self) -> Evaluation:
        rows = slice(self.done, self.done + self._slice)
        try:
            part = self._evaluator.evaluate(self._x[rows], self._smoothing)
        except InvalidInputError:
            # This refuses before any work, and counts rows from the first.
            self._evaluator.evaluate(self._x, self._smoothing)
            raise
        self._values[rows], self._gradients[rows] = part.values, part.gradients
        self._bound, self.done = max(self._bound, part.error_bound), rows.stop
        return part


def _worst_work(evaluator: Evaluator, width: int, smoothing: Smoothing) -> int:
    """Each plane that joins a face costs a pass over the planes and one over the face's basis."""
    if smoothing.method == "none":
        return POINT_WORK + evaluator.nbytes
    return POINT_WORK + (width + 1) * (evaluator.nbytes + 16 * width**2)
