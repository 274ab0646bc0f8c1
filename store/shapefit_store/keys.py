"""Ids, and every key that shapefit writes beside RQ's own.

A caller's text only ever ends a key, after a prefix of its own, so it can name no other key.
"""

import re
import secrets
import time

JOBS = "shapefit:jobs"  # sorted set of ids, all with score 0
TABLES = "shapefit:tables"  # the same
EXPIRIES = "shapefit:expiries"  # sorted set of the ended jobs' ids, by the time that each expires
HEARTBEATS = "shapefit:beats"  # hash from each running job's id to its worker's latest heartbeat
COUNTERS = "shapefit:counters"  # hash of totals, for the metrics
NOTHING = "shapefit:nothing"  # never written
JOB_CHANGES = "shapefit:job-changes"  # channel that carries a job's id whenever its record changes
RESULT_CHANGES = "shapefit:model-changes"  # channel that tells of deleted results and moved names
QUEUE = "shapefit"  # RQ's queue

_ID = re.compile(r"(job|model|surface|table)_[0-9a-f]{26}")


def new_id(kind: str) -> str:
    """Make an id from the time in microseconds and 48 random bits.

    Ids sort by age, which orders the lists.
    """
    return f"{kind}_{time.time_ns() // 1000:014x}{secrets.token_hex(6)}"


def is_id(reference: str) -> bool:
    """Whether a text has the form of an id, and so cannot be a name."""
    return _ID.fullmatch(reference) is not None


def job(job_id: str) -> str:
    """A string: the job's record."""
    return f"shapefit:job:{job_id}"


def lease_state(job_id: str) -> str:
    """A string: the `LeaseState` of a job that has not ended."""
    return f"shapefit:ticket:{job_id}"


def idempotency(idempotency_key: str) -> str:
    """A string: the job that was posted with this key, and the digest of its request."""
    return f"shapefit:claim:{idempotency_key}"


def problem(job_id: str) -> str:
    """A hash: the specification and data of a job that has not ended."""
    return f"shapefit:problem:{job_id}"


def results(kind: str) -> str:
    """A sorted set: the ids of all models, or of all surfaces, each with score 0."""
    return f"shapefit:{kind}s"


def result(kind: str, result_id: str) -> str:
    """A hash: a model's or a surface's summary and arrays."""
    return f"shapefit:{kind}:{result_id}"


def name(kind: str, text: str) -> str:
    """A string: the id of the model, or of the surface, that has this name."""
    prefix = f"{kind}-name".removeprefix("model-")  # format 1 gives models' names no kind
    return f"shapefit:{prefix}:{text}"


def table(table_id: str) -> str:
    """A hash: an uploaded table's summary and columns."""
    return f"shapefit:table:{table_id}"


def staged(token: str) -> str:
    """A hash: the chunks of large arrays that have arrived so far."""
    return f"shapefit:staged:{token}"
