"""HTTP on a bare socket, so that the client's own cost hides little."""

import asyncio
import time

import orjson

Stream = tuple[asyncio.StreamReader, asyncio.StreamWriter]

HEALTH = b"GET /healthz HTTP/1.1\r\nHost: 127.0.0.1\r\n\r\n"


def post(path: str, document: object) -> bytes:
    body = orjson.dumps(document)
    head = f"POST {path} HTTP/1.1\r\nHost: 127.0.0.1\r\nContent-Type: application/json\r\n"
    return f"{head}Content-Length: {len(body)}\r\n\r\n".encode() + body


async def ask(stream: Stream, request: bytes) -> float:
    """The seconds until the whole answer is in."""
    (reader, writer), started = stream, time.perf_counter()
    writer.write(request)
    head = (await reader.readuntil(b"\r\n\r\n")).lower()
    if not head.startswith(b"http/1.1 200"):
        raise RuntimeError(head.decode())
    if b"content-length:" in head:
        await reader.readexactly(int(head.split(b"content-length:")[1].split()[0]))
    else:
        length = -1
        while length:
            length = int(await reader.readline(), 16)
            await reader.readexactly(length + 2)
    return time.perf_counter() - started
