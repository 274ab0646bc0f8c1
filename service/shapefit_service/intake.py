"""Reads request bodies without holding up other requests.

A JSON parser keeps the interpreter's lock from start to end, so a thread would not do:
a large body goes to a helper process, and comes back as arrays.
"""

import gc
import signal
from collections.abc import Callable
from http import HTTPStatus
from typing import TypeVar

from anyio import to_process, to_thread
from starlette.exceptions import HTTPException
from starlette.requests import Request

from shapefit_service.requests import parse_query

LARGE_BODY_BYTES = 256 * 1024  # a few milliseconds of parsing

Parsed = TypeVar("Parsed")


async def read_body(request: Request, parse: Callable[[bytes], Parsed]) -> Parsed:
    _require_json(request.headers.get("content-type", ""))
    chunks = [chunk async for chunk in request.stream()]
    if sum(map(len, chunks)) < LARGE_BODY_BYTES:
        return parse(b"".join(chunks))
    body = await to_thread.run_sync(b"".join, chunks)
    chunks.clear()
    return await to_process.run_sync(_in_helper, parse, body, cancellable=True)


async def start_helper() -> None:
    """Spare the first large body the start of a process."""
    await to_process.run_sync(_in_helper, parse_query, b'{"x": [0]}', cancellable=True)


def _require_json(content_type: str) -> None:
    if content_type.partition(";")[0].strip().lower() != "application/json":
        detail = "Send the body as JSON, with the header 'Content-Type: application/json'."
        raise HTTPException(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, detail)


def _in_helper(parse: Callable[[bytes], Parsed], body: bytes) -> Parsed:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the helper ends when the API closes its pipe
    gc.disable()  # it would walk the growing rows again and again, and find nothing
    try:
        return parse(body)
    finally:
        gc.enable()
