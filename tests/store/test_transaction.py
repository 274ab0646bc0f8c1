"""Large arrays, which are sent ahead of the commit that makes them visible."""

import numpy as np
import pytest
from redis import RedisError

from shapefit_store import keys, transaction
from shapefit_store.errors import is_full
from shapefit_store.formats import CHUNK_NUMBERS, read_arrays, write_arrays
from shapefit_store.transaction import begin, commit

ARRAY = np.arange(3 * CHUNK_NUMBERS + 5.0)


def store(redis, even_if_full=False, **conditions):
    pipe = begin(redis, even_if_full=even_if_full)
    write_arrays(pipe, "key", {"a": ARRAY})
    return commit(redis, pipe, **conditions)


def test_they_arrive_whole_and_do_not_expire(redis):
    assert store(redis)
    np.testing.assert_array_equal(read_arrays(redis, "key", ["a"]), [ARRAY])
    assert (redis.keys(), redis.ttl("key")) == ([b"key"], -1)


def test_a_refused_commit_leaves_nothing(redis):
    assert not store(redis, if_unchanged={"guard": b"something"})
    assert redis.keys() == []


def test_chunks_that_expired_while_their_writer_was_paused_spoil_the_commit(redis, monkeypatch):
    run, lifetimes = transaction._run, []

    def run_and_pause_once(*arguments):
        done = run(*arguments)
        if not lifetimes:
            [stage] = redis.keys(keys.staged("*"))
            lifetimes.append(redis.ttl(stage))
            redis.pexpire(stage, 0)
        return done

    monkeypatch.setattr(transaction, "_run", run_and_pause_once)
    with pytest.raises(RedisError, match="chunks expired"):
        store(redis)
    assert lifetimes[0] > 0
    assert redis.keys() == []


def test_a_full_redis_takes_them_only_if_it_must(redis):
    redis.config_set("maxmemory", 1)
    try:
        with pytest.raises(RedisError) as refusal:
            store(redis)
        assert is_full(refusal.value)
        assert redis.keys() == []
        assert store(redis, even_if_full=True)
    finally:
        redis.config_set("maxmemory", 0)
