"""Sitting out the times when Redis is away."""

import logging
import time
from collections.abc import Callable
from types import TracebackType
from typing import TypeVar

from redis import RedisError

RETRY_SECONDS = 0.2

log = logging.getLogger(__name__)

Answer = TypeVar("Answer")


class Outage:
    """A block that ends quietly if Redis fails. An outage is logged once, however long it is."""

    def __init__(self) -> None:
        self._is_on = False

    def __enter__(self) -> None:
        pass

    def __exit__(self, _kind: object, error: BaseException | None, _: TracebackType | None) -> bool:
        failed = isinstance(error, RedisError)
        if failed and not self._is_on:
            log.warning("Redis failed, and will be tried until it answers: %s", error)
        elif self._is_on and error is None:
            log.info("Redis answers again")
        self._is_on = failed
        return failed

    def outlast(
        self, step: Callable[[], Answer], give_up: Callable[[], bool] = lambda: False
    ) -> Answer | None:
        """Repeat a step until Redis answers it. The step must be safe to take twice."""
        while True:
            with self:
                return step()
            if give_up():
                return None
            time.sleep(RETRY_SECONDS)
