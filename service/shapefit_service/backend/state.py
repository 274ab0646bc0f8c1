"""What the routes work with, and its life from the API's start to its stop."""

import asyncio
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager

from anyio import to_thread
from redis import Redis
from starlette.requests import Request

from shapefit.options.pricer import Pricer
from shapefit.options.pricer import warm_up as warm_up_surfaces
from shapefit.smoothing.evaluator import Evaluator, warm_up
from shapefit_service.backend.cache import Cache, Entry
from shapefit_service.backend.cancellation import cancel_until_done
from shapefit_service.backend.long_queries import LongQueries
from shapefit_service.backend.metrics import Metrics
from shapefit_service.backend.waiting import WaitingRoom
from shapefit_service.parsing.bodies import Bodies
from shapefit_service.parsing.subprocesses import start_helper
from shapefit_service.settings import Settings
from shapefit_store.connection import connect, connect_async
from shapefit_store.errors import NotFoundError
from shapefit_store.jobs import Jobs
from shapefit_store.models import Models
from shapefit_store.notifications import Notifications
from shapefit_store.records import Kind
from shapefit_store.surfaces import Surfaces
from shapefit_store.tables import Tables

CANCEL_SECONDS = 2.0


class Backend:
    def __init__(
        self, settings: Settings, metrics: Metrics, redis: Redis, notifications: Notifications
    ) -> None:
        self.settings, self.metrics, self.notifications = settings, metrics, notifications
        self.jobs = Jobs(redis)
        self.models = Models(redis)
        self.surfaces = Surfaces(redis)
        self.tables = Tables(redis, settings.keep_seconds)
        self.cache = Cache(settings.cache_bytes)
        self.bodies = Bodies(settings.limits.body_bytes)
        self.waiting = WaitingRoom(settings.limits.waiting)
        self.long_queries = LongQueries(settings.limits)
        self.warming_up = asyncio.create_task(_warm_up())

    async def warmed_up(self) -> None:
        await asyncio.shield(self.warming_up)

    def model(self, reference: str) -> Awaitable[tuple[str, Evaluator]]:
        """The id that an id or a name stands for, and the model, ready to evaluate."""
        return self._current(reference, "model", self._load_model)

    def pricer(self, reference: str) -> Awaitable[tuple[str, Pricer]]:
        return self._current(reference, "surface", self._load_surface)

    async def _current(
        self, reference: str, kind: Kind, load: Callable[[str], Entry]
    ) -> tuple[str, Entry]:
        result_id = await self.notifications.recent_model_id(reference, kind)
        try:
            return result_id, await self.cache.get(result_id, load)
        except NotFoundError:  # deleted just now, perhaps because its name has moved on
            result_id = await self.notifications.model_id(reference, kind)
            return result_id, await self.cache.get(result_id, load)

    def _load_model(self, model_id: str) -> Evaluator:
        return Evaluator(self.models.model(model_id))

    def _load_surface(self, surface_id: str) -> Pricer:
        return Pricer(self.surfaces.surface(surface_id))


@asynccontextmanager
async def open_backend(settings: Settings, metrics: Metrics) -> AsyncIterator[Backend]:
    """Opens at once, with or without Redis. The kernels load meanwhile."""
    with connect(settings.redis_url) as redis:
        async with connect_async(settings.redis_url) as async_redis:
            backend = Backend(settings, metrics, redis, Notifications(async_redis))
            tasks = (backend.warming_up, asyncio.create_task(backend.notifications.listen()))
            try:
                yield backend
            finally:
                for task in tasks:
                    cancel_until_done(task)
                await asyncio.wait(tasks, timeout=CANCEL_SECONDS)


def backend_of(request: Request) -> Backend:
    """A plain call: `Depends` would cost a query more than its evaluation does."""
    backend: Backend = request.scope["state"]["backend"]
    return backend


async def _warm_up() -> None:
    await asyncio.gather(to_thread.run_sync(_load_kernels, abandon_on_cancel=True), start_helper())


def _load_kernels() -> None:
    warm_up()
    warm_up_surfaces()
