"""The bodies that callers send. Helper processes import this, so it loads no compiled code."""

import unicodedata
from dataclasses import dataclass
from itertools import chain
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, Discriminator, Field, Tag

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError, refuse
from shapefit.problem import LARGEST_VALUE, Problem, number_faults, pose
from shapefit.smoothing.spec import Smoothing
from shapefit.spec import FitSpec, Number, Strict
from shapefit_service.validation import validate
from shapefit_store.keys import is_id


def _layout(x: Any) -> str:
    return "rows" if isinstance(x, list) and x and isinstance(x[0], list) else "flat"


def _usable_in_a_path(name: str) -> str:
    if "/" in name or name in (".", ".."):
        raise ValueError("must not hold a slash, nor be '.' or '..': it is part of a URL's path")
    if any(unicodedata.category(character) == "Cc" for character in name):
        raise ValueError("must not hold control characters")
    if is_id(name):
        raise ValueError("must not have the form of an id")
    return name


Numbers = Annotated[list[Number], Field(min_length=1, fail_fast=True)]
Rows = Annotated[list[Numbers], Field(min_length=1, fail_fast=True)]
Points = Annotated[
    Annotated[Rows, Tag("rows")] | Annotated[Numbers, Tag("flat")], Discriminator(_layout)
]
Name = Annotated[str, Field(min_length=1, max_length=128), AfterValidator(_usable_in_a_path)]


class JobRequest(FitSpec):
    """The data, and what to fit to it."""

    x: Points
    """One row for each observation. A flat list is one column."""
    y: Numbers
    weights: Numbers | None = None
    """One for each row, none negative; by default all 1."""
    name: Name | None = None
    """Points to the new model once the job succeeds, and serves wherever its id does."""


class QueryRequest(Strict):
    """Where to evaluate a model, and how to round off its corners."""

    x: Points
    """One row for each point. A flat list is one point, or many if the model has one column."""
    smoothing: Smoothing = Smoothing()


@dataclass(frozen=True, eq=False)
class Query:
    x: Floats
    smoothing: Smoothing

    def points(self, width: int) -> Floats:
        """x as rows, for a model with this many columns."""
        given = self.x.shape[-1]
        if given == width or (self.x.ndim == 1 and width == 1):
            return self.x.reshape(-1, width)
        if self.x.ndim == 1:
            detail = f"as a flat list, must be one point of {width} numbers; send several as rows"
            raise InvalidInputError([Fault("/x", detail)])
        detail = f"has length {given}, but the model's points have length {width}"
        raise InvalidInputError([Fault("/x/0", detail)])


def parse_job(body: bytes) -> tuple[Problem, str | None]:
    """A job's problem, and the name for its model."""
    request = validate(JobRequest, body)
    spec = FitSpec(**{field: getattr(request, field) for field in FitSpec.model_fields})
    return pose(_as_array(request.x), request.y, request.weights, spec), request.name


def parse_query(body: bytes) -> Query:
    request = validate(QueryRequest, body)
    x = _as_array(request.x)
    if np.abs(x).max() > LARGEST_VALUE:  # found here, a fault's place is the one in a flat list
        refuse(number_faults("/x", x))
    return Query(x, request.smoothing)


def _as_array(x: list[Any]) -> Floats:
    if _layout(x) == "flat":
        return np.array(x)
    width = len(x[0])
    refuse(
        Fault(f"/x/{index}", f"has length {len(row)}, but the first row has length {width}")
        for index, row in enumerate(x)
        if len(row) != width
    )
    return np.fromiter(chain.from_iterable(x), float, len(x) * width).reshape(-1, width)
