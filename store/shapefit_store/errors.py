"""What can go wrong in the store."""

from redis import RedisError
from redis.exceptions import OutOfMemoryError

from shapefit.errors import ShapefitError


class NotFoundError(ShapefitError, LookupError):
    """No job, model, surface or table has the given id or name."""

    def __init__(self, kind: str, reference: str) -> None:
        super().__init__(f"There is no {kind} {reference[:128]!r}.")


class UnknownFormatError(ShapefitError):
    """A record was written by a later release."""


class IdempotencyConflictError(ShapefitError):
    """An idempotency key was used again with a different request."""

    def __init__(self, job_id: str) -> None:
        super().__init__(
            f"This Idempotency-Key belongs to {job_id}, which was posted with another body. "
            "Use a new key for a new job."
        )


class QueueFullError(ShapefitError):
    """The queue holds as many jobs as it may."""

    def __init__(self, limit: int) -> None:
        super().__init__(f"The queue is at its limit of {limit:,} jobs. Try again later.")


def is_full(error: RedisError) -> bool:
    """Whether Redis refused a write for want of memory or of disk."""
    signs = ("OOM command not allowed", "when used memory >", "MISCONF")
    return isinstance(error, OutOfMemoryError) or any(sign in str(error) for sign in signs)
