"""The API's background tasks end with it, at whichever turn of the event loop it stops."""

import asyncio

import pytest
import uvloop

from shapefit_service.backend import state
from shapefit_service.backend.metrics import Metrics
from shapefit_service.settings import Settings


async def survivors_of_a_stop_after(turns, redis_url):
    async with state.open_backend(Settings(redis_url), Metrics()):
        for _ in range(turns):
            await asyncio.sleep(0)
    survivors = [task for task in asyncio.all_tasks() if task.get_coro().__name__ == "listen"]
    while any(task.cancel() for task in survivors):  # or the loop would never close
        await asyncio.sleep(0.01)
    return survivors


@pytest.mark.parametrize("run", [asyncio.run, uvloop.run])
def test_the_subscription_ends_though_redis_py_swallows_a_cancellation(run, redis_url, monkeypatch):
    monkeypatch.setattr(state, "_warm_up", lambda: asyncio.sleep(0))
    assert [turns for turns in range(60) if run(survivors_of_a_stop_after(turns, redis_url))] == []
