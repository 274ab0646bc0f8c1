"""Cancels asyncio tasks that talk to Redis."""

import asyncio
from typing import Any

REPEAT_SECONDS = 0.1


def cancel_until_done(task: asyncio.Task[Any]) -> None:
    """Cancel a task now, and again at short intervals for as long as it lives.

    Once is not enough. redis-py sends each command under `asyncio.wait_for`, which in Python 3.11
    swallows a cancellation that arrives just as the send completes.
    """
    if task.cancel():
        task.get_loop().call_later(REPEAT_SECONDS, cancel_until_done, task)
