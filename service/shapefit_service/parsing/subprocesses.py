"""Processes for work that would keep the interpreter's lock, or that a bad file could crash."""

import gc
import signal
from collections.abc import Callable
from contextlib import suppress
from importlib import import_module
from typing import TypeVar, TypeVarTuple

from anyio import BrokenWorkerProcess, to_process

from shapefit_service.errors import TooLargeError

Arguments = TypeVarTuple("Arguments")
Result = TypeVar("Result")


async def in_helper(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """Run a module-level function elsewhere. Its arguments, result and errors must pickle."""
    try:
        return await to_process.run_sync(_run, work, arguments, cancellable=True)
    except BrokenWorkerProcess:
        raise TooLargeError(
            "The process that read the body died: it is damaged, or too large for the memory."
        ) from None


async def start_helper() -> None:
    """Spare the first large body the start of a process."""
    with suppress(TooLargeError):  # it was killed, and the next will start when it is needed
        await in_helper(_load, "shapefit_service.surfaces.quote_schemas")


def _load(module: str) -> None:
    import_module(module)


def _run(work: Callable[[*Arguments], Result], arguments: tuple[*Arguments]) -> Result:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the helper ends when the API closes its pipe
    gc.disable()  # it would walk the growing rows again and again, and find nothing
    try:
        return work(*arguments)
    finally:
        gc.enable()
