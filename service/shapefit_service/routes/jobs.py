"""/v1/jobs: post a fit, follow it, cancel it."""

import hashlib
import logging
import re
from collections.abc import AsyncIterator, Callable
from contextlib import suppress
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Depends, Header, Request, Response
from redis import RedisError
from starlette.responses import StreamingResponse

from shapefit_service.backend import Backend, backend_of
from shapefit_service.chains import SurfaceOrder
from shapefit_service.events import EVENT_STREAM, STREAM_HEADERS, job_events
from shapefit_service.intake import parse_json, require_json
from shapefit_service.lifting import Body
from shapefit_service.openapi import BAD_BODY, json_body, location, problems
from shapefit_service.requests import JobOrder, JobRequest, parse_job
from shapefit_service.routes.parameters import (
    DEFAULT_PAGE_SIZE,
    SEEN_BY_QUERIES,
    Page,
    PageSize,
    PageToken,
)
from shapefit_service.settings import Limits
from shapefit_service.waiting import while_connected
from shapefit_store.jobs import Claim, size_of
from shapefit_store.records import Job

LONGEST_WAIT = 3600.0
WAIT_PREFERENCE = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:[,;]|$)', re.I | re.A)
PREFER = Header(
    description="`wait=N` holds the answer until the job ends or N seconds pass, up to an hour.",
    examples=["wait=60"],
)
IDEMPOTENCY_KEY = Header(
    description="Makes a retry safe: the same key and body give the same job, while it is kept.",
    min_length=1,
    max_length=255,
)

log = logging.getLogger(__name__)
router = APIRouter(
    prefix="/v1/jobs", tags=["jobs"], responses=problems(503), dependencies=[SEEN_BY_QUERIES]
)


class JobPage(Page):
    jobs: list[Job]


async def _seconds_to_wait(
    request: Request, response: Response, prefer: Annotated[str, PREFER] = ""
) -> AsyncIterator[float]:
    """A preference that is not understood is ignored, as RFC 7240 asks."""
    # `prefer` is only the first of what may be several headers.
    match = prefer and WAIT_PREFERENCE.search(",".join(request.headers.getlist("prefer")))
    if not match:
        yield 0.0
        return
    seconds = min(float(match[1]), LONGEST_WAIT)
    response.headers["Preference-Applied"] = f"wait={seconds:g}"
    with backend_of(request).waiting.seat():  # before a job is stored, so that a 429 leaves none
        yield seconds


async def _seat(request: Request) -> AsyncIterator[None]:
    with backend_of(request).waiting.seat():
        yield


Wait = Annotated[float, Depends(_seconds_to_wait)]
IdempotencyKey = Annotated[str | None, IDEMPOTENCY_KEY]
Parser = Callable[[Body, Limits], JobOrder | SurfaceOrder]


@router.post(
    "",
    status_code=202,
    responses=location(202, "job") | problems(*BAD_BODY, 404, 507),
    openapi_extra=json_body(JobRequest),
)
async def post_job(
    request: Request, response: Response, wait: Wait, idempotency_key: IdempotencyKey = None
) -> Job:
    """Check the data and the shape, and queue the fit. A refused job leaves nothing behind."""
    return await accept_job(request, response, parse_job, wait, idempotency_key)


@router.get("", responses=problems(422))
def list_jobs(
    request: Request, page_size: PageSize = DEFAULT_PAGE_SIZE, page_token: PageToken = ""
) -> JobPage:
    """Newest first."""
    jobs, next_page_token = backend_of(request).jobs.page(page_size, page_token)
    return JobPage(jobs=jobs, next_page_token=next_page_token)


@router.get("/{job_id}", responses=problems(404, 429))
async def read_job(request: Request, job_id: str, wait: Wait) -> Job:
    """The job's status and progress, and in the end its model's id or its error."""
    reading = backend_of(request).live.job(job_id, wait)
    return await (while_connected(request, reading) if wait else reading)


@router.get(
    "/{job_id}/events",
    response_class=StreamingResponse,
    responses={200: {"content": {EVENT_STREAM: {}}}} | problems(404, 429),
    dependencies=[Depends(_seat)],
)
async def follow_job(request: Request, job_id: str) -> Response:
    """Server-sent events, each with the job as its data: `progress` at a change, then one `end`."""
    live = backend_of(request).live
    await live.job(job_id)  # a 404 or a 503 must come before the stream starts
    events = job_events(live.follow(job_id))
    return StreamingResponse(events, headers=STREAM_HEADERS, media_type=EVENT_STREAM)


@router.post("/{job_id}/cancel", responses=problems(404))
def cancel_job(request: Request, job_id: str) -> Job:
    """End the job without a model. One that has ended already is returned as it is."""
    jobs = backend_of(request).jobs
    if job := jobs.cancel(job_id):
        log.info("Canceled", extra={"job_id": job.id})
    return job or jobs.get(job_id)


async def accept_job(
    request: Request, response: Response, parse: Parser, wait: float, key: str | None
) -> Job:
    job = await _accept(request, parse, key)
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    if wait:
        with suppress(RedisError):  # the job is stored, and a 503 would have it posted again
            return await while_connected(request, backend_of(request).live.job(job.id, wait))
    return job


async def _accept(request: Request, parse: Parser, key: str | None) -> Job:
    backend, claim = backend_of(request), None
    require_json(request)
    async with backend.bodies.receive(request) as text:
        if key is not None:
            digest = await to_thread.run_sync(hashlib.sha256, text)
            digest.update(request.url.path.encode())
            claim = Claim(key, digest.hexdigest())
            if earlier := await to_thread.run_sync(backend.jobs.claimed, claim):
                return earlier
        order = await parse_json(text, parse, backend.settings.limits)
        return await to_thread.run_sync(_submit, backend, order, claim)


def _submit(backend: Backend, order: JobOrder | SurfaceOrder, claim: Claim | None) -> Job:
    problem, notes = order.pose(backend.tables)
    job = backend.jobs.submit(
        problem,
        order.name,
        keep_seconds=backend.settings.keep_seconds,
        max_queued=backend.settings.limits.queued,
        claim=claim,
        notes=notes,
    )
    log.info("Accepted: %s", size_of(problem), extra={"job_id": job.id})
    return job
