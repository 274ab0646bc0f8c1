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
from shapefit_service.parameters import SURFACE_PARAMETER
from shapefit_service.parsing.json_bodies import parse_json, require_json
from shapefit_service.parsing.limits import past
from shapefit_service.responses.arrays import array_answer
from shapefit_service.responses.descriptions import BAD_BODY, json_body, problems
from shapefit_service.surfaces.quote_schemas import QuoteRequest, Quotes, parse_quote

QUICK_OPTIONS = 500  # about a millisecond
TURN_OPTIONS = 8000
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
    await backend.warmed_up()
    surface_id, pricer = await backend.pricer(request.path_params["surface"])
    async with backend.bodies.receive(request) as text:
        order = await parse_json(text, parse_quote, backend.settings.limits)
    options = order.placed(pricer.as_of, pricer.last_expiry)
    if options.shape[1] <= QUICK_OPTIONS:
        answers = pricer.table(options)
    else:
        with backend.waiting.seat():
            answers = await while_connected(request, _in_turns(backend, pricer, options))
    return array_answer(
        {"surface_id": surface_id, **dict(zip(Quoted._fields, answers, strict=True))}
    )


async def _in_turns(backend: Backend, pricer: Pricer, options: Floats) -> Floats:
    """On the threads, and within the memory and the time, that long queries share."""
    queries, count = backend.long_queries, options.shape[1]
    seconds, spent = queries.seconds, 0.0

    def take_turn(turn: slice) -> float:
        started = thread_time()
        answers[:, turn] = pricer.table(np.ascontiguousarray(options[:, turn]))
        return thread_time() - started

    with queries.room_for(len(Quoted._fields) * count):
        answers = np.empty((len(Quoted._fields), count))
        for start in range(0, count, TURN_OPTIONS):
            if spent > seconds:
                detail = f"{past(seconds, 'seconds', 'query-seconds')}; send {start // 2:,} at most"
                raise InvalidInputError([Fault("", detail)])
            turn = slice(start, start + TURN_OPTIONS)
            spent += await to_thread.run_sync(take_turn, turn, limiter=queries.threads)
    return answers
