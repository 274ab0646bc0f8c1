"""Admits and counts requests. Probes and static pages go straight by."""

from time import perf_counter

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from shapefit_service.access import Door
from shapefit_service.metrics import Metrics

GUARDED = ("/v1", "/metrics")


class Front:
    def __init__(self, app: ASGIApp, door: Door, metrics: Metrics) -> None:
        self._app, self._door, self._metrics = app, door, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith(GUARDED):
            return await self._app(scope, receive, send)
        status, start = 500, perf_counter()

        async def send_and_note(message: Message) -> None:
            nonlocal status
            status = message.get("status", status)
            await send(message)

        try:
            answer = self._door.refusal(dict(scope["headers"])) or self._app
            await answer(scope, receive, send_and_note)
        finally:
            operation = getattr(scope.get("route"), "name", "none")
            self._metrics.count(operation, status, perf_counter() - start)
