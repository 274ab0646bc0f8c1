"""What the routes work with, and its life from the API's start to its stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from dataclasses import dataclass

from anyio import to_thread
from starlette.requests import Request

from shapefit.smoothing.evaluator import warm_up
from shapefit_service.bodies import Bodies
from shapefit_service.cache import ModelCache
from shapefit_service.helpers import start_helper
from shapefit_service.settings import Settings
from shapefit_store.connection import connect, connect_async
from shapefit_store.jobs import Jobs
from shapefit_store.live import Live
from shapefit_store.models import Models


@dataclass(frozen=True)
class Backend:
    settings: Settings
    jobs: Jobs
    models: Models
    live: Live
    cache: ModelCache
    bodies: Bodies
    warming_up: asyncio.Task[None]


@asynccontextmanager
async def open_backend(settings: Settings) -> AsyncIterator[Backend]:
    """Opens at once, with or without Redis. The kernels load meanwhile."""
    with connect(settings.redis_url) as redis:
        async with connect_async(settings.redis_url) as async_redis:
            models, live = Models(redis), Live(async_redis)
            cache = ModelCache(models.model, settings.cache_bytes)
            warming_up = asyncio.create_task(_warm_up())
            tasks = (warming_up, asyncio.create_task(live.listen()))
            try:
                bodies = Bodies(settings.limits.body_bytes)
                yield Backend(settings, Jobs(redis), models, live, cache, bodies, warming_up)
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)


def backend_of(request: Request) -> Backend:
    """A plain call: `Depends` would cost a query more than its evaluation does."""
    backend: Backend = request.state.backend
    return backend


async def _warm_up() -> None:
    await asyncio.gather(to_thread.run_sync(warm_up, abandon_on_cancel=True), start_helper())
