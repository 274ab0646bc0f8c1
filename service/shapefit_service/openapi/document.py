"""Adds to the OpenAPI document what FastAPI cannot see: bodies, keys and problem documents."""

from pydantic.json_schema import models_json_schema

from shapefit_service.jobs.schemas import JobRequest
from shapefit_service.middleware.access import GUARDED
from shapefit_service.models.query_schemas import QueryRequest
from shapefit_service.openapi.examples import EXAMPLES
from shapefit_service.responses.descriptions import REFERENCE, Json, describe_problem
from shapefit_service.responses.problems import MEDIA_TYPE, ProblemDocument
from shapefit_service.surfaces.quote_schemas import QuoteRequest
from shapefit_service.surfaces.schemas import SurfaceRequest

API_KEY = {
    "type": "http",
    "scheme": "bearer",
    "description": "One of SHAPEFIT_API_KEYS. A service without that setting needs none.",
}


def complete_document(document: Json) -> Json:
    """Add the undeclared schemas, examples and security, and drop FastAPI's own form of error."""
    undeclared = (JobRequest, QueryRequest, SurfaceRequest, QuoteRequest, ProblemDocument)
    _, found = models_json_schema([(s, "validation") for s in undeclared], ref_template=REFERENCE)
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
        responses |= {"401": describe_problem(401), "403": describe_problem(403)}
    operation["responses"] = dict(sorted(responses.items()))
