"""The life of a job. Each step is one transaction, and a job that has ended never changes.

    queued ⇄ running → succeeded
       └───────┴─────→ failed, canceled

The record is the truth. RQ only carries ids to workers, so a task that comes twice, or comes for
a canceled job, finds nothing to start.
"""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime
from typing import cast

from redis import Redis, WatchError
from redis.client import Pipeline
from rq import Queue
from rq.serializers import JSONSerializer

from shapefit.model import Fit
from shapefit.problem import Problem, pose
from shapefit.report import Progress
from shapefit.spec import FitSpec
from shapefit_store import keys, models
from shapefit_store.errors import NotFoundError
from shapefit_store.formats import decode, encode, read_arrays, read_field, write_arrays
from shapefit_store.paging import page_of_ids
from shapefit_store.records import UNFINISHED, Job, JobStatus

# Queued tasks hold this name, so it must outlive any release that has written it.
TASK = "shapefit_worker.task.run_job"
NO_TIMEOUT = -1  # the solver keeps its own time limit, and returns a model at it
FAILED_TASK_SECONDS = 7 * 86400  # RQ keeps a failed task's traceback for the operator
PROBLEM_ARRAYS = ("x", "y", "weights")


def decode_job(job_id: str, stored: bytes | str | None) -> Job:
    if stored is None:
        raise NotFoundError("job", job_id)
    return decode(Job, stored)


class Jobs:
    """Each step returns the changed job, or None if the job was in no state to take it."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.queue = Queue(keys.QUEUE, redis, serializer=JSONSerializer)

    def submit(self, problem: Problem, name: str | None = None) -> Job:
        job = Job(id=keys.new_id("job"), name=name, created_at=datetime.now(UTC))
        key = keys.problem(job.id)
        with self._redis.pipeline() as pipe:
            pipe.multi()
            pipe.hset(key, "spec", encode(problem.spec))
            write_arrays(pipe, key, {name: getattr(problem, name) for name in PROBLEM_ARRAYS})
            pipe.set(keys.job(job.id), encode(job))
            pipe.zadd(keys.JOBS, {job.id: 0})
            self._enqueue(pipe, job.id)
            pipe.execute()
        return job

    def get(self, job_id: str) -> Job:
        return decode_job(job_id, self._redis.get(keys.job(job_id)))

    def page(self, size: int, after: str | None = None) -> tuple[list[Job], str | None]:
        ids, last = page_of_ids(self._redis, keys.JOBS, size, after)
        records = self._redis.mget([keys.job(job_id) for job_id in ids]) if ids else []
        return [decode(Job, stored) for stored in records if stored], last

    def problem(self, job_id: str) -> Problem | None:
        """What a job is to fit; None once it has ended."""
        key = keys.problem(job_id)
        try:
            spec = decode(FitSpec, read_field(self._redis, key, "spec"))
            x, y, weights = read_arrays(self._redis, key, PROBLEM_ARRAYS)
        except KeyError:
            return None
        return pose(x, y, weights, spec)

    def start(self, job_id: str) -> Job | None:
        return self._step(job_id, ("queued",), status="running", started_at=datetime.now(UTC))

    def advance(self, job_id: str, progress: Progress) -> Job | None:
        return self._step(job_id, ("running",), progress=progress)

    def hand_back(self, job_id: str) -> Job | None:
        """Put a job at the head of the queue, to be fitted from the start."""
        return self._step(
            job_id,
            UNFINISHED,
            also=lambda pipe: self._enqueue(pipe, job_id, at_front=True),
            status="queued",
            progress=None,
            started_at=None,
        )

    def succeed(self, job: Job, problem: Problem, fit: Fit) -> Job | None:
        summary, report = models.summarise(job, problem, fit), fit.report
        return self._step(
            job.id,
            ("running",),
            also=lambda pipe: models.publish(pipe, summary, fit),
            status="succeeded",
            model_id=summary.id,
            progress=Progress(round=report.rounds, gap=report.gap, seconds=report.seconds),
        )

    def fail(self, job_id: str, error: str) -> Job | None:
        return self._step(job_id, UNFINISHED, status="failed", error=error)

    def cancel(self, job_id: str) -> Job | None:
        """End a job now. Its worker learns of it when `advance` is refused."""
        return self._step(job_id, UNFINISHED, status="canceled")

    def _step(
        self,
        job_id: str,
        allowed_from: tuple[JobStatus, ...],
        also: Callable[[Pipeline], None] | None = None,
        **changes: object,
    ) -> Job | None:
        """Whenever another writer comes between the read and the write, read again."""
        while True:
            with self._redis.pipeline() as pipe, suppress(WatchError):
                pipe.watch(keys.job(job_id))
                job = decode_job(job_id, cast(bytes | None, pipe.get(keys.job(job_id))))
                if job.status not in allowed_from:
                    return None
                pipe.multi()
                if also:
                    also(pipe)
                job = _write(pipe, job.model_copy(update=changes))
                pipe.execute()
                return job

    def _enqueue(self, pipe: Pipeline, job_id: str, at_front: bool = False) -> None:
        self.queue.enqueue_call(
            TASK,
            args=[job_id],
            timeout=NO_TIMEOUT,
            result_ttl=0,
            failure_ttl=FAILED_TASK_SECONDS,
            at_front=at_front,
            pipeline=pipe,
        )


def _write(pipe: Pipeline, job: Job) -> Job:
    if job.ended:
        job = job.model_copy(update={"finished_at": datetime.now(UTC)})
        pipe.unlink(keys.problem(job.id))
        pipe.publish(keys.JOB_ENDINGS, job.id)
    pipe.set(keys.job(job.id), encode(job))
    return job
