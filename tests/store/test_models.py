"""Stored models: chunked arrays, names and deletion."""

import numpy as np
import pytest

from shapefit_store import keys
from shapefit_store.errors import NotFoundError
from tests.samples import as_problem, bowl, made_up_fit, publish


def test_a_large_model_comes_back_exactly_from_chunks(jobs, models, redis):
    body = bowl(50_001, 6) | {"shape": {"curvature": "concave"}}
    model_id, fit = publish(jobs, body), made_up_fit(as_problem(body))
    np.testing.assert_equal(vars(models.model(model_id)), vars(fit.model))
    np.testing.assert_equal(vars(models.fitted(model_id)), vars(fit.fitted))
    assert models.summary(model_id).report == fit.report
    assert max(map(len, redis.hvals(keys.result("model", model_id)))) == 2**20


def test_a_name_moves_to_the_newest_model_and_the_older_stays(jobs, models):
    older, newer = publish(jobs, name="n"), publish(jobs, name="n")
    assert [(found.id, found.name) for found in models.page(5)[0]] == [(newer, "n"), (older, None)]


def test_deleting_takes_only_a_models_own_name(jobs, models, redis):
    older, newer = publish(jobs, name="n"), publish(jobs, name="n")
    models.delete(older)
    assert models.summary(newer).name == "n"
    models.delete(newer)
    assert redis.keys("shapefit:model*") + redis.keys("shapefit:name*") == []


@pytest.mark.parametrize("action", ["summary", "model", "fitted", "delete"])
def test_a_deleted_model_is_not_found(jobs, models, action):
    model_id = publish(jobs)
    models.delete(model_id)
    with pytest.raises(NotFoundError, match=model_id):
        getattr(models, action)(model_id)
