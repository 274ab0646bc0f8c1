"""Responses that hold arrays or files. A large one is written and sent a block at a time."""

from collections.abc import Iterator, Mapping

import numpy as np
import orjson
from starlette.responses import Response, StreamingResponse

from shapefit.arrays import Floats

BLOCK_NUMBERS = 2**15  # about a millisecond of writing
BLOCK_BYTES = 2**20


def array_response(fields: Mapping[str, object]) -> Response:
    """Write a JSON object straight from NumPy arrays, and stream it if it is large.

    This bypasses FastAPI's serialisation, so nothing checks it against the `response_model`.
    """
    numbers = sum(value.size for value in fields.values() if isinstance(value, np.ndarray))
    if numbers <= BLOCK_NUMBERS:
        return Response(_dump(fields), media_type="application/json")
    return StreamingResponse(_pieces(fields), media_type="application/json")


def attachment_response(file: bytes, name: str) -> Response:
    """Stream a file as a download with this name."""
    blocks = (file[start : start + BLOCK_BYTES] for start in range(0, len(file), BLOCK_BYTES))
    headers = {
        "Content-Length": str(len(file)),
        "Content-Disposition": f'attachment; filename="{name}"',
    }
    return StreamingResponse(blocks, headers=headers, media_type="application/octet-stream")


def _pieces(fields: Mapping[str, object]) -> Iterator[bytes]:
    for index, (name, value) in enumerate(fields.items()):
        yield (b"," if index else b"{") + _dump(name) + b":"
        yield from _blocks(value) if isinstance(value, np.ndarray) else [_dump(value)]
    yield b"}"


def _blocks(array: Floats) -> Iterator[bytes]:
    rows = max(1, BLOCK_NUMBERS // array[:1].size)
    for start in range(0, len(array), rows):
        yield (b"," if start else b"[") + _dump(array[start : start + rows])[1:-1]
    yield b"]"


def _dump(value: object) -> bytes:
    # orjson takes only arrays that lie in one piece, and hands the others to `default`.
    return orjson.dumps(value, default=np.ndarray.tolist, option=orjson.OPT_SERIALIZE_NUMPY)
