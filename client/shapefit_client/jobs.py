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

# How long the service holds an answer while the job runs. It answers at once when the job ends.
WATCHED_SECONDS, UNWATCHED_SECONDS = 0.2, 20.0


class Jobs(Resource[Job]):
    _noun, _record = "job", Job

    def wait(
        self, job: Job | str, *, progress: Watcher | None = None, timeout: float | None = None
    ) -> Job:
        """The job once it has succeeded. `progress` gets it several times a second until then."""
        deadline = math.inf if timeout is None else time.monotonic() + timeout
        longest = WATCHED_SECONDS if progress else UNWATCHED_SECONDS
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
        """The id of what the job makes. Unlike `wait`, this cancels the job on Ctrl-C."""
        try:
            return str(self.wait(job, progress=progress).model_id)
        except KeyboardInterrupt:
            self._connection.tidy_up("POST", f"{self._path(job)}/cancel")
            raise

    def cancel(self, job: Job | str) -> Job:
        """A job that has ended already is returned as it is."""
        return self._connection.read(Job, "POST", f"{self._path(job)}/cancel")


def post_job(connection: Connection, route: str, body: Mapping[str, Any], key: str | None) -> Job:
    """With a key, the request makes one job however often it is sent."""
    headers = JSON | {
        "Idempotency-Key": str(uuid.uuid4()) if key is None else quote(key, punctuation)
    }
    return connection.read(Job, "POST", route, content=json_bytes(body), headers=headers)
