"""The models and surfaces that were queried last, ready to evaluate, within a budget of memory.

Neither ever changes, so an entry is never stale. Whether it still exists, and what a name
points to, is for `AsyncReader` to say.
"""

import asyncio
from collections.abc import Callable
from typing import Any, Protocol, TypeVar

from anyio import to_thread
from cachetools import LRUCache

ENTRY_BYTES = 4096  # the Python objects round an entry's arrays, which outweigh a tiny model's


class Sized(Protocol):
    """Anything that knows how much memory it takes."""

    @property
    def nbytes(self) -> int: ...


Entry = TypeVar("Entry", bound=Sized)


class Cache:
    """A least-recently-used cache by result id, for use on the event loop alone."""

    def __init__(self, max_bytes: int) -> None:
        self._entries = LRUCache[str, Any](max_bytes, getsizeof=_size)
        self._loading: dict[str, asyncio.Task[Any]] = {}

    @property
    def nbytes(self) -> float:
        return self._entries.currsize

    async def get(self, result_id: str, prepare: Callable[[str], Entry]) -> Entry:
        """Return an entry, loading it on a thread if need be. Concurrent misses share one load."""
        if entry := self._entries.get(result_id):
            return entry
        if result_id not in self._loading:
            self._loading[result_id] = asyncio.create_task(self._load(result_id, prepare))
        return await asyncio.shield(self._loading[result_id])

    def evict(self, result_id: str) -> None:
        self._entries.pop(result_id, None)

    async def _load(self, result_id: str, prepare: Callable[[str], Entry]) -> Entry:
        try:
            entry = await to_thread.run_sync(prepare, result_id)
        finally:
            del self._loading[result_id]
        if _size(entry) <= self._entries.maxsize:
            self._entries[result_id] = entry
        return entry


def _size(entry: Sized) -> int:
    return entry.nbytes + ENTRY_BYTES
