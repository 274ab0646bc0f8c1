"""Runs a query: on the event loop if it is sure to be quick, or else in chunks on threads.

What a Moreau point costs is known only afterwards: from a microsecond to half a second, by how many
planes meet at it. So the worst case decides where a query runs, and its measured rate decides
whether it will exceed the time limit.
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
from shapefit_service.parsing.limits import exceeds_limit

# Work is counted in bytes of planes read, at some five thousand million a second.
QUICK_WORK = 2**23
CHUNK_WORK = 2**30
POINT_WORK = 512  # what a point costs even with a single plane
SOFTMAX_PASSES = 4
TIME_SLICE_SECONDS = 0.02
SAMPLE_SHARE = 1 / 200  # of the time allowed, after which the measured rate is trusted


class ModelQuery(NamedTuple):
    """A model, the points at which to evaluate it, and estimates of what that costs."""

    evaluator: Evaluator
    x: Floats
    smoothing: Smoothing
    with_hessians: bool

    def evaluate(self, rows: slice = slice(None)) -> Evaluation:
        """Evaluate the model at some of the points, by default all."""
        return self.evaluator.evaluate(self.x[rows], self.smoothing, self.with_hessians)

    @property
    def cells(self) -> int:
        """The size of the answer's largest array."""
        return self.x.size * (self.x.shape[1] if self.with_hessians else 1)

    @property
    def is_quick(self) -> bool:
        """Whether even the worst case is short enough to run on the event loop."""
        return len(self.x) * self.worst_case_work <= QUICK_WORK

    @property
    def worst_case_work(self) -> int:
        """The most work that one point can take.

        A plane that joins a face costs a pass over the planes and the basis.
        """
        method, width = self.smoothing.method_for(self.with_hessians), self.x.shape[1]
        one_pass = self.evaluator.nbytes
        if method == "moreau":
            return POINT_WORK + (width + 1) * (one_pass + 16 * width**2)
        passes = 1 if method == "none" else SOFTMAX_PASSES + width * self.with_hessians
        return POINT_WORK + passes * one_pass + 8 * width**2 * self.with_hessians


async def evaluate_in_chunks(query: ModelQuery, queries: LongQueries) -> Evaluation:
    """Evaluate a long query on the shared threads, or refuse it once it is projected to overrun."""
    with queries.reserve(query.cells):
        run = _ChunkedEvaluation(query)
        while not (found := await to_thread.run_sync(run.run_time_slice, limiter=queries.threads)):
            _check_projected_time(run.seconds, queries.seconds, run.done, len(query.x))
        return found


def _check_projected_time(spent: float, allowed: float, done: int, points: int) -> None:
    if spent > SAMPLE_SHARE * allowed and spent * points > allowed * done:
        limit = exceeds_limit(allowed, "seconds", "query-seconds")
        detail = (
            f"would take about {spent * points / done:,.1f} seconds, which {limit}; "
            f"send at most {max(1, int(allowed * done / spent / 2)):,} points at a time, "
            "or smooth less"
        )
        raise InvalidInputError([Fault("/x", detail)])


class _ChunkedEvaluation:
    """A long query's progress and partial results.

    Its time is the thread's own processor time, so a busy machine does not add to it.
    """

    def __init__(self, query: ModelQuery) -> None:
        self._query, (points, width) = query, query.x.shape
        self._chunk_rows, self._bound = max(1, CHUNK_WORK // query.worst_case_work), 0.0
        self._arrays: dict[str, Any] = {
            "values": np.empty(points),
            "gradients": np.empty((points, width)),
            "outside": np.empty(points, bool),
        }
        if query.with_hessians:
            self._arrays["hessians"] = np.empty((points, width, width))
        self.done, self.seconds = 0, 0.0

    def run_time_slice(self) -> Evaluation | None:
        """Evaluate chunks for TIME_SLICE_SECONDS, and return the result if they were the last."""
        start = thread_time()
        while (spent := thread_time() - start) < TIME_SLICE_SECONDS:
            part = self._next_chunk()
            if self.done >= len(self._query.x):
                return part._replace(error_bound=self._bound, **self._arrays)
        self.seconds += spent
        return None

    def _next_chunk(self) -> Evaluation:
        rows = slice(self.done, self.done + self._chunk_rows)
        try:
            part = self._query.evaluate(rows)
        except InvalidInputError:
            # This refuses before any work, and counts rows from the first.
            self._query.evaluate()
            raise
        for field, whole in self._arrays.items():
            whole[rows] = getattr(part, field)
        self._bound, self.done = max(self._bound, part.error_bound), rows.stop
        return part
