"""/v1/jobs: post a fit, follow it, cancel it."""

import re
from typing import Annotated

from anyio import to_thread
from fastapi import APIRouter, Depends, Header, Request, Response

from shapefit_service.backend import backend_of
from shapefit_service.intake import read_body
from shapefit_service.openapi import BAD_BODY, json_body, problems
from shapefit_service.requests import JobRequest, parse_job
from shapefit_service.routes.parameters import DEFAULT_PAGE_SIZE, Page, PageSize, PageToken
from shapefit_store.records import Job

LONGEST_WAIT = 3600.0
WAIT_PREFERENCE = re.compile(r'(?:^|,)\s*wait\s*=\s*"?(\d+(?:\.\d+)?)"?\s*(?:[,;]|$)', re.I | re.A)
PREFER = Header(
    description="`wait=N` holds the answer until the job ends or N seconds pass, up to an hour.",
    examples=["wait=60"],
)
LOCATION = {"Location": {"description": "The job's path.", "schema": {"type": "string"}}}

router = APIRouter(prefix="/v1/jobs", tags=["jobs"], responses=problems(503))


class JobPage(Page):
    jobs: list[Job]


async def _seconds_to_wait(
    request: Request, response: Response, prefer: Annotated[str, PREFER] = ""
) -> float:
    """A preference that is not understood is ignored, as RFC 7240 asks."""
    # `prefer` is only the first of what may be several headers.
    match = prefer and WAIT_PREFERENCE.search(",".join(request.headers.getlist("prefer")))
    if not match:
        return 0.0
    seconds = min(float(match[1]), LONGEST_WAIT)
    response.headers["Preference-Applied"] = f"wait={seconds:g}"
    return seconds


Wait = Annotated[float, Depends(_seconds_to_wait)]


@router.post(
    "",
    status_code=202,
    responses={202: {"headers": LOCATION}} | problems(*BAD_BODY),
    openapi_extra=json_body(JobRequest),
)
async def post_job(request: Request, response: Response, wait: Wait) -> Job:
    """Check the data and the shape, and queue the fit. A refused job leaves nothing behind."""
    backend = backend_of(request)
    job = await to_thread.run_sync(backend.jobs.submit, *await read_body(request, parse_job))
    response.headers["Location"] = f"{router.prefix}/{job.id}"
    return await backend.live.job(job.id, wait) if wait else job


@router.get("", responses=problems(422))
def list_jobs(
    request: Request, page_size: PageSize = DEFAULT_PAGE_SIZE, page_token: PageToken = ""
) -> JobPage:
    """Newest first."""
    jobs, next_page_token = backend_of(request).jobs.page(page_size, page_token)
    return JobPage(jobs=jobs, next_page_token=next_page_token)


@router.get("/{job_id}", responses=problems(404))
async def read_job(request: Request, job_id: str, wait: Wait) -> Job:
    """The job's status and progress, and in the end its model's id or its error."""
    return await backend_of(request).live.job(job_id, wait)


@router.post("/{job_id}/cancel", responses=problems(404))
def cancel_job(request: Request, job_id: str) -> Job:
    """End the job without a model. One that has ended already is returned as it is."""
    jobs = backend_of(request).jobs
    return jobs.cancel(job_id) or jobs.get(job_id)
