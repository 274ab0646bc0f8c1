"""The refusals that only make sense over HTTP. They can be raised in a helper process too."""

from shapefit.errors import ShapefitError


class MalformedBodyError(ShapefitError):
    """The body is not in the format that it claims."""


class TooLargeError(ShapefitError):
    """The body is past a limit on bytes."""


class BusyError(ShapefitError):
    """The same request may succeed later."""


class RefusalError(ShapefitError):
    """Any other refusal, with its status."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(status, detail)
        self.status, self.detail = status, detail
