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
from shapefit_service.models.evaluation import Question, evaluate_in_slices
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
from shapefit_service.parameters import MODEL_PARAMETER, SMOOTHING_PARAMETERS
from shapefit_service.parsing.json_bodies import media_type, parse_json
from shapefit_service.parsing.limits import past
from shapefit_service.responses.arrays import array_answer
from shapefit_service.responses.descriptions import BAD_BODY, json_body, problems
from shapefit_service.responses.files import JSON, answer_type, batch_answer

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


USED = tuple(SmoothingUsed.model_fields)


@router.post("/predict", response_model=Values, openapi_extra=OPERATION)
@fast_path
async def predict(request: Request) -> Response:
    """The function's value at each point."""
    return await _answer(request, ("values",))


@router.post("/gradient", response_model=Gradients, openapi_extra=OPERATION)
@fast_path
async def gradient(request: Request) -> Response:
    """The function's value and gradient at each point."""
    return await _answer(request, ("values", "gradients"))


@router.post("/hessian", response_model=Hessians, openapi_extra=OPERATION)
@fast_path
async def hessian(request: Request) -> Response:
    """The value, gradient and second derivatives at each point, by default of `softmax`."""
    return await _answer(request, ("values", "gradients", "hessians"))


async def _answer(request: Request, wanted: tuple[str, ...]) -> Response:
    backend = backend_of(request)
    await backend.warmed_up()
    model_id, evaluator = await backend.model(request.path_params["model"])
    x, smoothing, notes = await _read(request, model_id, evaluator.width)
    found = await _evaluate(request, Question(evaluator, x, smoothing, "hessians" in wanted))
    arrays = {field: getattr(found, field) for field in wanted}
    if file_type := answer_type(request.headers.get("accept", "")):
        columns, headers = await _columns(backend, model_id), _headers(model_id, found)
        marks = {"outside": found.outside.astype(float)} if _wants_outside(request) else {}
        return batch_answer(file_type, arrays | marks, columns, headers, notes)
    used = {field: getattr(found, field) for field in USED}
    about = {"outside": found.outside, "smoothing": used, "notes": notes}
    return array_answer({"model_id": model_id, **arrays, **about})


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
            query = await parse_json(text, parse_query, backend.settings.limits)
        return query.points(width), query.smoothing, ()
    if kind in BODY_TYPES:
        smoothing = smoothing_in_url(request.query_params)
        batch = await read_batch(request)
        x = await to_thread.run_sync(batch.points, await _columns(backend, model_id))
        return x, smoothing, batch.notes
    kinds = ", ".join((JSON, *BODY_TYPES))
    raise RefusalError(415, f"Give the body's Content-Type as one of {kinds}.")


async def _evaluate(request: Request, question: Question) -> Evaluation:
    backend = backend_of(request)
    if question.cells > (most := backend.settings.limits.query_cells):
        limit = past(most, "cells in a query", "query-cells")
        raise InvalidInputError([Fault("/x", f"needs {question.cells:,} numbers, which {limit}")])
    if question.is_quick:
        return question.answer()
    with backend.waiting.seat():
        return await while_connected(request, evaluate_in_slices(question, backend.long_queries))


async def _columns(backend: Backend, model_id: str) -> list[str]:
    return (await to_thread.run_sync(backend.models.summary, model_id)).columns


def _headers(model_id: str, found: Evaluation) -> dict[str, str]:
    """What a file has no place for. A wide model's tau would be too long for a header."""
    return {
        "Shapefit-Model-Id": model_id,
        "Shapefit-Smoothing": found.method,
        "Shapefit-Error-Bound": repr(float(found.error_bound)),
    }
