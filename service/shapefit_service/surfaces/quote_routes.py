"""/v1/surfaces/{surface}/quote: prices and greeks at any strike and expiry."""

from time import thread_time

import numpy as np
from anyio import to_thread
from fastapi import APIRouter, Request, Response

from shapefit.arrays import Floats
from shapefit.errors import Fault, InvalidInputError
from shapefit.options.pricer import Pricer, Quoted
from shapefit_service.backend.state import Backend, backend_of
from shapefit_service.backend.waiting import while_connected
from shapefit_service.middleware.fast_path import fast_path
from shapefit_service.parsing.json_bodies import parse_json, require_json
from shapefit_service.parsing.limits import exceeds_limit
from shapefit_service.responses.arrays import array_response
from shapefit_service.responses.descriptions import BAD_BODY, json_body, problems
from shapefit_service.surfaces.parameters import SURFACE_PARAMETER
from shapefit_service.surfaces.quote_schemas import QuoteRequest, Quotes, parse_quote

QUICK_OPTIONS = 500  # about a millisecond
CHUNK_OPTIONS = 8000
# On the fast path FastAPI sees no parameters, so they are described by hand.
OPERATION = json_body(QuoteRequest) | {"parameters": [SURFACE_PARAMETER]}

router = APIRouter(
    prefix="/v1/surfaces/{surface}", tags=["surfaces"], responses=problems(*BAD_BODY, 404, 503)
)


@router.post("/quote", response_model=Quotes, openapi_extra=OPERATION)
@fast_path
async def quote(request: Request) -> Response:
    """Price calls and puts at, between and before the quoted expiries."""
    backend = backend_of(request)
    require_json(request)
    await backend.wait_for_warm_up()
    surface_id, pricer = await backend.pricer_for(request.path_params["surface"])
    async with backend.bodies.receive(request) as text:
        parsed = await parse_json(text, parse_quote, backend.settings.limits)
    options = parsed.resolve_expiries(pricer.as_of, pricer.last_expiry)
    if options.shape[1] <= QUICK_OPTIONS:
        quoted = pricer.table(options)
    else:
        with backend.waiting.slot():
            quoted = await while_connected(request, _quote_in_chunks(backend, pricer, options))
    # JSON written straight from the arrays: FastAPI would make a Python object of each number and
    # validate it. The route's `response_model` only documents the response.
    return array_response(
        {"surface_id": surface_id, **dict(zip(Quoted._fields, quoted, strict=True))}
    )


async def _quote_in_chunks(backend: Backend, pricer: Pricer, options: Floats) -> Floats:
    """Price many options on the threads, and within the memory and time, of long queries."""
    queries, count = backend.long_queries, options.shape[1]
    seconds, spent = queries.seconds, 0.0

    def quote_chunk(chunk: slice) -> float:
        started = thread_time()
        quoted[:, chunk] = pricer.table(np.ascontiguousarray(options[:, chunk]))
        return thread_time() - started

    with queries.reserve(len(Quoted._fields) * count):
        quoted = np.empty((len(Quoted._fields), count))
        for start in range(0, count, CHUNK_OPTIONS):
            if spent > seconds:
                limit = exceeds_limit(seconds, "seconds", "query-seconds")
                raise InvalidInputError([Fault("", f"{limit}; send {start // 2:,} at most")])
            chunk = slice(start, start + CHUNK_OPTIONS)
            spent += await to_thread.run_sync(quote_chunk, chunk, limiter=queries.threads)
    return quoted
