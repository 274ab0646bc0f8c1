"""The errors that only make sense over HTTP. They can be raised in a subprocess too."""

from shapefit.errors import ShapefitError


class MalformedBodyError(ShapefitError):
    """The body is not in the format that it claims."""


class TooLargeError(ShapefitError):
    """The body exceeds a limit on its size."""


class BusyError(ShapefitError):
    """A limit on concurrent work is reached, so the same request may succeed later."""


class RefusalError(ShapefitError):
    """Any other refusal, with its status."""

    def __init__(self, status: int, detail: str) -> None:
        super().__init__(status, detail)
        self.status, self.detail = status, detail
