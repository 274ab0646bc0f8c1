"""What a work-horse does with a job: load, fit, publish."""

import logging
import time

from rq import get_current_job

from shapefit.errors import ShapefitError
from shapefit.report import Observer, Progress
from shapefit.solver.fit import fit
from shapefit_store.jobs import Jobs
from shapefit_store.records import Job
from shapefit_worker.cores import take_share

PROGRESS_SECONDS = 0.2
OUT_OF_MEMORY = "The worker ran out of memory. Send fewer rows or columns, or give it more."

log = logging.getLogger(__name__)


class JobEndedError(Exception):
    """The job was ended from outside, so nobody wants its fit."""


def run_job(job_id: str) -> None:
    """RQ's entry point. An error that escapes is the worker's to report."""
    task = get_current_job()
    assert task is not None
    carry_out(Jobs(task.connection), job_id)


def carry_out(jobs: Jobs, job_id: str) -> None:
    job = jobs.start(job_id)
    if job is None:
        return
    try:
        _fit_and_publish(jobs, job)
    except JobEndedError:
        pass
    except ShapefitError as error:
        jobs.fail(job_id, str(error))
    except MemoryError:
        jobs.fail(job_id, OUT_OF_MEMORY)
    log.info("%s %s", job_id, jobs.get(job_id).status)


def _fit_and_publish(jobs: Jobs, job: Job) -> None:
    problem = jobs.problem(job.id)
    if problem is None:
        raise JobEndedError
    log.info("%s started: %d rows, %d columns", job.id, *problem.x.shape)
    take_share()
    jobs.succeed(job, problem, fit(problem, _observer(jobs, job.id)))


def _observer(jobs: Jobs, job_id: str) -> Observer:
    due = 0.0

    def observe(progress: Progress) -> None:
        nonlocal due
        take_share()
        if time.monotonic() >= due:
            if jobs.advance(job_id, progress) is None:
                raise JobEndedError
            due = time.monotonic() + PROGRESS_SECONDS

    return observe
