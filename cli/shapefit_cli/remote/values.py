"""Parses the numbers, lists and dates that flags take."""

import math
from decimal import Decimal
from typing import Any

import click

MAX_STEPS = 1_000_000


class Number(click.ParamType[Any]):
    """A flag's type that takes a finite number, or one of some keywords."""

    name = "number"

    def __init__(self, *words: str) -> None:
        self._words = words

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "|".join(["NUMBER", *self._words])

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if (word := value.strip().lower()) in self._words:
            return word
        if (number := as_number(value)) is None:
            kinds = ", or ".join(["a number such as 0.5", *self._words])
            self.fail(f"{value!r} is not {kinds}.", param, ctx)
        return number


class Numbers(Number):
    """A flag's type that takes numbers between commas and, with `ranges`, FIRST:LAST:STEP."""

    def __init__(self, ranges: bool = False) -> None:
        super().__init__()
        self._ranges = ranges

    def get_metavar(self, param: click.Parameter, ctx: click.Context) -> str:
        return "N,N"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        found: list[float] = []
        for entry in value.split(","):
            parts = entry.split(":") if self._ranges else [entry]
            numbers = [Number.convert(self, part, param, ctx) for part in parts]
            if not (steps := numbers if len(numbers) == 1 else _expand_range(numbers)):
                self.fail(f"{entry!r} is not FIRST:LAST:STEP, as 90:110:5 is.", param, ctx)
            found += steps
        return found


def as_number(text: str) -> float | None:
    """Parse a finite number, or return None."""
    try:
        return number if math.isfinite(number := float(text)) else None
    except ValueError:
        return None


def years_or_date(text: str) -> float | str:
    """Parse an expiry as years, or else leave it as text for the service to read as a date."""
    return text.strip() if (years := as_number(text)) is None else years


def _expand_range(numbers: list[float]) -> list[float]:
    """Expand FIRST:LAST:STEP in decimal arithmetic, so that 0.1:0.3:0.1 ends at 0.3."""
    match [Decimal(repr(number)) for number in numbers]:
        case [first, last, step] if step > 0 and 0 <= (last - first) / step < MAX_STEPS:
            return [float(first + index * step) for index in range(int((last - first) / step) + 1)]
    return []
