"""What can go wrong in the store, apart from Redis itself."""

from shapefit.errors import ShapefitError


class NotFoundError(ShapefitError, LookupError):
    def __init__(self, kind: str, reference: str) -> None:
        super().__init__(f"There is no {kind} {reference[:128]!r}.")


class UnknownFormatError(ShapefitError):
    """A record was written by a later release."""
