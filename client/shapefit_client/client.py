"""The client itself: the common tasks, and a way to each kind of thing that the service holds."""

import time
from typing import Self, Unpack

import httpx

from shapefit_client.connection import Connection
from shapefit_client.errors import BusyError, UnreachableError
from shapefit_client.frames import Data
from shapefit_client.jobs import Jobs, Watcher
from shapefit_client.models import FitOptions, Models
from shapefit_client.queries import QueryOptions, ask
from shapefit_client.records import Gradients, Hessians, Model, Prediction
from shapefit_client.surface_records import Surface
from shapefit_client.surfaces import SurfaceOptions, Surfaces
from shapefit_client.tables import Tables

PROBE_SECONDS = 0.1


class Client:
    """A shapefit service, by default at SHAPEFIT_URL and with the key in SHAPEFIT_API_KEY.

    `timeout` is the longest silence within one request, and `retry_seconds` how long a request is
    tried again while the service is busy or restarting. Threads may share a client.
    """

    def __init__(
        self,
        url: str | None = None,
        api_key: str | None = None,
        *,
        timeout: float = 300.0,
        retry_seconds: float = 30.0,
        transport: httpx.BaseTransport | None = None,
    ) -> None:
        self._connection = Connection(url, api_key, timeout, retry_seconds, transport)
        self.url = self._connection.url
        self.jobs = Jobs(self._connection)
        self.models = Models(self._connection)
        self.surfaces = Surfaces(self._connection)
        self.tables = Tables(self._connection)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.close()

    def wait_until_ready(self, timeout: float = 300.0) -> None:
        """For a service that is still starting. Its first start compiles the solver."""
        deadline = time.monotonic() + timeout
        while True:
            try:
                self._connection.send("GET", "/readyz", retry=False, timeout=timeout)
                return
            except (UnreachableError, BusyError):
                if time.monotonic() >= deadline:
                    raise
            time.sleep(PROBE_SECONDS)

    def fit(
        self, x: Data, y: Data, *, progress: Watcher | None = None, **options: Unpack[FitOptions]
    ) -> Model:
        """Fit y on x, and wait for the model. `models.submit` does not wait."""
        job = self.models.submit(x, y, **options)
        return self.models.get(self.jobs.finish(job, progress=progress))

    def fit_surface(
        self, chain: Data, *, progress: Watcher | None = None, **options: Unpack[SurfaceOptions]
    ) -> Surface:
        """Fit an option chain, and wait for the surface. `surfaces.submit` does not wait."""
        job = self.surfaces.submit(chain, **options)
        return self.surfaces.get(self.jobs.finish(job, progress=progress))

    def predict(self, model: Model | str, x: Data, **options: Unpack[QueryOptions]) -> Prediction:
        """Values at x: rows, a file, or a frame whose columns are matched to the model's."""
        return ask(self._connection, Prediction, self._model(model), x, options)

    def gradient(self, model: Model | str, x: Data, **options: Unpack[QueryOptions]) -> Gradients:
        """As `predict`, with the gradient at each point."""
        return ask(self._connection, Gradients, self._model(model), x, options)

    def hessian(self, model: Model | str, x: Data, **options: Unpack[QueryOptions]) -> Hessians:
        """As `gradient`, with the second derivatives. The smoothing is by default softmax."""
        return ask(self._connection, Hessians, self._model(model), x, options)

    def _model(self, model: Model | str) -> Model:
        """A name is looked up first, so that columns are matched to the very model that answers."""
        return self.models.get(model) if isinstance(model, str) else model
