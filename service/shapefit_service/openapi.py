"""What FastAPI cannot see for itself: bodies that `intake` reads, and problem documents."""

from typing import Any

from pydantic import BaseModel
from pydantic.json_schema import models_json_schema

from shapefit_service.examples import EXAMPLES
from shapefit_service.problems import MEDIA_TYPE, ProblemDocument
from shapefit_service.requests import JobRequest, QueryRequest

Json = dict[str, Any]

REFERENCE = "#/components/schemas/{model}"
BAD_BODY = (400, 415, 422)
MEANINGS = {
    400: "The body is not JSON.",
    404: "There is no such job or model.",
    415: "The body's Content-Type is not application/json.",
    422: "The request cannot be used. For a body, `errors` gives each place and cause.",
    503: "The service cannot answer now. `Retry-After` says when to try again.",
}


def json_body(schema: type[BaseModel]) -> Json:
    return {"requestBody": {"required": True, "content": {"application/json": _use(schema)}}}


def problems(*statuses: int) -> dict[int | str, Json]:
    content = {MEDIA_TYPE: _use(ProblemDocument)}
    return {status: {"description": MEANINGS[status], "content": content} for status in statuses}


def complete(document: Json) -> Json:
    """Add the schemas referred to above, and examples. Drop FastAPI's own form of error."""
    _, found = models_json_schema(
        [(schema, "validation") for schema in (JobRequest, QueryRequest, ProblemDocument)],
        ref_template=REFERENCE,
    )
    schemas = document["components"]["schemas"] | found["$defs"]
    for name, example in EXAMPLES.items():
        schemas[name]["examples"] = [example]
    kept = sorted(name for name in schemas if not name.endswith("ValidationError"))
    document["components"]["schemas"] = {name: schemas[name] for name in kept}
    for operations in document["paths"].values():
        for operation in operations.values():
            responses = operation["responses"]
            if "422" in responses and MEDIA_TYPE not in responses["422"]["content"]:
                del responses["422"]
    return document


def _use(schema: type[BaseModel]) -> Json:
    return {"schema": {"$ref": REFERENCE.format(model=schema.__name__)}}
