"""Validates options against their schema, and locates each fault by a JSON pointer."""

import re
from collections.abc import Iterator
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from shapefit.errors import MAX_FAULTS, Fault, InvalidInputError

IN_JSON_TERMS = {
    "missing": "is required",
    "extra_forbidden": "is not a known field",
    "model_type": "must be an object",
    "too_short": "must not be empty",
}
# pydantic writes a limit such as 1e-75 out in full.
LONG_NUMBER = re.compile(r"\b(?:0\.\d{12,}|\d{12,}0)\b")
Schema = TypeVar("Schema", bound=BaseModel)

MAX_KEY_LENGTH = 64  # of an unknown field, in a pointer


def pointer_step(key: str | int) -> str:
    """One reference token of a JSON pointer (RFC 6901), cut short if it is long."""
    return "/" + str(key)[:MAX_KEY_LENGTH].replace("~", "~0").replace("/", "~1")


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
