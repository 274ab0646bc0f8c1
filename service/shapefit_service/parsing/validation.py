"""From a body's bytes to a checked request, or to faults that give the place and the cause."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails, from_json

from shapefit.errors import MAX_FAULTS, Fault, InvalidInputError, refuse
from shapefit_service.errors import MalformedBodyError
from shapefit_service.parsing.limits import exceeds_limit, pointer_step, structure_faults
from shapefit_service.settings import Limits

IN_JSON_TERMS = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "model_type": "must be an object",
    "too_short": "must not be empty",
}
# pydantic writes a limit such as 1e-75 out in full.
LONG_NUMBER = re.compile(r"\b(?:0\.\d{12,}|\d{12,}0)\b")

Schema = TypeVar("Schema", bound=BaseModel)


def parse(text: bytes, limits: Limits) -> Any:
    """Parse JSON, and hold its structure to the limits."""
    try:
        document = from_json(text)  # lets NaN through, to be refused at its place
    except ValueError as error:
        if "recursion limit" in str(error):
            detail = exceeds_limit(limits.nesting, "levels of nesting", "nesting")
            raise InvalidInputError([Fault("", detail)]) from None
        raise MalformedBodyError(f"The body is not valid JSON: {error}.") from None
    if isinstance(document, dict):
        refuse(structure_faults(document, limits))
    return document


def validate(schema: type[Schema], document: Any) -> Schema:
    """Validate a document against a schema, with each fault located by a JSON pointer."""
    try:
        return schema.model_validate(document)
    except ValidationError as error:
        details = error.errors(include_url=False, include_input=False)[: 4 * MAX_FAULTS]
        raise InvalidInputError(_faults(details, document)) from None


def describe(error: ErrorDetails) -> str:
    """Reword one of pydantic's errors in JSON's terms."""
    message = error["msg"].removeprefix("Value error, ")
    message = LONG_NUMBER.sub(lambda number: f"{float(number[0]):g}", message)
    for subject in ("Input should", "String should"):
        message = message.replace(subject, "must", 1)
    return IN_JSON_TERMS.get(error["type"], message)


def _faults(errors: list[ErrorDetails], document: Any) -> Iterator[Fault]:
    """Give one fault for each place. Of a union's branches, only the deepest are reported."""
    places: dict[str, list[ErrorDetails]] = {}
    for error in errors:
        places.setdefault(_pointer(error, document), []).append(error)
    for pointer, branches in places.items():
        if not any(other.startswith(pointer + "/") for other in places):
            right_type = [error for error in branches if not error["type"].endswith("_type")]
            # A word that is not one of a field's few may have been meant as a number.
            is_informative = any(error["type"] != "literal_error" for error in right_type)
            causes = dict.fromkeys(map(describe, right_type if is_informative else branches))
            yield Fault(pointer, " or ".join(causes).replace(" or must be ", " or "))


def _pointer(error: ErrorDetails, document: Any) -> str:
    """Follow the error's path through the document, past the labels of unions' branches."""
    steps = []
    for step in error["loc"]:
        in_object = isinstance(document, dict) and step in document
        if in_object or (isinstance(document, list) and isinstance(step, int)):
            document = document[step]
            steps.append(step)
    if error["type"] == "missing":
        steps.append(error["loc"][-1])
    return "".join(map(pointer_step, steps))
