"""What the client raises. Each message says what went wrong and, where it can, what to do."""

from collections.abc import Iterable
from itertools import islice
from typing import Any

import httpx

from shapefit.errors import MAX_FAULTS, Fault, ShapefitError
from shapefit_client.records import Job


class ClientError(ShapefitError):
    """The base class of the client's errors."""


class UnreachableError(ClientError, ConnectionError):
    """No shapefit service answered."""


class ProblemError(ClientError):
    """The service refused a request, with a problem document (RFC 9457).

    The client raises the same for what it can refuse before sending.

    Attributes
    ----------
    status : int
        The HTTP status code.
    detail : str
        What went wrong.
    errors : list of Fault
        Up to ten invalid fields, each with a JSON `pointer` and a `detail`. It may be empty.
    """

    def __init__(self, status: int, detail: str, errors: Iterable[Fault] = ()) -> None:
        self.status, self.detail, self.errors = status, detail, list(errors)
        super().__init__(status, detail, self.errors)

    def __str__(self) -> str:
        lines = [f"{pointer or 'The data'}: {detail}." for pointer, detail in self.errors]
        return "\n".join(lines) or self.detail


class InvalidRequestError(ProblemError, ValueError):
    """The data or an option cannot be used as it is."""


class AccessError(ProblemError):
    """The API key is missing or wrong, or the request is forbidden."""


class NotFoundError(ProblemError, LookupError):
    """There is no such job, model, surface or table."""


class BusyError(ProblemError):
    """The service stayed full, or without its Redis, for as long as the client tried."""


class _UnfinishedError(ClientError):
    def __init__(self, job: Job) -> None:
        self.job = job
        super().__init__(job)


class JobError(_UnfinishedError):
    """A job failed or was canceled.

    Attributes
    ----------
    job : Job
        The job as it ended. If it failed, its `error` says why.
    """

    def __str__(self) -> str:
        ending = "was canceled." if self.job.status == "canceled" else f"failed: {self.job.error}"
        return f"{self.job.id} {ending}"


class WaitTimeoutError(_UnfinishedError, TimeoutError):
    """A job had not ended when the wait timed out. It goes on.

    Attributes
    ----------
    job : Job
        The job as it was last seen.
    """

    def __str__(self) -> str:
        return f"{self.job.id} is still {self.job.status}."


ERRORS_BY_STATUS: dict[int, type[ProblemError]] = {
    **dict.fromkeys((400, 413, 415, 422), InvalidRequestError),
    **dict.fromkeys((401, 403), AccessError),
    404: NotFoundError,
    **dict.fromkeys((429, 503), BusyError),
}


def refusal(first: Fault, *others: Fault) -> InvalidRequestError:
    """Make the 422 error that the service would give, for faults found before sending."""
    return InvalidRequestError(422, f"{first.pointer}: {first.detail}.", [first, *others])


def refuse(faults: Iterable[Fault]) -> None:
    """Raise an `InvalidRequestError` with the first few faults, if there are any."""
    if found := list(islice(faults, MAX_FAULTS)):
        raise refusal(*found)


def error_of(response: httpx.Response, url: str) -> ClientError:
    """Convert an unsuccessful response to an exception.

    A response that is no problem document comes from a proxy, or from some other program.
    """
    status, kind = response.status_code, ERRORS_BY_STATUS.get(response.status_code, ProblemError)
    try:
        document: Any = response.json()
        faults = [Fault(entry["pointer"], entry["detail"]) for entry in document.get("errors", ())]
        return kind(document["status"], document["detail"], faults)
    except (ValueError, LookupError, TypeError, AttributeError):
        answer = f"{url} answered {status} {response.reason_phrase}"
    if kind in (InvalidRequestError, AccessError):
        return kind(status, f"{answer}. A proxy before the service may have refused the request.")
    if response.is_redirect:
        return UnreachableError(f"{answer}, and points to {response.headers.get('location')}.")
    return UnreachableError(f"{answer}, which is not an answer of a shapefit service.")
