"""An RQ worker that tells a job's record whatever happens to its task."""

import logging
import os
import signal
from contextlib import suppress

from redis import Redis
from rq import Queue, Worker
from rq.exceptions import AbandonedJobError
from rq.job import Job as Task
from rq.serializers import JSONSerializer

from shapefit_store.jobs import Jobs
from shapefit_worker.cores import Cores
from shapefit_worker.signals import follow_parent

# With RQ's own intervals, the job of a worker that has vanished would seem to run for 13 minutes.
HEARTBEAT_SECONDS = 5
SWEEP_SECONDS = 15
IDLE_WORKER_SECONDS = 30

log = logging.getLogger(__name__)


class FitWorker(Worker):
    def __init__(self, redis: Redis, cores: Cores, slot: int) -> None:
        self._jobs, self._cores, self._slot = Jobs(redis), cores, slot
        super().__init__(
            [self._jobs.queue],
            connection=redis,
            serializer=JSONSerializer,
            job_monitoring_interval=HEARTBEAT_SECONDS,
            maintenance_interval=SWEEP_SECONDS,
            worker_ttl=IDLE_WORKER_SECONDS,
            exception_handlers=[self._on_exception],
            work_horse_killed_handler=self._on_horse_death,
        )

    def subscribe(self) -> None:
        """Take no RQ commands: their thread delays shutdown, and canceling needs none."""

    def execute_job(self, job: Task, queue: Queue) -> None:
        with self._cores.claimed(self._slot):
            super().execute_job(job, queue)

    def main_work_horse(self, job: Task, queue: Queue) -> None:
        assert self.pid is not None
        follow_parent(self.pid, signal.SIGKILL)
        if self._stop_requested:  # the request came before there was a horse to kill
            os._exit(1)
        super().main_work_horse(job, queue)

    def handle_warm_shutdown_request(self) -> None:
        """Do not wait for a fit, which may take hours."""
        if self.horse_pid:
            with suppress(ProcessLookupError):
                os.kill(self.horse_pid, signal.SIGKILL)

    def _on_horse_death(self, task: Task, _pid: int, status: int, _usage: object) -> None:
        job_id = task.args[0]
        if not self._stop_requested:
            self._jobs.fail(job_id, _cause_of_death(status))
        elif self._jobs.hand_back(job_id):
            log.info("%s is back in the queue", job_id)

    def _on_exception(self, task: Task, kind: type[BaseException], *_details: object) -> None:
        job_id = task.args[0]
        if issubclass(kind, AbandonedJobError):
            error = "The worker vanished during the fit. Post the job again."
        else:
            error = (
                f"The fit met an internal error ({kind.__name__}). Post the job again; if it "
                f"fails again, report it with what the worker's log says about {job_id}."
            )
        log.error("%s failed: %s", job_id, error)
        self._jobs.fail(job_id, error)


def _cause_of_death(wait_status: int) -> str:
    code = os.waitstatus_to_exitcode(wait_status)
    if code == -signal.SIGKILL:
        return (
            "The fit's process was killed, most likely for lack of memory. "
            "Post the job again, with fewer rows or to a worker with more memory."
        )
    how = f"signal {-code}" if code < 0 else f"exit code {code}"
    return f"The fit's process ended with {how}. Post the job again."
