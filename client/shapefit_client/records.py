"""What the service answers. A test holds these to the OpenAPI document."""

from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Annotated, Literal

import numpy as np
from pydantic import BaseModel, ConfigDict, PlainValidator

from shapefit.arrays import Flags, Floats
from shapefit.report import CrossValidation, Progress, Report
from shapefit.spec import Shape, SolverOptions

Numbers = Annotated[Floats, PlainValidator(partial(np.array, dtype=float))]
"""A null becomes NaN."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="allow")


class Stored(Record):
    id: str
    created_at: datetime


class Job(Stored):
    kind: Literal["model", "surface"]
    status: Literal["queued", "running", "succeeded", "failed", "canceled"]
    name: str | None
    progress: Progress | None
    model_id: str | None
    """Of the model or the surface, once the job has succeeded."""
    error: str | None
    notes: list[str]
    attempts: int
    started_at: datetime | None
    finished_at: datetime | None
    expires_at: datetime | None

    @property
    def ended(self) -> bool:
        return self.status not in ("queued", "running")


class Result(Stored):
    name: str | None
    job_id: str


class Model(Result):
    """A fitted function without its numbers, which stay with the service."""

    rows: int
    columns: list[str]
    x_min: list[float]
    x_max: list[float]
    planes: int
    shape: Shape
    ridge: float
    solver: SolverOptions
    default_tau: list[float]
    default_temperature: float
    report: Report
    cross_validation: list[CrossValidation]
    warnings: list[str]


class Planes(Record):
    """The unsmoothed function: the maximum or minimum of `intercepts + slopes @ x`."""

    model_id: str
    combine: Literal["max", "min"]
    intercepts: Numbers
    slopes: Numbers


class Fitted(Record):
    """The unsmoothed function at the rows that were fitted. y is `values + residuals`."""

    model_id: str
    x: Numbers
    values: Numbers
    residuals: Numbers
    gradients: Numbers


class TableColumn(Record):
    name: str
    type: Literal["number", "date", "text"]
    missing: int
    problem: str | None
    first_cells: list[float | str | None]


class Table(Stored):
    """An uploaded file. `notes` says what was assumed in reading it."""

    rows: int
    columns: list[TableColumn]
    preamble: list[list[str]]
    """The cells of the rows above the header."""
    notes: list[str]


@dataclass(frozen=True, eq=False)
class Prediction:
    """An entry for each point."""

    model_id: str
    values: Floats
    outside: Flags
    """Whether the point is outside the range of the fitted data in some column."""
    smoothing: str
    error_bound: float
    """The most that smoothing can have moved any of the values."""
    notes: list[str]
    """What was assumed in reading a file of points."""


@dataclass(frozen=True, eq=False)
class Gradients(Prediction):
    gradients: Floats


@dataclass(frozen=True, eq=False)
class Hessians(Gradients):
    hessians: Floats
