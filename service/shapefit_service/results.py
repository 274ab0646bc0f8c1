"""What the routes of models and of surfaces do alike."""

import logging
from collections.abc import Callable

from anyio import to_thread
from fastapi import Request

from shapefit_service.backend.state import backend_of
from shapefit_service.parsing.subprocesses import in_helper
from shapefit_service.settings import Limits
from shapefit_store.files import Summary, Whole
from shapefit_store.results import Results

log = logging.getLogger(__name__)


async def import_result(
    request: Request,
    results: Results[Summary],
    read: Callable[[bytes, Limits], Whole[Summary]],
    name: str | None,
) -> Summary:
    backend = backend_of(request)
    async with backend.bodies.receive(request) as file:
        whole = await in_helper(read, file, backend.settings.limits)
        summary = await to_thread.run_sync(results.add, whole, name)
    log.info("Imported", extra={"model_id": summary.id})
    return summary


async def delete_result(request: Request, results: Results[Summary], result_id: str) -> None:
    await to_thread.run_sync(results.delete, result_id)
    backend_of(request).cache.forget(result_id)
    log.info("Deleted", extra={"model_id": result_id})
