"""The task's own decisions. The solver is replaced where a test needs it to misbehave."""

import pytest

from shapefit.errors import FitError
from shapefit.report import Progress
from shapefit_worker import task
from tests.samples import PARABOLA, as_problem, made_up_fit


@pytest.fixture
def job(jobs):
    return jobs.submit(as_problem(PARABOLA))


@pytest.fixture
def carry_out_with(jobs, job, monkeypatch):
    def run(fit):
        monkeypatch.setattr(task, "fit", fit)
        task.carry_out(jobs, job.id)
        return jobs.get(job.id)

    return run


def at_round(number):
    return Progress(round=number, gap=None, seconds=0)


@pytest.mark.parametrize(
    ("error", "message"), [(FitError("Rescale y."), "Rescale y."), (MemoryError(), "fewer rows")]
)
def test_a_failing_fit_tells_the_caller_what_to_do(carry_out_with, error, message):
    def fit(problem, observer):
        raise error

    job = carry_out_with(fit)
    assert job.status == "failed"
    assert message in job.error


def test_progress_is_written_at_once_and_then_sparingly(carry_out_with, jobs, job, monkeypatch):
    monkeypatch.setattr(task, "PROGRESS_SECONDS", 3600)
    seen = []

    def fit(problem, observer):
        for number in range(3):
            observer(at_round(number))
            seen.append(jobs.get(job.id).progress.round)
        return made_up_fit(problem)

    assert carry_out_with(fit).status == "succeeded"
    assert seen == [0, 0, 0]


def test_a_cancel_stops_the_fit(carry_out_with, jobs, job):
    def fit(problem, observer):
        jobs.cancel(job.id)
        observer(at_round(0))
        pytest.fail("the fit went on")

    assert carry_out_with(fit).status == "canceled"


def test_a_job_that_was_canceled_in_the_queue_is_not_fitted(carry_out_with, jobs, job):
    canceled = jobs.cancel(job.id)
    assert carry_out_with(lambda *_: pytest.fail("the fit began")) == canceled
