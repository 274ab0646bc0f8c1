"""Takes queries straight to their routes, as FastAPI's way there costs more than all they do."""

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.types import ASGIApp, Receive, Scope, Send

from shapefit_service.problems import EXPECTED, as_problem


class Shortcut:
    """For POST routes that take only the request and return a response."""

    def __init__(self, app: ASGIApp, *routers: APIRouter) -> None:
        self._app = app
        self._routes = [r for router in routers for r in router.routes if isinstance(r, APIRoute)]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST":
            for route in self._routes:
                if found := route.path_regex.fullmatch(scope["path"]):
                    scope.update(route=route, path_params=found.groupdict())
                    return await _answer(route, Request(scope, receive), send)
        return await self._app(scope, receive, send)


async def _answer(route: APIRoute, request: Request, send: Send) -> None:
    try:
        response = await route.endpoint(request)
    except EXPECTED as error:
        response = await as_problem(request, error)
    await response(request.scope, request.receive, send)
