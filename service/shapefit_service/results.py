"""What the routes of models and of surfaces do alike."""

import logging
from collections.abc import Callable

from anyio import to_thread
from fastapi import Request

from shapefit_service.backend.state import backend_of
from shapefit_service.parsing.subprocesses import run_in_subprocess
from shapefit_service.settings import Limits
from shapefit_store.files import FullResult, Summary
from shapefit_store.results import Results

log = logging.getLogger(__name__)


async def import_result(
    request: Request,
    results: Results[Summary],
    read: Callable[[bytes, Limits], FullResult[Summary]],
    name: str | None,
) -> Summary:
    """Validate an exported file in a subprocess, and store it under a new id."""
    backend = backend_of(request)
    async with backend.bodies.receive(request) as file:
        result = await run_in_subprocess(read, file, backend.settings.limits)
        summary = await to_thread.run_sync(results.add, result, name)
    log.info("Imported", extra={"model_id": summary.id})
    return summary


async def delete_result(request: Request, results: Results[Summary], result_id: str) -> None:
    """Delete a model or a surface from the store and from this API's cache."""
    await to_thread.run_sync(results.delete, result_id)
    backend_of(request).evict(result_id)
    log.info("Deleted", extra={"model_id": result_id})
