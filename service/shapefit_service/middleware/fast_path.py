"""The fast path: calls the routes of queries directly, without FastAPI's routing.

That routing costs more than all that a small query does; `benchmarks/fast_paths.py` measures it.
A route opts in with `@fast_path`, and answers the same with or without the middleware.
"""

from collections.abc import Awaitable, Callable, Iterable

from fastapi import APIRouter
from fastapi.routing import APIRoute
from starlette.requests import Request
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from shapefit_service.responses.problems import EXPECTED, as_problem

Endpoint = Callable[[Request], Awaitable[Response]]

_ENDPOINTS: set[Endpoint] = set()


def fast_path(endpoint: Endpoint) -> Endpoint:
    """Mark a POST route for `FastPathMiddleware` to call. Put it under the router's decorator.

    FastAPI then injects and checks nothing, so the route reads its own parameters from the request.
    """
    _ENDPOINTS.add(endpoint)
    return endpoint


class FastPathMiddleware:
    """Answers the routes that are marked with `@fast_path`, and passes all others on."""

    def __init__(self, app: ASGIApp, routers: Iterable[APIRouter]) -> None:
        routes = (r for router in routers for r in router.routes if isinstance(r, APIRoute))
        self._app, self.routes = app, [route for route in routes if route.endpoint in _ENDPOINTS]
        for route in self.routes:
            if route.dependencies or route.methods != {"POST"}:
                raise TypeError(f"{route.path} must be POST with no dependencies, for @fast_path")

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope.get("method") == "POST":
            for route in self.routes:
                if found := route.path_regex.fullmatch(scope["path"]):
                    scope.update(route=route, path_params=found.groupdict())
                    return await _respond(route, Request(scope, receive), send)
        return await self._app(scope, receive, send)


async def _respond(route: APIRoute, request: Request, send: Send) -> None:
    try:
        response = await route.endpoint(request)
    except EXPECTED as error:
        response = await as_problem(request, error)
    await response(request.scope, request.receive, send)
