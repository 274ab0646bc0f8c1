"""The request and the responses of a query. Subprocesses import it, so it loads no kernels."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError, refuse
from shapefit.problem import LARGEST_VALUE, number_faults
from shapefit.smoothing.spec import METHOD_OF, Method, Smoothing
from shapefit.spec import Strict
from shapefit.validation import validate
from shapefit_service.errors import RefusalError
from shapefit_service.parsing.fields import Points, as_array
from shapefit_service.parsing.json_arrays import JsonBody
from shapefit_service.parsing.json_text import parse
from shapefit_service.parsing.limits import query_faults
from shapefit_service.settings import Limits
from shapefit_store.records import Record


class QueryRequest(Strict):
    """Where to evaluate a model, and how to round off its corners."""

    x: Points
    """One row for each point. A flat list is one point, or many if the model has one column."""
    smoothing: Smoothing = Smoothing()


@dataclass(frozen=True, eq=False)
class ParsedQuery:
    """A validated query, whose x has yet to be matched to a model's columns."""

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


def parse_query(body: JsonBody, limits: Limits) -> ParsedQuery:
    """Validate the JSON body of a query, and hold it to the limits."""
    request = validate(QueryRequest, parse(body.text, limits))
    x = body.arrays["x"] if body.arrays else as_array(request.x)
    refuse(query_faults(x, limits))
    if x.ndim == 1 and not np.abs(x).max() <= LARGEST_VALUE:  # the evaluator points into rows
        refuse(number_faults("/x", x))
    return ParsedQuery(x, request.smoothing)


def smoothing_in_url(parameters: Mapping[str, str]) -> Smoothing:
    """Read the smoothing from ?smoothing=moreau&tau=1,2, for a body that has no place for it."""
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


class SmoothingUsed(Record):
    """The smoothing that was applied, with its defaults filled in."""

    method: Method
    tau: list[float] | None
    """For `moreau`, one number for each column."""
    temperature: float | None
    """For `softmax`."""
    error_bound: float
    """The most that smoothing can have moved any value in this answer."""


class Values(Record):
    """The function's value at each point."""

    model_id: str
    values: list[float]
    outside: list[bool]
    """Whether the point is outside the range of the fitted data in some column."""
    smoothing: SmoothingUsed
    notes: list[str]
    """What was assumed in reading a file as the body."""


class Gradients(Values):
    """The function's value and gradient at each point."""

    gradients: list[list[float]]


class Hessians(Gradients):
    """The function's value, gradient and Hessian at each point."""

    hessians: list[list[list[float]]]
