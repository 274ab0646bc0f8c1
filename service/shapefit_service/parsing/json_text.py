"""Parses the text of a JSON body, within the limits on its structure."""

from typing import Any

from pydantic_core import from_json

from shapefit.errors import Fault, InvalidInputError, refuse
from shapefit_service.errors import MalformedBodyError
from shapefit_service.parsing.limits import exceeds_limit, structure_faults
from shapefit_service.settings import Limits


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
