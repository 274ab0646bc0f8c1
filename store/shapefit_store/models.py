"""Models: the problem of a job that has not ended, and the model that it leaves."""

from datetime import UTC, datetime

import numpy as np
from redis import Redis
from redis.client import Pipeline

from shapefit.model import Fit, Fitted, Model
from shapefit.problem import Problem, pose
from shapefit.spec import FitSpec
from shapefit_store import keys
from shapefit_store.formats import decode, encode, read_arrays, read_field, write_arrays
from shapefit_store.records import Job, ModelSummary
from shapefit_store.results import Results

PROBLEM_ARRAYS = ("x", "y", "weights")
MODEL_ARRAYS = ("centre", "level", "heights", "slopes", "default_tau")
FITTED_ARRAYS = ("values", "residuals", "gradients", "x")


def describe_problem(problem: Problem) -> str:
    """The problem's size, for the logs."""
    return "{} rows, {} columns".format(*problem.x.shape)


def write_problem(pipe: Pipeline, key: str, problem: Problem) -> None:
    """Add a job's specification and data to a transaction."""
    pipe.hset(key, "spec", encode(problem.spec))
    write_arrays(pipe, key, {name: getattr(problem, name) for name in PROBLEM_ARRAYS})


def read_problem(redis: Redis, key: str) -> Problem:
    """Read what `write_problem` stored, or raise KeyError if there is none."""
    spec = decode(FitSpec, read_field(redis, key, "spec"))
    x, y, weights = read_arrays(redis, key, PROBLEM_ARRAYS)
    return pose(x, y, weights, spec)


def publish(pipe: Pipeline, job: Job, problem: Problem, fit: Fit) -> str:
    """Add a model to the transaction that ends its job, and return its id."""
    summary = ModelSummary(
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
        warnings=[*job.notes, *fit.warnings],
    )
    planes = {name: getattr(fit.model, name) for name in MODEL_ARRAYS}
    Models.write(pipe, summary, planes | vars(fit.fitted))
    return summary.id


class Models(Results[ModelSummary]):
    """The stored models."""

    kind = "model"
    array_names = MODEL_ARRAYS + FITTED_ARRAYS
    summary_type = ModelSummary

    def model(self, model_id: str) -> Model:
        """Load a model's planes, without the rows that it was fitted to."""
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
        """Load a model's rows, and its values, residuals and gradients there."""
        return Fitted(*self._arrays(model_id, FITTED_ARRAYS))
