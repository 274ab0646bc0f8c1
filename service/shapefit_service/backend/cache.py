"""The models and surfaces that were queried last, ready to evaluate, within a budget of memory.

Neither ever changes, so an entry is never stale. Whether it still exists, and what a name
points to, is for `Notifications` to say.
"""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from anyio import to_thread
from cachetools import LRUCache

ENTRY_BYTES = 4096  # the Python objects round an entry's arrays, which outweigh a tiny model's


class Sized(Protocol):
    @property
    def nbytes(self) -> int: ...


Entry = TypeVar("Entry", bound=Sized)


class Cache:
    """For use on the event loop alone."""

    def __init__(self, max_bytes: int) -> None:
        self._kept = LRUCache[str, Any](max_bytes, getsizeof=_size)
        self._loading: dict[str, asyncio.Task[Any]] = {}

    @property
    def nbytes(self) -> float:
        return self._kept.currsize

    async def get(self, result_id: str, prepare: Callable[[str], Entry]) -> Entry:
        """Requests that miss at the same time share one load."""
        if entry := self._kept.get(result_id):
            return entry
        if result_id not in self._loading:
            self._loading[result_id] = asyncio.create_task(self._load(result_id, prepare))
        return await asyncio.shield(self._loading[result_id])

    def forget(self, result_id: str) -> None:
        self._kept.pop(result_id, None)

    async def _load(self, result_id: str, prepare: Callable[[str], Entry]) -> Entry:
        try:
            entry = await to_thread.run_sync(prepare, result_id)
        finally:
            del self._loading[result_id]
        if _size(entry) <= self._kept.maxsize:
            self._kept[result_id] = entry
        return entry


def _size(entry: Sized) -> int:
    return entry.nbytes + ENTRY_BYTES
