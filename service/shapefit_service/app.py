"""Puts the API together."""

import json
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from fastapi import FastAPI
from fastapi_offline import FastAPIOffline

from shapefit import __version__
from shapefit_service.access import door_for
from shapefit_service.backend import Backend, open_backend
from shapefit_service.front import Front
from shapefit_service.metrics import Metrics
from shapefit_service.openapi import complete
from shapefit_service.problems import answer_errors_as_problems
from shapefit_service.routes import health, jobs, metrics, models, queries, quotes, surfaces, tables
from shapefit_service.settings import Settings
from shapefit_service.shortcut import Shortcut
from shapefit_service.web.serving import mount_page

DESCRIPTION = (
    "Fit a convex or concave function to data by least squares, with a proven optimality gap. "
    "Post a job, wait for its model, then ask the model for values and gradients. "
    "Or post an option chain, and ask its surface for prices and greeks."
)
TAGS = ("jobs", "models", "queries", "surfaces", "tables", "health")


def create_app(settings: Settings) -> FastAPI:
    counts = Metrics()

    @asynccontextmanager
    async def lifespan(_app: FastAPI) -> AsyncIterator[dict[str, Backend]]:
        async with open_backend(settings, counts) as backend:
            yield {"backend": backend}

    app = FastAPIOffline(
        title="shapefit",
        version=__version__,
        description=DESCRIPTION,
        lifespan=lifespan,
        redoc_url=None,
        redirect_slashes=False,
        generate_unique_id_function=lambda route: route.name,
        openapi_tags=[{"name": tag} for tag in TAGS],
        swagger_ui_parameters={"validatorUrl": None},  # or the page calls a validator on the web
    )
    for resource in (health, jobs, models, queries, surfaces, quotes, tables, metrics):
        app.include_router(resource.router)
    mount_page(app)
    app.add_middleware(Shortcut, queries.router, quotes.router)
    app.add_middleware(Front, door_for(settings), counts)  # added last, so met first
    answer_errors_as_problems(app)
    generate = app.openapi
    app.openapi = lambda: complete(generate())  # type: ignore[method-assign]
    return app


def specification() -> str:
    """The OpenAPI document, as openapi/openapi.json holds it."""
    document = create_app(Settings(redis_url="")).openapi()
    return json.dumps(document, indent=2, ensure_ascii=False)
