"""What can be checked with no container engine: the files' form, and their commands."""

import json
import re
import subprocess
import sys

import pytest
import yaml

from shapefit_cli.children import Children
from shapefit_cli.embedded_redis import find_server
from tests.processes import BIN, ROOT, clean_environment, free_port
from tests.samples import PARABOLA, fitted_model

DOCKERFILE = (ROOT / "Dockerfile").read_text()
SERVICES = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


def complaints(*command):
    linter = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    return linter.stdout + linter.stderr if linter.returncode else None


@pytest.mark.skipif(not (BIN / "hadolint").exists(), reason="hadolint is not built for this system")
def test_the_dockerfile_passes_its_linter():
    assert complaints(BIN / "hadolint", "Dockerfile") is None


def test_the_compose_file_follows_its_specification():
    schema = "--builtin-schema=vendor.compose-spec"
    assert complaints(BIN / "check-jsonschema", schema, "docker-compose.yml") is None


def test_nothing_runs_as_root_or_is_open_to_the_network():
    assert re.search(r"^USER [1-9]", DOCKERFILE, re.MULTILINE)
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert all(port.startswith("127.0.0.1:") for port in SERVICES["api"]["ports"])


def test_compose_refuses_to_start_without_a_key():
    assert SERVICES["api"]["environment"]["SHAPEFIT_API_KEYS"].startswith("${SHAPEFIT_API_KEYS:?")


def is_healthy(port):
    _python, *check = json.loads(re.search(r"^ +CMD (.*)", DOCKERFILE, re.MULTILINE)[1])
    variables = clean_environment() | {"SHAPEFIT_PORT": str(port)}
    return not subprocess.run(
        [sys.executable, *check], env=variables, capture_output=True
    ).returncode


def test_the_compose_commands_make_a_working_service(launch, tmp_path):
    port, (_program, *flags) = free_port(), SERVICES["redis"]["command"]
    redis = [find_server(tmp_path), *flags, "--bind", "127.0.0.1", "--port", str(port)]
    url = SERVICES["api"]["environment"]["SHAPEFIT_REDIS_URL"]
    variables = {
        "SHAPEFIT_REDIS_URL": url.replace("redis:6379", f"127.0.0.1:{port}"),
        "SHAPEFIT_THREADS": "",
        "SHAPEFIT_API_KEYS": "key",
        "SHAPEFIT_PORT": "0",
    }
    api, worker = (launch(*SERVICES[role]["command"], **variables) for role in ("api", "worker"))
    with api.client(probe="/healthz") as http:
        assert not is_healthy(http.base_url.port)
        with Children().running("Redis", redis, cwd=tmp_path):
            api.until(lambda: is_healthy(http.base_url.port))
            assert http.get("/v1/jobs").status_code == 401
            http.headers["Authorization"] = "Bearer key"
            assert http.get(fitted_model(http, PARABOLA)).json()["report"]["status"] == "optimal"
            assert worker.stop() == 0
    assert list(tmp_path.glob("appendonly*"))
