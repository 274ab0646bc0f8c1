"""The errors that a caller can act on."""

from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple, Self

MAX_FAULTS = 10


class Fault(NamedTuple):
    """One thing wrong with an input: where, as a JSON pointer, and why."""

    pointer: str
    """The place in the input, such as `/x/3/0` for row 3 and column 0."""
    detail: str
    """What is wrong there."""


class ShapefitError(Exception):
    """The base of shapefit's errors, whose messages are written for the caller."""


class InvalidInputError(ShapefitError, ValueError):
    """The input cannot be used as it is.

    Attributes
    ----------
    faults : list of Fault
        The first ten places at fault, each with its cause.
    """

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = list(islice(faults, MAX_FAULTS))
        super().__init__("; ".join(f"{pointer}: {detail}" for pointer, detail in self.faults))

    def __reduce__(self) -> tuple[type[Self], tuple[list[Fault]]]:
        """Keep the faults on the way from one process to another."""
        return type(self), (self.faults,)


class FitError(ShapefitError):
    """The input was valid, but no model could be made of it."""


def refuse(faults: Iterable[Fault]) -> None:
    """Raise the first few faults, if there are any."""
    error = InvalidInputError(faults)
    if error.faults:
        raise error
