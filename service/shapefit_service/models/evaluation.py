"""Runs a query: on the event loop if it is sure to be quick, or else in slices on threads.

What a Moreau point costs is known only afterwards: from a microsecond to half a second, by how many
planes meet at it. So the worst case chooses the place, and the measured pace sets the limit.
"""

from time import thread_time
from typing import Any, NamedTuple

import numpy as np
from anyio import to_thread

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit.smoothing.evaluator import Evaluation, Evaluator
from shapefit.smoothing.spec import Smoothing
from shapefit_service.backend.long_queries import LongQueries
from shapefit_service.parsing.limits import past

# Work is counted in bytes of planes read, at some five thousand million a second.
QUICK_WORK = 2**23
SLICE_WORK = 2**30
POINT_WORK = 512  # what a point costs even with a single plane
SOFTMAX_PASSES = 4
TURN_SECONDS = 0.02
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


async def evaluate_in_slices(question: Question, queries: LongQueries) -> Evaluation:
    """Evaluate a long query on the shared threads, or refuse it once its pace is too slow."""
    with queries.room_for(question.cells):
        run = _Run(question)
        while not (found := await to_thread.run_sync(run.take_turn, limiter=queries.threads)):
            _check_pace(run.seconds, queries.seconds, run.done, len(question.x))
        return found


def _check_pace(spent: float, allowed: float, done: int, points: int) -> None:
    if spent > TRIAL_SHARE * allowed and spent * points > allowed * done:
        limit = past(allowed, "seconds", "query-seconds")
        detail = (
            f"would take about {spent * points / done:,.1f} seconds, which {limit}; "
            f"send at most {max(1, int(allowed * done / spent / 2)):,} points at a time, "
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
