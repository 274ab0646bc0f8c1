"""/v1/models/{model}/predict and /gradient: the smoothed function at new points."""

import asyncio
from collections.abc import Sequence
from typing import Any, Literal

from anyio import to_thread
from fastapi import APIRouter, Request, Response

from shapefit.arrays import Floats
from shapefit.smoothing.evaluator import Evaluation, Evaluator
from shapefit.smoothing.spec import Smoothing
from shapefit_service import batches
from shapefit_service.answers import array_answer
from shapefit_service.backend import Backend, backend_of
from shapefit_service.cache import Loaded
from shapefit_service.errors import RefusalError
from shapefit_service.evaluation import is_quick
from shapefit_service.intake import media_type, parse_json
from shapefit_service.openapi import BAD_BODY, json_body, problems
from shapefit_service.requests import QueryRequest, parse_query, smoothing_in_url
from shapefit_service.routes.parameters import MODEL_PARAMETER, SMOOTHING_PARAMETERS
from shapefit_service.waiting import while_connected
from shapefit_store.errors import NotFoundError
from shapefit_store.records import Record

FILES = batches.BATCH_OPENAPI["content"]
# `Shortcut` calls these routes, so they read their parameters themselves.
OPERATION: dict[str, Any] = json_body(QueryRequest, also=FILES) | {
    "parameters": [MODEL_PARAMETER, *SMOOTHING_PARAMETERS, *batches.BATCH_OPENAPI["parameters"]]
}

router = APIRouter(
    prefix="/v1/models/{model}",
    tags=["queries"],
    responses={200: {"content": FILES}} | problems(*BAD_BODY, 404, 503),
)


class SmoothingUsed(Record):
    method: Literal["moreau", "none"]
    tau: list[float] | None
    """One number for each column; null for `none`."""
    error_bound: float
    """The most that smoothing can have moved any value in this answer."""


class Values(Record):
    model_id: str
    values: list[float]
    smoothing: SmoothingUsed
    notes: list[str]
    """What was assumed in reading a file as the body."""


class Gradients(Values):
    gradients: list[list[float]]


@router.post("/predict", response_model=Values, openapi_extra=OPERATION)
async def predict(request: Request) -> Response:
    """The function's value at each point."""
    return await _answer(request, with_gradients=False)


@router.post("/gradient", response_model=Gradients, openapi_extra=OPERATION)
async def gradient(request: Request) -> Response:
    """The function's value and gradient at each point."""
    return await _answer(request, with_gradients=True)


async def _answer(request: Request, with_gradients: bool) -> Response:
    backend = backend_of(request)
    await asyncio.shield(backend.warming_up)
    model_id, (evaluator, width) = await _model(backend, request.path_params["model"])
    x, smoothing, notes = await _read(request, model_id, width)
    found = await _evaluate(request, evaluator, x, smoothing)
    gradients = found.gradients if with_gradients else None
    if file_type := batches.answer_type(request.headers.get("accept", "")):
        columns, headers = await _columns(backend, model_id), _headers(model_id, found)
        return batches.batch_answer(file_type, found.values, gradients, columns, headers, notes)
    used = {"method": found.method, "tau": found.tau, "error_bound": found.error_bound}
    fields = {"model_id": model_id, "values": found.values, "smoothing": used, "notes": notes}
    return array_answer(fields if gradients is None else fields | {"gradients": gradients})


async def _model(backend: Backend, reference: str) -> tuple[str, Loaded]:
    model_id = await backend.live.recent_model_id(reference)
    try:
        return model_id, await backend.cache.get(model_id)
    except NotFoundError:  # deleted just now, perhaps because its name has moved on
        model_id = await backend.live.model_id(reference)
        return model_id, await backend.cache.get(model_id)


async def _read(
    request: Request, model_id: str, width: int
) -> tuple[Floats, Smoothing, Sequence[str]]:
    """The points, their smoothing, and what was assumed."""
    backend, kind = backend_of(request), media_type(request)
    if kind == batches.JSON:
        if request.scope["query_string"] and request.query_params.keys() & {"smoothing", "tau"}:
            raise RefusalError(422, "With a JSON body, give `smoothing` in the body, not the URL.")
        async with backend.bodies.receive(request) as text:
            query = await parse_json(text, parse_query, backend.settings.limits)
        return query.points(width), query.smoothing, ()
    if kind in batches.BODY_TYPES:
        smoothing = smoothing_in_url(request.query_params)
        batch = await batches.read_batch(request)
        x = await to_thread.run_sync(batch.points, await _columns(backend, model_id))
        return x, smoothing, batch.notes
    kinds = ", ".join((batches.JSON, *batches.BODY_TYPES))
    raise RefusalError(415, f"Give the body's Content-Type as one of {kinds}.")


async def _evaluate(
    request: Request, evaluator: Evaluator, x: Floats, smoothing: Smoothing
) -> Evaluation:
    if is_quick(evaluator, x, smoothing):
        return evaluator.evaluate(x, smoothing)
    backend = backend_of(request)
    with backend.waiting.seat():
        work = backend.long_queries.evaluate(evaluator, x, smoothing)
        return await while_connected(request, work)


async def _columns(backend: Backend, model_id: str) -> list[str]:
    return (await to_thread.run_sync(backend.models.summary, model_id)).columns


def _headers(model_id: str, found: Evaluation) -> dict[str, str]:
    """What a file has no place for. A wide model's tau would be too long for a header."""
    return {
        "Shapefit-Model-Id": model_id,
        "Shapefit-Smoothing": found.method,
        "Shapefit-Error-Bound": repr(float(found.error_bound)),
    }
