"""A job's changes as server-sent events."""

from collections.abc import AsyncGenerator, AsyncIterator
from contextlib import aclosing, suppress

from fastapi.sse import KEEPALIVE_COMMENT, format_sse_event

from shapefit_store.errors import NotFoundError
from shapefit_store.records import Job

EVENT_STREAM = "text/event-stream"
STREAM_HEADERS = {"Cache-Control": "no-cache", "X-Accel-Buffering": "no"}  # or nginx holds them


async def job_events(changes: AsyncGenerator[Job | None]) -> AsyncIterator[bytes]:
    """Format a job's changes as events, with a keep-alive comment when there is no news.

    Each event is the whole job, so a caller who reconnects has missed nothing.
    """
    with suppress(NotFoundError):  # gone from Redis: the caller's next request will say so
        async with aclosing(changes):
            async for job in changes:
                yield KEEPALIVE_COMMENT if job is None else _event(job)


def _event(job: Job) -> bytes:
    kind = "end" if job.ended else "progress"
    return format_sse_event(event=kind, data_str=job.model_dump_json())
