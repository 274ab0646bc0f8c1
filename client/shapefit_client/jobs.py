"""`client.jobs`: fits that are queued, running or ended."""

import math
import time
import uuid
from collections.abc import Callable, Mapping
from string import punctuation
from typing import Any
from urllib.parse import quote

from shapefit_client.bodies import JSON, json_bytes
from shapefit_client.connection import Connection
from shapefit_client.errors import JobError, WaitTimeoutError
from shapefit_client.records import Job
from shapefit_client.resources import Resource

Watcher = Callable[[Job], object]
"""A progress callback, which is given the job as it stands."""

# How long the service holds a poll, with and without a callback. It answers once the job ends.
PROGRESS_POLL_SECONDS, LONG_POLL_SECONDS = 0.2, 20.0


class Jobs(Resource[Job]):
    """The service's jobs, as `client.jobs`."""

    _noun, _record = "job", Job

    def wait(
        self, job: Job | str, *, progress: Watcher | None = None, timeout: float | None = None
    ) -> Job:
        """Wait until a job has succeeded.

        Ctrl-C ends only the waiting.

        Parameters
        ----------
        job : Job or str
            The job or its id.
        progress : callable, optional
            Called with the `Job` about five times a second, until it ends.
        timeout : float, optional
            How long to wait, in seconds. By default there is no limit.

        Returns
        -------
        Job
            The job, whose `model_id` is the id of its model or surface.

        Raises
        ------
        JobError
            If the job fails or is canceled.
        WaitTimeoutError
            If the job has not ended within `timeout`. It goes on.
        NotFoundError
            If there is no such job.
        """
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        longest = PROGRESS_POLL_SECONDS if progress else LONG_POLL_SECONDS
        while True:
            hold = max(0, min(longest, self._connection.timeout / 2, deadline - time.monotonic()))
            headers = {"Prefer": f"wait={hold:.3f}"}
            job = self._connection.read(Job, "GET", self._path(job), headers=headers)
            if progress:
                progress(job)
            if job.status == "succeeded":
                return job
            if job.ended:
                raise JobError(job)
            if time.monotonic() >= deadline:
                raise WaitTimeoutError(job)

    def finish(self, job: Job, *, progress: Watcher | None = None) -> str:
        """Wait for a job's result and, unlike `wait`, cancel the job on Ctrl-C.

        Parameters
        ----------
        job : Job
            The job, as `submit` returned it.
        progress : callable, optional
            Called with the `Job` about five times a second, until it ends.

        Returns
        -------
        str
            The id of the job's model or surface.

        Raises
        ------
        JobError
            If the job fails or is canceled.
        """
        try:
            return str(self.wait(job, progress=progress).model_id)
        except KeyboardInterrupt:
            self._connection.send_best_effort("POST", f"{self._path(job)}/cancel")
            raise

    def cancel(self, job: Job | str) -> Job:
        """Cancel a job that is queued or running.

        Parameters
        ----------
        job : Job or str
            The job or its id.

        Returns
        -------
        Job
            The job, which is unchanged if it had ended already.

        Raises
        ------
        NotFoundError
            If there is no such job.
        """
        return self._connection.read(Job, "POST", f"{self._path(job)}/cancel")


def post_job(connection: Connection, route: str, body: Mapping[str, Any], key: str | None) -> Job:
    """Post a job with an idempotency key, by default a new one, so that retries make one job."""
    headers = JSON | {
        "Idempotency-Key": str(uuid.uuid4()) if key is None else quote(key, punctuation)
    }
    return connection.read(Job, "POST", route, content=json_bytes(body), headers=headers)
