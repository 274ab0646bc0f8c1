"""/v1/models/{model}/predict and /gradient: the smoothed function at new points."""

import asyncio
from typing import Literal

from anyio import to_thread
from fastapi import APIRouter, Request, Response

from shapefit.smoothing.evaluator import Evaluation
from shapefit_service.answers import array_answer
from shapefit_service.backend import backend_of
from shapefit_service.intake import read_body
from shapefit_service.openapi import BAD_BODY, json_body, problems
from shapefit_service.requests import QueryRequest, parse_query
from shapefit_service.routes.parameters import ModelReference
from shapefit_store.records import Record

# A query that can read no more of the planes than this ends before a thread would be worth it.
QUICK_QUERY_BYTES = 8 * 2**20

router = APIRouter(
    prefix="/v1/models/{model}", tags=["queries"], responses=problems(*BAD_BODY, 404, 503)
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


class Gradients(Values):
    gradients: list[list[float]]


@router.post("/predict", response_model=Values, openapi_extra=json_body(QueryRequest))
async def predict(request: Request, model: ModelReference) -> Response:
    """The function's value at each point."""
    return array_answer(_values(*await _evaluate(request, model)))


@router.post("/gradient", response_model=Gradients, openapi_extra=json_body(QueryRequest))
async def gradient(request: Request, model: ModelReference) -> Response:
    """The function's value and gradient at each point."""
    model_id, found = await _evaluate(request, model)
    return array_answer(_values(model_id, found) | {"gradients": found.gradients})


async def _evaluate(request: Request, reference: str) -> tuple[str, Evaluation]:
    backend = backend_of(request)
    query = await read_body(request, parse_query)
    await asyncio.shield(backend.warming_up)
    model_id = await backend.live.model_id(reference)
    evaluator, width = await backend.cache.get(model_id)
    x = query.points(width)
    if len(x) * evaluator.nbytes <= QUICK_QUERY_BYTES:
        return model_id, evaluator.evaluate(x, query.smoothing)
    return model_id, await to_thread.run_sync(evaluator.evaluate, x, query.smoothing)


def _values(model_id: str, found: Evaluation) -> dict[str, object]:
    smoothing = {"method": found.method, "tau": found.tau, "error_bound": found.error_bound}
    return {"model_id": model_id, "values": found.values, "smoothing": smoothing}
