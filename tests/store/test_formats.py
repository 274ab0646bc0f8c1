"""format_1.json is what a release wrote. It is never regenerated: users have such data."""

import json
from pathlib import Path

import numpy as np
import pytest
from rq.utils import import_attribute

from shapefit_store import keys
from shapefit_store.errors import UnknownFormatError
from shapefit_store.formats import write_arrays
from shapefit_store.jobs import Claim

SAMPLE = json.loads(Path(__file__).with_name("format_1.json").read_text())


@pytest.fixture(autouse=True)
def stored_sample(redis):
    for key, text in SAMPLE["strings"].items():
        redis.set(key, text)
    for key, fields in SAMPLE["text_fields"].items():
        redis.hset(key, mapping=fields)
    for key, fields in SAMPLE["binary_fields"].items():
        redis.hset(key, mapping={field: bytes.fromhex(text) for field, text in fields.items()})
    for key, members in SAMPLE["sorted_sets"].items():
        redis.zadd(key, members)
    for key, entries in SAMPLE["lists"].items():
        redis.rpush(key, *entries)


def test_a_stored_model_is_read(jobs, models):
    [summary], _ = models.page(5)
    assert (summary.name, summary.columns, summary.report.status) == ("v", ["a", "b"], "optimal")
    assert jobs.get(summary.job_id).model_id == summary.id

    model, x = models.model(summary.id), np.array([[-1, 0], [0, 0], [2, 0], [0, 1]])
    values = (model.intercepts + x @ model.slopes.T).max(axis=1)
    np.testing.assert_allclose(values, [1, 0, 2, 3], atol=1e-4)
    np.testing.assert_allclose(models.fitted(summary.id).values, values, atol=1e-12)


def test_a_stored_job_can_still_be_run(jobs):
    [task] = jobs.tasks.queue.jobs
    problem = jobs.problem(*task.args)
    assert callable(import_attribute(task.func_name))
    assert problem.x.tolist() == [[-1, 0], [0, 0], [2, 0], [0, 1]]
    assert (problem.weights.tolist(), problem.spec.shape.increasing) == ([1, 2, 1, 1], ["b"])
    assert jobs.claimed(Claim("key", "digest")).id == task.id
    assert jobs.renew(jobs.start(*task.args)).attempts == 2
    [pulse] = jobs.pulses()
    assert (pulse.ticket.crashes, pulse.ticket.idempotency_key) == (1, "key")


def test_arrays_are_written_as_little_endian_doubles_by_rows(redis):
    with redis.pipeline() as pipe:
        write_arrays(pipe, "key", {"a": np.array([[1, 0], [2, 0]], dtype=">f8").T})
        pipe.execute()
    one_two_and_zeros = bytes.fromhex("000000000000f03f 0000000000000040") + bytes(16)
    assert redis.hgetall("key") == {b"a:shape": b"[2,2]", b"a:0": one_two_and_zeros}


def test_a_later_format_is_refused_with_advice(jobs, redis):
    redis.set(keys.job("later"), '{"format": 2, "record": {}}')
    with pytest.raises(UnknownFormatError, match=r"format 2.*Upgrade"):
        jobs.get("later")
