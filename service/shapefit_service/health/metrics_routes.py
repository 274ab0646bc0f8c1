"""/metrics, for Prometheus."""

from anyio import to_thread
from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4
from redis import RedisError

from shapefit_service.backend.metrics import StateCollector
from shapefit_service.backend.state import backend_of

router = APIRouter(tags=["health"])


@router.get("/metrics", response_class=PlainTextResponse)
async def read_metrics(request: Request) -> Response:
    """Report metrics in Prometheus's text format.

    They cover this API's requests and, while Redis answers, the whole service's jobs and workers.
    """
    backend = backend_of(request)
    try:
        jobs = await to_thread.run_sync(backend.jobs.statistics)
    except RedisError:
        jobs = None
    collector = StateCollector(backend.waiting.in_use, backend.cache.nbytes, jobs)
    return Response(backend.metrics.render(collector), media_type=CONTENT_TYPE_PLAIN_0_0_4)
