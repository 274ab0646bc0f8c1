"""The table of job kinds: all that differs between a model's job and a surface's.

The queue, the leases and the workers read this table, and know no kind by name.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Generic, Protocol, TypeVar

from redis import Redis
from redis.client import Pipeline

from shapefit.options.chain import Chain
from shapefit.options.summary import SurfaceReport
from shapefit.problem import Problem
from shapefit.report import Report
from shapefit_store import models, surfaces
from shapefit_store.records import Job, Kind

JobInput = Problem | Chain


class JobOutput(Protocol):
    """What a fit of any kind returns."""

    @property
    def report(self) -> Report | SurfaceReport: ...


Input = TypeVar("Input", bound=JobInput)
Output = TypeVar("Output", bound=JobOutput)


@dataclass(frozen=True)
class JobKind(Generic[Input, Output]):
    """How the input of one kind of job is stored and fitted, and its result published."""

    name: Kind
    input_type: type[Input]
    describe: Callable[[Input], str]
    """Gives the size of the input, for the logs."""
    write: Callable[[Pipeline, str, Input], None]
    read: Callable[[Redis, str], Input]
    """Raises KeyError unless the key holds an input of this kind."""
    fit: str
    """The function from an input and an observer to the output, as MODULE:NAME.

    It is named, not imported, because only a worker may load a solver.
    """
    warm_up: str
    """The function that loads the kernels of `fit`, named likewise."""
    publish: Callable[[Pipeline, Job, Input, Output], str]
    """Adds the result to the transaction that ends its job, and returns its id."""


JOB_KINDS: tuple[JobKind[Any, Any], ...] = (
    JobKind(
        name="model",
        input_type=Problem,
        describe=models.describe_problem,
        write=models.write_problem,
        read=models.read_problem,
        fit="shapefit.fitting:fit",
        warm_up="shapefit.fitting:warm_up",
        publish=models.publish,
    ),
    JobKind(
        name="surface",
        input_type=Chain,
        describe=surfaces.describe_chain,
        write=surfaces.write_chain,
        read=surfaces.read_chain,
        fit="shapefit.options.fit:fit_surface",
        warm_up="shapefit.options.fit:warm_up",
        publish=surfaces.publish,
    ),
)


def kind_of(problem: JobInput) -> JobKind[Any, Any]:
    """The kind of job that fits this input."""
    return next(kind for kind in JOB_KINDS if isinstance(problem, kind.input_type))
