"""A column as each convention reads it: 1,234 and 01/02/2024 have two values each."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from shapefit.arrays import Floats


@dataclass(eq=False)
class Readings:
    type: Literal["number", "date"]
    values: dict[str, Floats]
    """By convention, with NaN where a cell has no such reading. Two mean that both still fit."""
    proven: str | None = None
    """The convention that these cells show."""
    habits: list[str] = field(default_factory=list)
    """Spellings that were interpreted, each as the end of a sentence."""
    clash: int | None = None
    """The index of a cell whose unit differs from the first cell's."""

    def __post_init__(self) -> None:
        """Keep the convention that reads more cells, or one of two that agree."""
        if len(self.values) == 1:
            return
        counts = {name: np.count_nonzero(~np.isnan(v)) for name, v in self.values.items()}
        first, second = self.values.values()
        best = max(counts, key=counts.__getitem__)
        if not np.array_equal(np.isnan(first), np.isnan(second)):
            self.proven = best if len(set(counts.values())) > 1 else None
            self.settle(best)
        elif np.array_equal(first, second, equal_nan=True):
            self.settle(best)

    @property
    def ambiguous(self) -> bool:
        return len(self.values) > 1

    @property
    def best(self) -> Floats:
        return next(iter(self.values.values()))

    def first_doubt(self) -> int:
        """The index of the first cell that has two values."""
        first, second = self.values.values()
        return int(np.argmax((first != second) & ~np.isnan(first)))

    def settle(self, convention: str) -> None:
        self.values = {convention: self.values[convention]}
