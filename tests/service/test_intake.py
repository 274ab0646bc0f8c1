import asyncio
import os

from starlette.requests import Request

from shapefit_service.intake import LARGE_BODY_BYTES, read_body


def reader_of(size):
    """The id of the process that parses a body of this size, and the size that it is given."""

    async def receive():
        return {"type": "http.request", "body": bytes(size)}

    scope = {"type": "http", "headers": [(b"content-type", b"Application/JSON; charset=utf-8")]}
    return asyncio.run(read_body(Request(scope, receive), identify))


def identify(body):
    return os.getpid(), len(body)


def test_only_a_large_body_is_parsed_in_another_process():
    assert reader_of(100) == (os.getpid(), 100)
    reader, size = reader_of(LARGE_BODY_BYTES)
    assert (reader != os.getpid(), size) == (True, LARGE_BODY_BYTES)
