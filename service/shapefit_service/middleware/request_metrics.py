"""Counts and times the requests to the guarded paths, for /metrics."""

from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shapefit_service.backend.metrics import Metrics
from shapefit_service.middleware.access import is_guarded


class MetricsMiddleware:
    """Records each request's operation, status and time to the end of its response."""

    def __init__(self, app: ASGIApp, metrics: Metrics) -> None:
        self._app, self._metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not is_guarded(scope):
            return await self._app(scope, receive, send)
        status, start = 500, perf_counter()

        async def send_and_record(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            await self._app(scope, receive, send_and_record)
        finally:
            operation = getattr(scope.get("route"), "name", "none")
            self._metrics.observe(operation, status, perf_counter() - start)
