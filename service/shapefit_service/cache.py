"""The models that were queried last, ready to evaluate, within a budget of memory.

A model never changes, so an entry is never stale. Whether it still exists, and what a name
points to, is for `Live` to say.
"""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

from anyio import to_thread
from cachetools import LRUCache

from shapefit.model import Model
from shapefit.smoothing.evaluator import Evaluator

ENTRY_BYTES = 4096  # the Python objects round an entry's arrays, which outweigh a tiny model's


class Loaded(NamedTuple):
    evaluator: Evaluator
    width: int

    @property
    def nbytes(self) -> int:
        return self.evaluator.nbytes + ENTRY_BYTES


class ModelCache:
    """For use on the event loop alone."""

    def __init__(self, read: Callable[[str], Model], max_bytes: int) -> None:
        self._read = read
        self._kept = LRUCache[str, Loaded](max_bytes, getsizeof=lambda loaded: loaded.nbytes)
        self._loading: dict[str, asyncio.Task[Loaded]] = {}

    @property
    def nbytes(self) -> float:
        return self._kept.currsize

    async def get(self, model_id: str) -> Loaded:
        """Requests that miss at the same time share one load."""
        if loaded := self._kept.get(model_id):
            return loaded
        if model_id not in self._loading:
            self._loading[model_id] = asyncio.create_task(self._load(model_id))
        return await asyncio.shield(self._loading[model_id])

    def forget(self, model_id: str) -> None:
        self._kept.pop(model_id, None)

    async def _load(self, model_id: str) -> Loaded:
        try:
            loaded = await to_thread.run_sync(self._prepare, model_id)
        finally:
            del self._loading[model_id]
        if loaded.nbytes <= self._kept.maxsize:
            self._kept[model_id] = loaded
        return loaded

    def _prepare(self, model_id: str) -> Loaded:
        model = self._read(model_id)
        return Loaded(Evaluator(model), len(model.centre))
