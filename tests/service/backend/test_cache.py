"""The cache of models: eviction, and loads that are shared or fail."""

import asyncio

import pytest

from shapefit_service.backend.cache import ENTRY_BYTES, Cache
from shapefit_store.errors import NotFoundError

MODEL = memoryview(bytes(1000))


class Source(list):
    """Gives the one model for any id, and records what was asked for."""

    def __call__(self, model_id):
        self.append(model_id)
        if model_id == "missing":
            raise NotFoundError("model", model_id)
        return MODEL


def reads_for(model_ids, capacity):
    """What is read from the store when these models are used, with room for so many."""
    source, cache = Source(), Cache(int(capacity * (MODEL.nbytes + ENTRY_BYTES)))
    for model_id in model_ids:
        assert asyncio.run(cache.get(model_id, source)) is MODEL
    return "".join(source)


def test_the_least_recently_used_model_is_evicted():
    assert reads_for("abacab", capacity=2) == "abcb"


def test_a_model_too_large_to_keep_is_still_served():
    assert reads_for("aa", capacity=0.5) == "aa"


def test_requests_that_miss_together_share_one_read():
    async def burst(cache):
        return await asyncio.gather(*(cache.get("a", source) for _ in range(20)))

    source = Source()
    assert len(set(asyncio.run(burst(Cache(0))))) == 1
    assert source == ["a"]


def test_a_failed_read_is_not_remembered():
    source = Source()
    cache = Cache(2**20)
    for _ in range(2):
        with pytest.raises(NotFoundError):
            asyncio.run(cache.get("missing", source))
    assert len(source) == 2
