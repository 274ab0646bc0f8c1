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


async def run_in_subprocess(work: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
    """Run a module-level function in a subprocess. Its arguments, result and errors must pickle."""
    try:
        return await to_process.run_sync(_run, work, arguments, cancellable=True)
    except BrokenWorkerProcess:
        raise TooLargeError(
            "The process that read the body died: it is damaged, or too large for the memory."
        ) from None


async def start_subprocess() -> None:
    """Start a subprocess ahead, so that the first large body need not wait for one."""
    with suppress(TooLargeError):  # it was killed, and the next will start when it is needed
        await run_in_subprocess(_load, "shapefit_service.surfaces.quote_schemas")


def _load(module: str) -> None:
    import_module(module)


def _run(work: Callable[[*Arguments], Result], arguments: tuple[*Arguments]) -> Result:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # this process ends when the API closes its pipe
    gc.disable()  # it would walk the growing rows again and again, and find nothing
    try:
        return work(*arguments)
    finally:
        gc.enable()
