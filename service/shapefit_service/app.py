"""Puts the API together, and runs it."""

import json
import logging
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

import uvicorn
from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from shapefit import __version__
from shapefit_service.backend import Backend, Settings, open_backend
from shapefit_service.openapi import complete
from shapefit_service.problems import answer_errors_as_problems
from shapefit_service.routes import health, jobs, models, queries

DESCRIPTION = (
    "Fit a convex or concave function to data by least squares, with a proven optimality gap. "
    "Post a job, wait for its model, then ask the model for values and gradients."
)
STOP_SECONDS = 5


def create_app(settings: Settings) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[dict[str, Backend]]:
        async with open_backend(settings) as backend:
            yield {"backend": backend}

    app = FastAPIOffline(
        title="shapefit",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
        openapi_tags=[{"name": tag} for tag in ("jobs", "models", "queries", "health")],
        swagger_ui_parameters={"validatorUrl": None},  # or the page calls a validator on the web
    )
    for resource in (health, queries, jobs, models):  # tried in turn, so the busiest come first
        app.include_router(resource.router)
    answer_errors_as_problems(app)
    generate = app.openapi
    app.openapi = lambda: complete(generate())  # type: ignore[method-assign]
    return app


def specification() -> str:
    """The OpenAPI document, as openapi/openapi.json holds it."""
    document = create_app(Settings(redis_url="", cache_bytes=0)).openapi()
    return json.dumps(document, indent=2, ensure_ascii=False)


def run_api(settings: Settings, listener: socket.socket) -> None:
    """Serve until Ctrl-C or SIGTERM."""
    verbose = logging.getLogger().isEnabledFor(logging.DEBUG)
    config = uvicorn.Config(
        create_app(settings),
        log_config=None,
        log_level="info" if verbose else "warning",
        access_log=verbose,
        timeout_graceful_shutdown=STOP_SECONDS,
    )
    _Server(config).run([listener])


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """uvicorn waits for open requests before it tells the app, and some wait for jobs."""
        self.lifespan.state["backend"].live.stop_holding()
        await super().shutdown(sockets)
