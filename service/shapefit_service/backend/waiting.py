"""The requests that stay open for long: held answers, event streams and long queries."""

import asyncio
from collections.abc import Coroutine, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from starlette.requests import ClientDisconnect, Request

from shapefit_service.backend.cancellation import cancel_until_done
from shapefit_service.errors import BusyError

Result = TypeVar("Result")


class WaitingRoom:
    def __init__(self, seats: int) -> None:
        self._seats = seats
        self.taken = 0

    @contextmanager
    def seat(self) -> Iterator[None]:
        if self.taken >= self._seats:
            raise BusyError(
                f"This service's limit of {self._seats:,} waiting requests is reached "
                "(--max-waiting)."
            )
        self.taken += 1
        try:
            yield
        finally:
            self.taken -= 1


async def while_connected(request: Request, work: Coroutine[Any, Any, Result]) -> Result:
    """Give up the work, and so its seat, if the caller hangs up. Read the body first."""
    working, leaving = asyncio.create_task(work), asyncio.create_task(_hang_up(request))
    try:
        await asyncio.wait((working, leaving), return_when=asyncio.FIRST_COMPLETED)
        if not working.done():
            raise ClientDisconnect
        return working.result()
    finally:
        cancel_until_done(working)
        leaving.cancel()


async def _hang_up(request: Request) -> None:
    while (await request.receive())["type"] != "http.disconnect":
        pass
