"""Models and their names. A model never changes: it is written whole and deleted whole."""

from collections.abc import Mapping
from datetime import UTC, datetime

import numpy as np
from redis import Redis
from redis.client import Pipeline

from shapefit.arrays import Floats
from shapefit.model import Fit, Fitted, Model
from shapefit.problem import Problem
from shapefit_store import keys
from shapefit_store.errors import NotFoundError
from shapefit_store.formats import decode, encode, read_arrays, write_arrays
from shapefit_store.model_files import WholeModel
from shapefit_store.paging import page_of_ids
from shapefit_store.records import Job, ModelSummary
from shapefit_store.transaction import begin, commit

MODEL_ARRAYS = ("centre", "level", "heights", "slopes", "default_tau")
FITTED_ARRAYS = ("values", "residuals", "gradients", "x")


def summarise(job: Job, problem: Problem, fit: Fit) -> ModelSummary:
    return ModelSummary(
        id=keys.new_id("model"),
        name=job.name,
        job_id=job.id,
        created_at=datetime.now(UTC),
        rows=len(problem.y),
        columns=problem.columns,
        x_min=fit.model.x_min.tolist(),
        x_max=fit.model.x_max.tolist(),
        planes=len(fit.model.heights),
        shape=problem.spec.shape,
        ridge=fit.ridge,
        solver=problem.spec.solver,
        default_tau=fit.model.default_tau.tolist(),
        default_temperature=fit.model.default_temperature,
        report=fit.report,
        cross_validation=fit.cross_validation,
        warnings=fit.warnings,
    )


def publish(pipe: Pipeline, summary: ModelSummary, fit: Fit) -> None:
    """Add a model, and the move of its name, to the transaction that ends its job."""
    planes = {name: getattr(fit.model, name) for name in MODEL_ARRAYS}
    _write(pipe, summary, planes | vars(fit.fitted))


def _write(pipe: Pipeline, summary: ModelSummary, arrays: Mapping[str, Floats]) -> None:
    key = keys.model(summary.id)
    pipe.hset(key, "summary", encode(summary))
    write_arrays(pipe, key, arrays)
    pipe.zadd(keys.MODELS, {summary.id: 0})
    if summary.name is not None:
        pipe.set(keys.name(summary.name), summary.id)
        pipe.publish(keys.MODEL_CHANGES, summary.id)


class Models:
    """Reads, imports and deletes models by id. `Live.model_id` turns a name into one."""

    def __init__(self, redis: Redis) -> None:
        self._redis = redis

    def summary(self, model_id: str) -> ModelSummary:
        summary = self._find(model_id)
        if summary is None:
            raise NotFoundError("model", model_id)
        return summary

    def page(self, size: int, after: str | None = None) -> tuple[list[ModelSummary], str | None]:
        ids, last = page_of_ids(self._redis, keys.MODELS, size, after)
        return [summary for summary in map(self._find, ids) if summary], last

    def model(self, model_id: str) -> Model:
        summary = self.summary(model_id)
        centre, level, heights, slopes, default_tau = self._arrays(model_id, MODEL_ARRAYS)
        return Model(
            summary.shape.curvature,
            centre,
            float(level),
            heights,
            slopes,
            default_tau,
            summary.default_temperature,
            np.array(summary.x_min),
            np.array(summary.x_max),
        )

    def fitted(self, model_id: str) -> Fitted:
        return Fitted(*self._arrays(model_id, FITTED_ARRAYS))

    def whole(self, model_id: str) -> WholeModel:
        summary, names = self.summary(model_id), MODEL_ARRAYS + FITTED_ARRAYS
        return WholeModel(summary, dict(zip(names, self._arrays(model_id, names), strict=True)))

    def add(self, model: WholeModel, name: str | None) -> ModelSummary:
        """Store a model from elsewhere. Its id is new, since an id must never change meaning."""
        here = {"id": keys.new_id("model"), "name": name, "created_at": datetime.now(UTC)}
        summary = model.summary.model_copy(update=here)
        pipe = begin(self._redis, even_if_full=False)
        _write(pipe, summary, model.arrays)
        commit(self._redis, pipe)
        return summary

    def delete(self, model_id: str) -> None:
        """Remove a model, and its name unless a later model has taken it."""
        while not self._try_delete(self.summary(model_id)):
            pass

    def _try_delete(self, summary: ModelSummary) -> bool:
        its_name = {} if summary.name is None else {keys.name(summary.name): summary.id.encode()}
        pipe = begin(self._redis, even_if_full=True)
        pipe.unlink(keys.model(summary.id), *its_name)
        pipe.zrem(keys.MODELS, summary.id)
        pipe.publish(keys.MODEL_CHANGES, summary.id)
        return commit(self._redis, pipe, if_unchanged=its_name)

    def _find(self, model_id: str) -> ModelSummary | None:
        stored = self._redis.hget(keys.model(model_id), "summary")
        if stored is None:
            return None
        summary = decode(ModelSummary, stored)
        if summary.name is None or self._redis.get(keys.name(summary.name)) == model_id.encode():
            return summary
        return summary.model_copy(update={"name": None})

    def _arrays(self, model_id: str, names: tuple[str, ...]) -> list[Floats]:
        try:
            return read_arrays(self._redis, keys.model(model_id), names)
        except KeyError:
            raise NotFoundError("model", model_id) from None
