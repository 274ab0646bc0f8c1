"""One small fit from its request to a query's answer, as the OpenAPI document's examples."""

from typing import Any

_MODEL_ID = "model_06630b7f6bfa71bbc0e6fab181"
_SHORT_ROW = "has length 1, but the first row has length 2"
_VALUES = {
    "model_id": _MODEL_ID,
    "values": [2.4856],
    "outside": [False],
    "smoothing": {
        "method": "moreau",
        "tau": [291.56, 296.76],
        "temperature": None,
        "error_bound": 0.0009,
    },
    "notes": [],
}

# By the name of the schema.
EXAMPLES: dict[str, dict[str, Any]] = {
    "JobRequest": {
        "name": "output",
        "columns": ["capital", "labour"],
        "x": [[1, 1], [1, 4], [4, 1], [4, 4], [2, 2], [3, 2]],
        "y": [1.0, 2.1, 1.9, 3.9, 2.2, 2.4],
        "shape": {"curvature": "concave", "increasing": ["capital", "labour"]},
    },
    "Job": {
        "id": "job_06630b7f6b040676fc611d9d7f",
        "kind": "model",
        "status": "succeeded",
        "name": "output",
        "progress": {
            "round": 5,
            "gap": 0.0,
            "seconds": 0.014,
            "fits_done": None,
            "fits_planned": None,
        },
        "model_id": _MODEL_ID,
        "error": None,
        "notes": [],
        "attempts": 1,
        "created_at": "2026-12-20T07:14:53.773874Z",
        "started_at": "2026-12-20T07:14:53.817295Z",
        "finished_at": "2026-12-20T07:14:53.838286Z",
        "expires_at": "2026-12-27T07:14:53.838286Z",
    },
    "QueryRequest": {"x": [[2, 3]], "smoothing": {"method": "moreau"}},
    "Values": _VALUES,
    "Gradients": _VALUES | {"gradients": [[0.6685, 0.2838]]},
    "SurfaceRequest": {
        "name": "index",
        "spot": 100,
        "quotes": {
            "expiry": 0.25,
            "strike": [95, 95, 100, 100, 105, 105],
            "type": ["call", "put", "call", "put", "call", "put"],
            "bid": [7.4, 1.7, 4.25, 3.5, 2.05, 6.25],
            "ask": [7.6, 1.9, 4.45, 3.7, 2.25, 6.45],
        },
    },
    "QuoteRequest": {"expiry": 0.2, "strike": [98, 102], "type": "put"},
    "ProblemDocument": {
        "type": "about:blank",
        "title": "Unprocessable Entity",
        "status": 422,
        "detail": f"/x/1: {_SHORT_ROW}.",
        "errors": [{"pointer": "/x/1", "detail": _SHORT_ROW}],
    },
}
