"""What FastAPI cannot see for itself: bodies that routes read, keys, and problem documents."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from shapefit_service.chains import SurfaceRequest
from shapefit_service.examples import EXAMPLES
from shapefit_service.front import GUARDED
from shapefit_service.problems import MEDIA_TYPE, ProblemDocument
from shapefit_service.quoting import QuoteRequest
from shapefit_service.requests import JobRequest, QueryRequest

Json = dict[str, Any]

REFERENCE = "#/components/schemas/{model}"
BAD_BODY = (400, 408, 413, 415, 422, 429)
MEANINGS = {
    400: "The body is not well formed.",
    401: "The service has API keys, and none of them was given.",
    403: "The service has no API keys, and the Origin or the Host is foreign.",
    404: "There is no such job, model, surface or table.",
    408: "The body stopped coming.",
    413: "The body, unpacked, is too large.",
    415: "The body's Content-Type or Content-Encoding is not one that this route takes.",
    422: "The request cannot be used. For a body, `errors` gives each place and cause.",
    429: "The queue, the waiting requests or the large bodies in hand are at their limit.",
    503: "The service cannot answer now.",
    507: "Redis is full. Nothing was stored, and nothing was lost.",
}
RETRY_AFTER = {
    "description": "Seconds after which to try again.",
    "required": True,
    "schema": {"type": "integer"},
}
API_KEY = {
    "type": "http",
    "scheme": "bearer",
    "description": "One of SHAPEFIT_API_KEYS. A service without that setting needs none.",
}


def json_body(schema: type[BaseModel], also: Json | None = None) -> Json:
    content = {"application/json": _use(schema)} | (also or {})
    return {"requestBody": {"required": True, "content": content}}


def location(status: int, kind: str) -> dict[int | str, Json]:
    header = {"description": f"The {kind}'s path.", "schema": {"type": "string"}}
    return {status: {"headers": {"Location": header}}}


def problems(*statuses: int) -> dict[int | str, Json]:
    return {status: _problem(status) for status in statuses}


def complete(document: Json) -> Json:
    """Add the schemas referred to above, and examples. Drop FastAPI's own form of error."""
    unseen = (JobRequest, QueryRequest, SurfaceRequest, QuoteRequest, ProblemDocument)
    _, found = models_json_schema([(s, "validation") for s in unseen], ref_template=REFERENCE)
    schemas = document["components"]["schemas"] | found["$defs"]
    for name, example in EXAMPLES.items():
        schemas[name]["examples"] = [example]
    kept = sorted(name for name in schemas if not name.endswith("ValidationError"))
    document["components"]["schemas"] = {name: schemas[name] for name in kept}
    document["components"]["securitySchemes"] = {"apiKey": API_KEY}
    for path, operations in document["paths"].items():
        for operation in operations.values():
            _complete_operation(operation, guarded=path.startswith(GUARDED))
    return document


def _complete_operation(operation: Json, guarded: bool) -> None:
    responses = operation["responses"]
    if "422" in responses and MEDIA_TYPE not in responses["422"]["content"]:
        del responses["422"]
    if guarded:
        operation["security"] = [{"apiKey": []}, {}]
        responses |= {"401": _problem(401), "403": _problem(403)}
    operation["responses"] = dict(sorted(responses.items()))


def _problem(status: int) -> Json:
    answer: Json = {"description": MEANINGS[status], "content": {MEDIA_TYPE: _use(ProblemDocument)}}
    return answer | {"headers": {"Retry-After": RETRY_AFTER}} if status in (429, 503) else answer


def _use(schema: type[BaseModel]) -> Json:
    return {"schema": {"$ref": REFERENCE.format(model=schema.__name__)}}
