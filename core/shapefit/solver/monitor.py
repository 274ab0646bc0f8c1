"""A fit's clock, its counters and its line to the observer."""

import time
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager

from shapefit.report import Observer, Progress

SECONDS_BETWEEN_CALLS = 0.02


class Monitor:
    def __init__(self, time_limit: float, observer: Observer | None) -> None:
        self.rounds = 0
        self.newton_steps = 0
        self.has_run_out = False
        self.gap: float | None = None
        self.phase_seconds: dict[str, float] = defaultdict(float)
        self._time_limit = time_limit
        self._observer = observer
        self._started = time.perf_counter()
        self._next_call = 0.0

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._started

    def is_out_of_time(self) -> bool:
        self.has_run_out = self.seconds >= self._time_limit
        return self.has_run_out

    @contextmanager
    def phase(self, name: str) -> Iterator[None]:
        """Time a piece of work, and afterwards give the observer its chance to stop the fit."""
        before = self.seconds
        yield
        self.phase_seconds[name] += self.seconds - before
        if self.seconds >= self._next_call:
            self.tell()

    def end_round(self, gap: float | None) -> None:
        self.rounds, self.gap = self.rounds + 1, gap
        self.tell()

    def tell(self) -> None:
        self._next_call = self.seconds + SECONDS_BETWEEN_CALLS
        if self._observer:
            self._observer(Progress(round=self.rounds, gap=self.gap, seconds=self.seconds))
