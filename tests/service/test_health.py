from shapefit_cli.children import Children
from shapefit_cli.embedded_redis import find_server
from tests.samples import PARABOLA


def test_the_api_outlives_a_redis_that_comes_late_and_goes_early(launch, tmp_path, redis_url):
    path = redis_url.removeprefix("unix://") + ".late"
    api = launch("api", "--port", 0, SHAPEFIT_REDIS_URL=f"unix://{path}")
    redis_server = [find_server(tmp_path), "--port", "0", "--unixsocket", path]
    with api.client(probe="/healthz") as http:
        assert http.get("/readyz").status_code == 503

        with Children().running("Redis", redis_server, cwd=tmp_path):
            api.until(lambda: http.get("/readyz").is_success)
            assert http.post("/v1/jobs", json=PARABOLA).json()["status"] == "queued"

        for refused in (http.post("/v1/jobs", json=PARABOLA), http.get("/v1/models/any")):
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
        assert http.get("/healthz").json() == {"status": "ok"}
