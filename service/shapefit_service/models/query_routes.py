"""/v1/models/{model}/predict, /gradient and /hessian: the smoothed function at new points."""

from collections.abc import Sequence
from typing import Any

from anyio import to_thread
from fastapi import APIRouter, Request, Response

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit.smoothing.evaluator import Evaluation
from shapefit.smoothing.spec import METHOD_OF, Smoothing
from shapefit_service.backend.state import Backend, backend_of
from shapefit_service.backend.waiting import while_connected
from shapefit_service.errors import RefusalError
from shapefit_service.middleware.fast_path import fast_path
from shapefit_service.models.evaluation import ModelQuery, evaluate_in_chunks
from shapefit_service.models.parameters import MODEL_PARAMETER, SMOOTHING_PARAMETERS
from shapefit_service.models.query_files import BATCH_OPENAPI, BODY_TYPES, read_batch
from shapefit_service.models.query_schemas import (
    Gradients,
    Hessians,
    QueryRequest,
    SmoothingUsed,
    Values,
    parse_query,
    smoothing_in_url,
)
from shapefit_service.parsing.json_bodies import media_type, parse_json
from shapefit_service.parsing.limits import exceeds_limit
from shapefit_service.responses.arrays import array_response
from shapefit_service.responses.descriptions import BAD_BODY, json_body, problems
from shapefit_service.responses.files import JSON, batch_response, negotiate_file_type

IN_URL = {"smoothing", *METHOD_OF}
FILES = BATCH_OPENAPI["content"]
# On the fast path FastAPI sees no parameters, so they are described by hand.
OPERATION: dict[str, Any] = json_body(QueryRequest, also=FILES) | {
    "parameters": [MODEL_PARAMETER, *SMOOTHING_PARAMETERS, *BATCH_OPENAPI["parameters"]]
}

router = APIRouter(
    prefix="/v1/models/{model}",
    tags=["queries"],
    responses={200: {"content": FILES}} | problems(*BAD_BODY, 404, 503),
)


SMOOTHING_FIELDS = tuple(SmoothingUsed.model_fields)


@router.post("/predict", response_model=Values, openapi_extra=OPERATION)
@fast_path
async def predict(request: Request) -> Response:
    """Evaluate the function at each point."""
    return await _respond(request, ("values",))


@router.post("/gradient", response_model=Gradients, openapi_extra=OPERATION)
@fast_path
async def gradient(request: Request) -> Response:
    """Evaluate the function and its gradient at each point."""
    return await _respond(request, ("values", "gradients"))


@router.post("/hessian", response_model=Hessians, openapi_extra=OPERATION)
@fast_path
async def hessian(request: Request) -> Response:
    """Evaluate the function, gradient and Hessian at each point, by default with `softmax`."""
    return await _respond(request, ("values", "gradients", "hessians"))


async def _respond(request: Request, wanted: tuple[str, ...]) -> Response:
    """Read the points, evaluate the model, and write the wanted arrays as JSON or as a file."""
    backend = backend_of(request)
    await backend.wait_for_warm_up()
    model_id, evaluator = await backend.evaluator_for(request.path_params["model"])
    x, smoothing, notes = await _read(request, model_id, evaluator.width)
    found = await _evaluate(request, ModelQuery(evaluator, x, smoothing, "hessians" in wanted))
    arrays = {field: getattr(found, field) for field in wanted}
    if file_type := negotiate_file_type(request.headers.get("accept", "")):
        columns, headers = await _columns(backend, model_id), _headers(model_id, found)
        marks = {"outside": found.outside.astype(float)} if _wants_outside(request) else {}
        return batch_response(file_type, arrays | marks, columns, headers, notes)
    used = {field: getattr(found, field) for field in SMOOTHING_FIELDS}
    about = {"outside": found.outside, "smoothing": used, "notes": notes}
    # JSON written straight from the arrays: FastAPI would make a Python object of each number and
    # validate it. The routes' `response_model` only documents the response.
    return array_response({"model_id": model_id, **arrays, **about})


def _wants_outside(request: Request) -> bool:
    given = request.query_params.get("outside", "false").lower()
    if given not in ("true", "false"):
        raise RefusalError(422, "outside: must be true or false.")
    return given == "true"


async def _read(
    request: Request, model_id: str, width: int
) -> tuple[Floats, Smoothing, Sequence[str]]:
    """The points, their smoothing, and what was assumed."""
    backend, kind = backend_of(request), media_type(request)
    if kind == JSON:
        if request.scope["query_string"] and request.query_params.keys() & IN_URL:
            raise RefusalError(422, "With a JSON body, give `smoothing` in the body, not the URL.")
        async with backend.bodies.receive(request) as text:
            # A large x goes through `parsing/json_arrays.py`, straight into an array: FastAPI's
            # parse would block the event loop and take six times the body's size.
            query = await parse_json(text, parse_query, backend.settings.limits)
        return query.points(width), query.smoothing, ()
    if kind in BODY_TYPES:
        smoothing = smoothing_in_url(request.query_params)
        batch = await read_batch(request)
        x = await to_thread.run_sync(batch.points, await _columns(backend, model_id))
        return x, smoothing, batch.notes
    kinds = ", ".join((JSON, *BODY_TYPES))
    raise RefusalError(415, f"Give the body's Content-Type as one of {kinds}.")


async def _evaluate(request: Request, query: ModelQuery) -> Evaluation:
    backend = backend_of(request)
    if query.cells > (most := backend.settings.limits.query_cells):
        limit = exceeds_limit(most, "cells in a query", "query-cells")
        raise InvalidInputError([Fault("/x", f"needs {query.cells:,} numbers, which {limit}")])
    if query.is_quick:
        return query.evaluate()
    with backend.waiting.slot():
        return await while_connected(request, evaluate_in_chunks(query, backend.long_queries))


async def _columns(backend: Backend, model_id: str) -> list[str]:
    return (await to_thread.run_sync(backend.models.summary, model_id)).columns


def _headers(model_id: str, found: Evaluation) -> dict[str, str]:
    """The headers for what a file has no place for. A wide model's tau would be too long."""
    return {
        "Shapefit-Model-Id": model_id,
        "Shapefit-Smoothing": found.method,
        "Shapefit-Error-Bound": repr(float(found.error_bound)),
    }
