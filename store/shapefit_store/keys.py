"""Ids, and every key that shapefit writes beside RQ's own.

A caller's text only ever ends a key, after a prefix of its own, so it can name no other key.
"""

import re
import secrets
import time

JOBS = "shapefit:jobs"  # sorted set of ids, all with score 0
MODELS = "shapefit:models"  # the same
JOB_ENDINGS = "shapefit:job-endings"  # channel that carries the id of each job as it ends
QUEUE = "shapefit"  # RQ's queue

_ID = re.compile(r"(job|model)_[0-9a-f]{26}")


def new_id(kind: str) -> str:
    """Microseconds, then 48 random bits: ids sort by age, which orders the lists."""
    return f"{kind}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"


def is_id(reference: str) -> bool:
    return _ID.fullmatch(reference) is not None


def job(job_id: str) -> str:
    """A string: the job's record."""
    return f"shapefit:job:{job_id}"


def problem(job_id: str) -> str:
    """A hash: the specification and data of a job that has not ended."""
    return f"shapefit:problem:{job_id}"


def model(model_id: str) -> str:
    """A hash: a model's summary, planes and fitted values."""
    return f"shapefit:model:{model_id}"


def name(text: str) -> str:
    """A string: the id of the model that has this name."""
    return f"shapefit:name:{text}"
