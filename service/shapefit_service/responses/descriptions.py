"""Describes what a route reads and answers for itself: bodies, headers and problem documents."""

from typing import Any

from pydantic import BaseModel

from shapefit_service.responses.problems import MEDIA_TYPE, ProblemDocument

FILE = {"schema": {"type": "string", "format": "binary"}}
EXPORTED = {"content": {"application/octet-stream": FILE}}

Json = dict[str, Any]
REFERENCE = "#/components/schemas/{model}"
BAD_BODY = (400, 408, 413, 415, 422, 429)
DESCRIPTIONS = {
    400: "The body is not well formed.",
    401: "The service has API keys, and none of them was given.",
    403: "The service has no API keys, and the Origin or the Host is foreign.",
    404: "There is no such job, model, surface or table.",
    408: "The body stopped coming.",
    413: "The body, unpacked, is too large.",
    415: "The body's Content-Type or Content-Encoding is not one that this route takes.",
    422: "The request cannot be used. For a body, `errors` gives each place and cause.",
    429: "The queue, the waiting requests or the large bodies in memory are at their limit.",
    503: "The service cannot answer now.",
    507: "Redis is full. Nothing was stored, and nothing was lost.",
}
RETRY_AFTER = {
    "description": "Seconds after which to try again.",
    "required": True,
    "schema": {"type": "integer"},
}


def json_body(schema: type[BaseModel], also: Json | None = None) -> Json:
    """The `openapi_extra` of a route that reads a JSON body itself, or `also` other types."""
    content = {"application/json": _schema_reference(schema)} | (also or {})
    return {"requestBody": {"required": True, "content": content}}


def location(status: int, kind: str) -> dict[int | str, Json]:
    """The `responses` entry of a status that comes with a Location header."""
    header = {"description": f"The {kind}'s path.", "schema": {"type": "string"}}
    return {status: {"headers": {"Location": header}}}


def problems(*statuses: int) -> dict[int | str, Json]:
    """The `responses` entries of these error statuses."""
    return {status: describe_problem(status) for status in statuses}


def describe_problem(status: int) -> Json:
    """The OpenAPI response object of an error status."""
    response: Json = {
        "description": DESCRIPTIONS[status],
        "content": {MEDIA_TYPE: _schema_reference(ProblemDocument)},
    }
    return (
        response | {"headers": {"Retry-After": RETRY_AFTER}} if status in (429, 503) else response
    )


def _schema_reference(schema: type[BaseModel]) -> Json:
    return {"schema": {"$ref": REFERENCE.format(model=schema.__name__)}}
