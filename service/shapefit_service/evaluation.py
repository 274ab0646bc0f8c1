"""Runs a query: on the event loop if it is sure to be quick, or else in slices on threads.

What a Moreau point costs is known only afterwards: from a microsecond to half a second, by how many
planes meet at it. So the worst case chooses the place, and the measured pace sets the limit.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from time import thread_time
from typing import Any, NamedTuple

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
SOFTMAX_PASSES = 4
TURN_SECONDS = 0.02
QUERIES_AT_ONCE = 3  # of the largest size; smaller ones share the same room
TRIAL_SHARE = 1 / 200  # of the time allowed, after which the pace is believed


class Question(NamedTuple):
    evaluator: Evaluator
    x: Floats
    smoothing: Smoothing
    with_hessians: bool

    def answer(self, rows: slice = slice(None)) -> Evaluation:
        return self.evaluator.evaluate(self.x[rows], self.smoothing, self.with_hessians)

    @property
    def cells(self) -> int:
        """The size of the answer's largest array."""
        return self.x.size * (self.x.shape[1] if self.with_hessians else 1)

    @property
    def is_quick(self) -> bool:
        return len(self.x) * self.worst_work <= QUICK_WORK

    @property
    def worst_work(self) -> int:
        """For one point. A plane that joins a face costs a pass over the planes and the basis."""
        method, width = self.smoothing.method_for(self.with_hessians), self.x.shape[1]
        one_pass = self.evaluator.nbytes
        if method == "moreau":
            return POINT_WORK + (width + 1) * (one_pass + 16 * width**2)
        passes = 1 if method == "none" else SOFTMAX_PASSES + width * self.with_hessians
        return POINT_WORK + passes * one_pass + 8 * width**2 * self.with_hessians


class LongQueries:
    """Queries take turns on a few threads, so none starves the others or outlives its caller."""

    def __init__(self, limits: Limits) -> None:
        self._seconds = limits.query_seconds
        self._room = QUERIES_AT_ONCE * limits.query_cells
        self.threads = CapacityLimiter(os.cpu_count() or 1)

    @contextmanager
    def room_for(self, cells: int) -> Iterator[None]:
        if cells > self._room:
            raise BusyError("Other large queries fill the memory that is set aside for them.")
        self._room -= cells
        try:
            yield
        finally:
            self._room += cells

    async def evaluate(self, question: Question) -> Evaluation:
        with self.room_for(question.cells):
            run = _Run(question)
            while not (found := await to_thread.run_sync(run.take_turn, limiter=self.threads)):
                self._check_pace(run.seconds, run.done, len(question.x))
            return found

    def _check_pace(self, spent: float, done: int, points: int) -> None:
        if spent > TRIAL_SHARE * self._seconds and spent * points > self._seconds * done:
            limit = past(self._seconds, "seconds", "query-seconds")
            detail = (
                f"would take about {spent * points / done:,.1f} seconds, which {limit}; "
                f"send at most {max(1, int(self._seconds * done / spent / 2)):,} points at a time, "
                "or smooth less"
            )
            raise InvalidInputError([Fault("/x", detail)])


class _Run:
    """One query on its way. Its time is the thread's own, so a busy machine does not add to it."""

    def __init__(self, question: Question) -> None:
        self._question, (points, width) = question, question.x.shape
        self._slice, self._bound = max(1, SLICE_WORK // question.worst_work), 0.0
        self._arrays: dict[str, Any] = {
            "values": np.empty(points),
            "gradients": np.empty((points, width)),
            "outside": np.empty(points, bool),
        }
        if question.with_hessians:
            self._arrays["hessians"] = np.empty((points, width, width))
        self.done, self.seconds = 0, 0.0

    def take_turn(self) -> Evaluation | None:
        """Go on for a moment, and give the answer if that was enough."""
        start = thread_time()
        while (spent := thread_time() - start) < TURN_SECONDS:
            part = self._next_slice()
            if self.done >= len(self._question.x):
                return part._replace(error_bound=self._bound, **self._arrays)
        self.seconds += spent
        return None

    def _next_slice(self) -> Evaluation:
        rows = slice(self.done, self.done + self._slice)
        try:
            part = self._question.answer(rows)
        except InvalidInputError:
            # This refuses before any work, and counts rows from the first.
            self._question.answer()
            raise
        for field, whole in self._arrays.items():
            whole[rows] = getattr(part, field)
        self._bound, self.done = max(self._bound, part.error_bound), rows.stop
        return part
