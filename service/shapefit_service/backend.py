"""What the routes work with, and its life from the API's start to its stop."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from anyio import to_thread
from redis import Redis
from starlette.requests import Request

from shapefit.smoothing.evaluator import warm_up
from shapefit_service.bodies import Bodies
from shapefit_service.cache import ModelCache
from shapefit_service.evaluation import LongQueries
from shapefit_service.helpers import start_helper
from shapefit_service.metrics import Metrics
from shapefit_service.settings import Settings
from shapefit_service.waiting import WaitingRoom
from shapefit_store.connection import connect, connect_async
from shapefit_store.jobs import Jobs
from shapefit_store.live import Live
from shapefit_store.models import Models
from shapefit_store.tables import Tables


class Backend:
    def __init__(self, settings: Settings, metrics: Metrics, redis: Redis, live: Live) -> None:
        self.settings, self.metrics, self.live = settings, metrics, live
        self.jobs = Jobs(redis)
        self.models = Models(redis)
        self.tables = Tables(redis, settings.keep_seconds)
        self.cache = ModelCache(self.models.model, settings.cache_bytes)
        self.bodies = Bodies(settings.limits.body_bytes)
        self.waiting = WaitingRoom(settings.limits.waiting)
        self.long_queries = LongQueries(settings.limits)
        self.warming_up = asyncio.create_task(_warm_up())


@asynccontextmanager
async def open_backend(settings: Settings, metrics: Metrics) -> AsyncIterator[Backend]:
    """Opens at once, with or without Redis. The kernels load meanwhile."""
    with connect(settings.redis_url) as redis:
        async with connect_async(settings.redis_url) as async_redis:
            backend = Backend(settings, metrics, redis, Live(async_redis))
            tasks = (backend.warming_up, asyncio.create_task(backend.live.listen()))
            try:
                yield backend
            finally:
                for task in tasks:
                    task.cancel()
                await asyncio.wait(tasks)


def backend_of(request: Request) -> Backend:
    """A plain call: `Depends` would cost a query more than its evaluation does."""
    backend: Backend = request.scope["state"]["backend"]
    return backend


async def _warm_up() -> None:
    await asyncio.gather(to_thread.run_sync(warm_up, abandon_on_cancel=True), start_helper())
