"""The parameters that several routes share."""

from collections.abc import AsyncIterator
from typing import Annotated, get_args

from fastapi import Depends, Path, Query, Request
from pydantic import AfterValidator

from shapefit.smoothing.spec import Method
from shapefit_service.backend.state import backend_of
from shapefit_store.keys import is_id
from shapefit_store.records import Record

DEFAULT_PAGE_SIZE = 50


class Page(Record):
    next_page_token: str | None
    """The `page_token` of the next page; null on the last."""


def _issued(token: str) -> str:
    if token and not is_id(token):
        raise ValueError("must be the `next_page_token` of an earlier page")
    return token


async def _forget_models_afterwards(request: Request) -> AsyncIterator[None]:
    """An answer may tell of a moved name or a deleted model before Redis's own word arrives."""
    try:
        yield
    finally:
        backend_of(request).notifications.forget_models()


SEEN_BY_QUERIES = Depends(_forget_models_afterwards, scope="function")

PageSize = Annotated[int, Query(ge=1, le=1000)]
PageToken = Annotated[
    str, Query(description="The `next_page_token` of the page before."), AfterValidator(_issued)
]
_MODEL = "A model's id or name."
ModelReference = Annotated[str, Path(description=_MODEL, examples=["output"])]

# For the routes that read their parameters themselves.
MODEL_PARAMETER = {
    "name": "model",
    "in": "path",
    "required": True,
    "description": _MODEL,
    "schema": {"type": "string", "examples": ["output"]},
}
SURFACE_PARAMETER = MODEL_PARAMETER | {
    "name": "surface",
    "description": "A surface's id or name.",
    "schema": {"type": "string", "examples": ["index"]},
}
SMOOTHING_PARAMETERS = [
    {
        "name": "smoothing",
        "in": "query",
        "description": "For a file as the body. The method of smoothing.",
        "schema": {"type": "string", "enum": list(get_args(Method))},
    },
    {
        "name": "tau",
        "in": "query",
        "description": "For a file as the body. One number, or one for each column.",
        "explode": False,
        "schema": {"type": "array", "items": {"type": "number", "exclusiveMinimum": 0}},
    },
    {
        "name": "temperature",
        "in": "query",
        "description": "For a file as the body. The temperature of `softmax`, in units of y.",
        "schema": {"type": "number", "exclusiveMinimum": 0},
    },
    {
        "name": "outside",
        "in": "query",
        "description": "For a file as the answer. Add a last column: 1 outside the data's range.",
        "schema": {"type": "boolean"},
    },
]
