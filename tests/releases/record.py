"""Records the samples of a release: `python -m tests.releases.record tests/releases/COMMIT`.

Run it once, with that release installed. The samples are never made again: users have such data.
"""

import json
import pickle
import shutil
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from redis import Redis

from shapefit import ConvexRegressor
from shapefit_cli.european_call import black_scholes
from shapefit_client import Client
from tests.processes import Launcher, eventually, kill_at_once
from tests.releases.interface import current_interface

SHAPE = {"curvature": "concave", "increasing": ["capital", "labour"]}
POINTS = pd.DataFrame({"capital": [2.0, 5.0, 20.0], "labour": [3.0, 5.0, 1.0]})
OPTIONS = {"expiry": [0.1, 0.25, 0.4], "strike": [9.5, 10.0, 11.0]}
FOR_EVER = 10**9  # seconds; the jobs and the table must not expire


def firms():
    random = np.random.default_rng(0)
    x = pd.DataFrame(random.uniform(1, 10, (40, 2)), columns=POINTS.columns)
    return x, np.sqrt(x.capital * x.labour) + random.normal(0, 0.2, len(x))


def chain():
    """Calls at a flat volatility of 20%."""
    expiry, strike = (grid.ravel() for grid in np.meshgrid([0.25, 0.5], np.arange(8, 12.5, 0.5)))
    unit_prices = [black_scholes(100 / k, 0.2, t)[0] for t, k in zip(expiry, strike, strict=True)]
    price = unit_prices * strike / 10
    return {
        "expiry": expiry,
        "strike": strike,
        "type": "call",
        "bid": price - 0.002,
        "ask": price + 0.002,
    }


def answers(client, model, surface):
    """What must stay the same for stored results, as lists."""
    moreau, softmax = client.gradient(model, POINTS), client.hessian(model, POINTS)
    quotes = client.surfaces.quote(surface, **OPTIONS)
    arrays = {
        "values": moreau.values,
        "gradients": moreau.gradients,
        "hessians": softmax.hessians,
        "fitted": client.models.fitted(model).values,
        "fitted_quotes": client.surfaces.fitted(surface).price,
        **{name: getattr(quotes, name) for name in ("price", "implied_vol", "delta", "gamma")},
    }
    return {name: array.tolist() for name, array in arrays.items()}


def estimator_answers(estimator):
    methods = ("predict", "gradient", "hessian")
    return {name: getattr(estimator, name)(POINTS).tolist() for name in methods}


def record_estimator(folder):
    estimator = ConvexRegressor(**SHAPE, lipschitz=5.0, ridge="cv").fit(*firms())
    (folder / "estimator.pickle").write_bytes(pickle.dumps(estimator))
    return estimator_answers(estimator)


def record_service(folder, scratch):
    """Leave a data folder as a power cut would, with results, a table and two queued jobs."""
    x, y = firms()
    with Launcher(scratch) as launch:
        flags = ("--port=0", f"--data-dir={scratch / 'data'}", f"--keep-seconds={FOR_EVER}")
        # Without PATH, the bundled Redis runs. It is the oldest, so any other reads its files.
        service = launch("serve", *flags, PATH=str(Path(sys.executable).parent))
        with service.client() as http, Client(str(http.base_url)) as client:
            model = client.fit(x, y, shape=SHAPE, ridge="cv", name="output")
            surface = client.fit_surface(chain(), spot=10, rate=0, name="calls")
            (folder / "model.safetensors").write_bytes(client.models.export(model))
            (folder / "surface.safetensors").write_bytes(client.surfaces.export(surface))
            table = client.tables.upload(x.assign(output=y).to_csv(index=False).encode())
            for process in service.descendants():
                if "worker" in process.cmdline():
                    process.suspend()
            queued = [
                client.models.submit(x, y, shape=SHAPE, ridge="cv"),
                client.surfaces.submit(chain(), spot=10, rate=0),
            ]
            found = answers(client, model, surface)
            summaries = [http.get(p).json() for p in ("/v1/models/output", "/v1/surfaces/calls")]
        _forget_the_workers(service)
        kill_at_once(service.family())
    (folder / "data").mkdir()
    shutil.copy(scratch / "data/appendonly.aof", folder / "data")
    jobs = [job.id for job in queued]
    return {"answers": found, "summaries": summaries, "table": table.id, "queued": jobs}


def _forget_the_workers(service):
    """Their records would name this machine. They expire within seconds anyway."""
    [server] = (each for each in service.descendants() if "redis-server" in each.name())
    path = next(each.laddr for each in server.net_connections("unix") if each.laddr)
    with Redis(unix_socket_path=path) as redis:
        redis.delete(*redis.keys("rq:worker*"))
        redis.bgrewriteaof()
        eventually(lambda: not redis.info()["aof_rewrite_in_progress"])


def main(folder):
    folder.mkdir()
    (folder / "interface.txt").write_text("\n".join(sorted(current_interface())) + "\n")
    with tempfile.TemporaryDirectory() as scratch:
        expected = record_service(folder, Path(scratch)) | {"estimator": record_estimator(folder)}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
