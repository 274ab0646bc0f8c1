"""The Python client of a shapefit service. Start at `Client`.

Importing it loads no server code and no numba.
"""

from shapefit.spec import Lipschitz, Shape, SolverOptions
from shapefit_client.client import Client
from shapefit_client.errors import (
    AccessError,
    BusyError,
    ClientError,
    InvalidRequestError,
    JobError,
    NotFoundError,
    ProblemError,
    UnreachableError,
    WaitTimeoutError,
)
from shapefit_client.records import (
    Fitted,
    Gradients,
    Hessians,
    Job,
    Model,
    Planes,
    Prediction,
    Table,
)
from shapefit_client.surface_records import FittedQuotes, Quotes, Surface

__all__ = [
    "AccessError",
    "BusyError",
    "Client",
    "ClientError",
    "Fitted",
    "FittedQuotes",
    "Gradients",
    "Hessians",
    "InvalidRequestError",
    "Job",
    "JobError",
    "Lipschitz",
    "Model",
    "NotFoundError",
    "Planes",
    "Prediction",
    "ProblemError",
    "Quotes",
    "Shape",
    "SolverOptions",
    "Surface",
    "Table",
    "UnreachableError",
    "WaitTimeoutError",
]
