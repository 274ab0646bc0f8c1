"""Limits and cancels long-lived requests: long polls, event streams and long queries."""

import asyncio
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect, Request

from shapefit_service.backend.cancellation import cancel_until_done
from shapefit_service.errors import BusyError

Result = TypeVar("Result")


class ConcurrencyLimit:
    """A fixed number of slots. A request that finds none free is refused, not queued."""

    def __init__(self, slots: int) -> None:
        self._slots = slots
        self.in_use = 0

    @contextmanager
    def slot(self) -> Iterator[None]:
        """Hold a slot for the length of a block, or raise BusyError."""
        if self.in_use >= self._slots:
            raise BusyError(
                f"This service's limit of {self._slots:,} waiting requests is reached "
                "(--max-waiting)."
            )
        self.in_use += 1
        try:
            yield
        finally:
            self.in_use -= 1


async def while_connected(request: Request, work: Coroutine[Any, Any, Result]) -> Result:
    """Await the work, and cancel it if the client disconnects. Read the body first."""
    working, disconnect = (
        asyncio.create_task(work),
        asyncio.create_task(_wait_for_disconnect(request)),
    )
    try:
        await asyncio.wait((working, disconnect), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        cancel_until_done(working)
        disconnect.cancel()


async def _wait_for_disconnect(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
