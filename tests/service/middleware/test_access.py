"""Access control: API keys, and the same-origin policy of a service without them."""

import json
import re

import httpx
import pytest

from tests.processes import ROOT
from tests.samples import PARABOLA, problem_of

PATHS = json.loads((ROOT / "openapi/openapi.json").read_text())["paths"]
GUARDED = [
    (method, re.sub(r"{\w+}", "a", path))
    for path, operations in PATHS.items()
    for method in operations
    if path not in ("/healthz", "/readyz")
]
TABLE = "a,b\n1,2\n"


@pytest.fixture
def anonymous(replica):
    with httpx.Client(base_url=replica.base_url, trust_env=False, timeout=60) as client:
        yield client


def test_everything_but_the_probes_and_the_reference_needs_a_key(anonymous):
    for method, path in GUARDED:
        refused = anonymous.request(method, path)
        assert (refused.status_code, refused.headers["www-authenticate"]) == (401, "Bearer"), path
    assert all(anonymous.get(path).is_success for path in ("/healthz", "/readyz", "/docs"))


@pytest.mark.parametrize("path", ["/%761/jobs", "//v1/jobs", "/docs/%2e%2e/v1/jobs", "/V1/jobs"])
def test_no_other_spelling_of_a_path_goes_round_the_key(anonymous, path):
    assert anonymous.get(f"{anonymous.base_url}{path}").status_code in (401, 404)


@pytest.mark.parametrize(
    ("authorization", "status"),
    [
        (b"Bearer first-secret", 200),
        (b"bearer  second-secret", 200),
        (b"Bearer first-secre", 401),
        (b"Bearer first-secret, second-secret", 401),
        (b"Bearer \xff", 401),
        (b"Bearer", 401),
        (b"Basic first-secret", 401),
    ],
)
def test_only_a_whole_key_opens_and_none_is_shown(anonymous, replica, authorization, status):
    answer = anonymous.get("/v1/jobs", headers={"Authorization": authorization})
    assert answer.status_code == status
    assert "GET /v1/jobs" in replica.service.output
    assert "-secre" not in answer.text + replica.service.output


def test_with_a_key_any_name_and_origin_will_do(replica):
    headers = {"Host": "fits.example", "Origin": "https://desk.example"}
    assert replica.get("/v1/jobs", headers=headers).status_code == 200


@pytest.mark.parametrize(
    "headers",
    [
        {"Origin": "https://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "127.0.0.1.rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "["},
    ],
    ids=str,
)
def test_without_keys_a_foreign_page_can_do_nothing(limited, headers):
    before = limited.get("/v1/tables").json()["tables"]
    simple = headers | {"Content-Type": "text/plain"}
    for method, path in GUARDED:
        problem_of(limited.request(method, path, content=TABLE, headers=simple), 403)
    assert all(table in before for table in limited.get("/v1/tables").json()["tables"])


@pytest.mark.parametrize("host", ["localhost:80", "127.0.0.1:80", "[::1]:80", "fits.example.:80"])
@pytest.mark.parametrize("verdict", [{}, {"Sec-Fetch-Site": "same-origin"}])
def test_our_own_page_can_post(limited, host, verdict):
    headers = {"Host": host, "Origin": f"http://{host}"} | verdict
    assert limited.post("/v1/tables", content=TABLE, headers=headers).status_code == 201


def test_no_response_has_cors_headers(http):
    asking = {"Origin": "https://other.example", "Access-Control-Request-Method": "POST"}
    for answer in (http.options("/v1/jobs", headers=asking), http.post("/v1/jobs", json=PARABOLA)):
        assert not any(name.startswith("access-control") for name in answer.headers)
