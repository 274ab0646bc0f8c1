"""RQ's queue, and its register of workers.

A job has one task, of the same id, for as long as it has not ended. A worker takes it by moving it
to RQ's intermediate list, where it stays while the job runs: it is never in neither list.
"""

import time
from typing import cast

from redis import Redis, ResponseError
from redis.client import Pipeline
from rq import Queue
from rq.exceptions import DequeueTimeout
from rq.job import Job as Task
from rq.serializers import JSONSerializer
from rq.worker_registration import REDIS_WORKER_KEYS, WORKERS_BY_QUEUE_KEY, get_keys

from shapefit_store import keys
from shapefit_store.errors import is_full
from shapefit_store.transaction import begin, commit

# Queued tasks hold this name, so it must outlive any release that has written it.
TASK = "shapefit_worker.task.run_job"
NO_TIMEOUT = -1  # the solver keeps its own time limit, and returns a model at it


class Tasks:
    def __init__(self, redis: Redis) -> None:
        self._redis = redis
        self.queue = Queue(keys.QUEUE, redis, serializer=JSONSerializer)
        self._taken = self.queue.intermediate_queue_key

    def add(self, pipe: Pipeline, job_id: str) -> None:
        task = self.queue.create_job(TASK, args=[job_id], job_id=job_id, timeout=NO_TIMEOUT)
        self.queue._enqueue_job(task, pipe)  # `enqueue_job` would open a MULTI

    def take(self, seconds: float) -> Task | None:
        """The task at the head of the queue, if there is one within the time."""
        try:
            found = Queue.dequeue_any(
                [self.queue], cast(int, seconds), self._redis, serializer=JSONSerializer
            )
        except DequeueTimeout:
            return None
        except ResponseError as error:
            if not is_full(error):
                raise
            return self._take_though_full(seconds)
        return found[0] if found else None

    def mark_taken(self, pipe: Pipeline, job_id: str) -> None:
        self._unlist(pipe, job_id)
        pipe.rpush(self._taken, job_id)

    def put_back(self, pipe: Pipeline, job_id: str) -> None:
        self._unlist(pipe, job_id)
        self.queue.push_job_id(job_id, pipe, at_front=True)

    def remove(self, pipe: Pipeline, job_id: str) -> None:
        self._unlist(pipe, job_id)
        pipe.unlink(Task.key_for(job_id))

    def taken(self) -> list[str]:
        return self.queue.intermediate_queue.get_job_ids()

    def live_workers(self) -> int:
        """A worker's key expires soon after its last heartbeat."""
        registered = get_keys(self.queue)
        return self._redis.exists(*registered) if registered else 0

    def forget_dead_workers(self) -> None:
        for key in get_keys(self.queue):
            if not self._redis.exists(key):
                self._redis.srem(WORKERS_BY_QUEUE_KEY % keys.QUEUE, key)
                self._redis.srem(REDIS_WORKER_KEYS, key)

    def _unlist(self, pipe: Pipeline, job_id: str) -> None:
        pipe.lrem(self._taken, 0, job_id)
        pipe.lrem(self.queue.key, 1, job_id)

    def _take_though_full(self, seconds: float) -> Task | None:
        """A full Redis refuses RQ's move. Two workers may get one task here; one can start it."""
        waiting = self.queue.get_job_ids(0, 1)
        if not waiting:
            time.sleep(seconds)
            return None
        pipe = begin(self._redis, even_if_full=True)
        self.mark_taken(pipe, waiting[0])
        commit(self._redis, pipe)
        return self.queue.fetch_job(waiting[0])
