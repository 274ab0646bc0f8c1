"""The bodies that callers send. Helper processes import this, so it loads no compiled code."""

import unicodedata
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
from pydantic import AfterValidator, ConfigDict, Discriminator, Field, Tag

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError, refuse
from shapefit.problem import LARGEST_VALUE, Problem, number_faults, pose
from shapefit.smoothing.spec import METHOD_OF, Smoothing
from shapefit.spec import FitSpec, Number, Strict
from shapefit.tables.choice import Choice
from shapefit_service.errors import RefusalError
from shapefit_service.lifting import Body
from shapefit_service.settings import Limits
from shapefit_service.sizes import data_faults, query_faults
from shapefit_service.validation import parse, validate
from shapefit_store.keys import is_id

if TYPE_CHECKING:
    from shapefit_store.tables import Tables

DATA = ("x", "y", "weights")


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

    model_config = ConfigDict(
        json_schema_extra={"anyOf": [{"required": ["x", "y"]}, {"required": ["table"]}]}
    )

    x: Points | None = None
    """One row for each observation. A flat list is one column."""
    y: Numbers | None = None
    weights: Numbers | None = None
    """One for each row, none negative; by default all 1."""
    table: Choice | None = None
    """Columns of an uploaded table, in place of x, y and weights."""
    name: Name | None = None
    """Points to the new model once the job succeeds, and serves wherever its id does."""


class QueryRequest(Strict):
    """Where to evaluate a model, and how to round off its corners."""

    x: Points
    """One row for each point. A flat list is one point, or many if the model has one column."""
    smoothing: Smoothing = Smoothing()


@dataclass(frozen=True, eq=False)
class JobOrder:
    spec: FitSpec
    name: str | None
    data: Mapping[str, Floats] | Choice

    def pose(self, tables: "Tables") -> tuple[Problem, list[str]]:
        """The problem, and notes on the rows that were left out of it."""
        if isinstance(self.data, Choice):
            found = tables.observations(self.data)
            return found.pose(self.spec), found.notes
        return pose(self.data["x"], self.data["y"], self.data.get("weights"), self.spec), []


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


def parse_job(body: Body, limits: Limits) -> JobOrder:
    request = validate(JobRequest, parse(body.text, limits))
    refuse(_source_faults(request))
    spec = FitSpec(**{field: getattr(request, field) for field in FitSpec.model_fields})
    if request.table is not None:
        return JobOrder(spec, request.name, request.table)
    lists = {field: getattr(request, field) for field in DATA}
    arrays = {field: _as_array(numbers) for field, numbers in lists.items() if numbers}
    arrays |= body.arrays
    refuse(data_faults(arrays["x"], limits))
    return JobOrder(spec, request.name, arrays)


def parse_query(body: Body, limits: Limits) -> Query:
    request = validate(QueryRequest, parse(body.text, limits))
    x = body.arrays["x"] if body.arrays else _as_array(request.x)
    refuse(query_faults(x, limits))
    if x.ndim == 1 and not np.abs(x).max() <= LARGEST_VALUE:  # the evaluator points into rows
        refuse(number_faults("/x", x))
    return Query(x, request.smoothing)


def smoothing_in_url(parameters: Mapping[str, str]) -> Smoothing:
    """From ?smoothing=moreau&tau=1,2, for a body that has no place for it."""
    fields = {name: _numbers(name, parameters[name]) for name in METHOD_OF if name in parameters}
    try:
        return validate(Smoothing, {"method": parameters.get("smoothing"), **fields})
    except InvalidInputError as error:
        pointer, detail = error.faults[0]
        name = "smoothing" if pointer == "/method" else pointer.split("/")[1]
        raise RefusalError(422, f"{name}: {detail}.") from None


def _numbers(name: str, text: str) -> float | list[float]:
    try:
        numbers = [float(part) for part in text.split(",")]
    except ValueError:
        also = ", or numbers between commas" if name == "tau" else ""
        raise RefusalError(422, f"{name}: must be a number{also}.") from None
    return numbers[0] if len(numbers) == 1 else numbers


def _source_faults(request: JobRequest) -> Iterator[Fault]:
    for field in DATA:
        given = getattr(request, field) is not None
        if given and request.table is not None:
            yield Fault(
                f"/{field}", f"cannot stand beside `table`; name a column in /table/{field}"
            )
        elif not given and request.table is None and field != "weights":
            yield Fault(f"/{field}", "is required, unless `table` is given")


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
