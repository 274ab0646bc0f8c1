"""Receives a request's body within the limits, whatever it holds."""

import asyncio
import gzip
import io
import zlib
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager

from anyio import to_thread
from starlette.requests import ClientDisconnect, Request

from shapefit_service.errors import BusyError, MalformedBodyError, RefusalError, TooLargeError
from shapefit_service.settings import MB

BODIES_AT_ONCE = 2  # of the largest size; smaller ones share the same room
SMALL_BYTES = 64 * 1024  # a body this small is never turned away, so queries go on beside uploads
STALL_SECONDS = 30.0
UNPACK_BYTES = 4 * MB
GZIP_MAGIC = b"\x1f\x8b"


class Bodies:
    """Counts bytes as they come, so that a caller who only promises many holds no room."""

    def __init__(self, largest: int) -> None:
        self._largest = largest
        self._room = BODIES_AT_ONCE * largest

    @asynccontextmanager
    async def receive(self, request: Request) -> AsyncIterator[bytes]:
        """The body, unpacked if it is gzipped. It counts against the room until the block ends."""
        held = 0

        def hold(size: int) -> None:
            nonlocal held
            self._check_size(size)
            if size > SMALL_BYTES and size - held > self._room:
                raise BusyError("Other large bodies fill the memory that is set aside for them.")
            self._room, held = self._room + held - size, size

        self._check_size(int(request.headers.get("content-length", 0)))
        _check_coding(request.headers.get("content-encoding", "identity"))
        try:
            body = await _collect(request, hold)
            if body.startswith(GZIP_MAGIC):
                body = await _gunzip(body, hold)
            yield body
        finally:
            self._room += held

    def _check_size(self, size: int) -> None:
        if size > self._largest:
            raise TooLargeError(
                f"The body, unpacked, is larger than this service's limit of "
                f"{self._largest / MB:g} MB (--max-body-mb)."
            )


def _check_coding(coding: str) -> None:
    if coding.lower() not in ("identity", "gzip", "x-gzip"):
        raise RefusalError(415, "The only Content-Encoding that is understood is gzip.")


async def _collect(request: Request, hold: Callable[[int], None]) -> bytes:
    body, message = io.BytesIO(), await request.receive()
    while message["type"] == "http.request":
        chunk = message.get("body", b"")
        hold(body.tell() + len(chunk))
        body.write(chunk)
        if not message.get("more_body"):
            return body.getvalue()
        try:
            async with asyncio.timeout(STALL_SECONDS):
                message = await request.receive()
        except TimeoutError:
            raise RefusalError(408, f"No more of the body came for {STALL_SECONDS:g} s.") from None
    raise ClientDisconnect


async def _gunzip(packed: bytes, hold: Callable[[int], None]) -> bytes:
    body = io.BytesIO()
    try:
        with gzip.open(io.BytesIO(packed)) as source:
            while await to_thread.run_sync(lambda: body.write(source.read(UNPACK_BYTES))):
                hold(max(len(packed), body.tell()))
    except (OSError, EOFError, zlib.error) as error:
        raise MalformedBodyError(f"The body's gzip data is damaged: {error}.") from None
    return body.getvalue()
