import os
import signal
import socket
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

from tests.processes import all_gone, eventually
from tests.samples import PARABOLA, WAIT, endless_job, fitted_model


@pytest.fixture
def serve(launch, tmp_path):
    return lambda: launch("serve", "--port", 0, "--data-dir", tmp_path / "my data")


def child(service, word):
    children = psutil.Process(service.process.pid).children()
    [found] = [process for process in children if word in " ".join(process.cmdline())]
    return found


def test_ctrl_c_stops_everything_and_a_restart_has_lost_nothing(serve):
    first = serve()
    with first.client() as http, ThreadPoolExecutor() as threads:
        query = f"{fitted_model(http, PARABOLA)}/gradient"
        answer = http.post(query, json={"x": [0.3]}).json()
        job = http.post("/v1/jobs", json=endless_job()).headers["location"]
        held = threads.submit(http.get, job, headers=WAIT)
        eventually(lambda: (http.get(job).json()["progress"] or {}).get("seconds", 0) > 0.3)
        family = first.descendants()
        os.killpg(first.process.pid, signal.SIGINT)
        assert held.result().json()["status"] == "running"
    assert first.wait() == 0
    eventually(lambda: all_gone(family), seconds=10)
    assert "Traceback" not in first.output

    with serve().client() as http:
        assert http.post(query, json={"x": [0.3]}).json() == answer
        eventually(lambda: http.get(job).json()["status"] == "running", seconds=20)


def test_its_redis_is_private_and_its_folder_is_not_shared(serve):
    service = serve()
    service.client(probe="/healthz").close()
    assert child(service, "-server").net_connections("inet") == []
    second = serve()
    assert second.wait() == 1
    assert "Another shapefit is using" in second.output
    assert service.stop() == 0


def test_the_death_of_a_child_stops_the_rest_and_is_reported(serve):
    service = serve()
    service.client(probe="/healthz").close()
    family = service.descendants()
    child(service, "shapefit_cli api").kill()
    assert service.wait() == 1
    assert "The API ended with signal 9" in service.output
    eventually(lambda: all_gone(family), seconds=20)


def test_a_killed_serve_leaves_no_process(serve):
    service = serve()
    service.client().close()
    family = service.descendants()
    service.process.kill()
    assert eventually(lambda: all_gone(family), seconds=20)


def test_a_port_in_use_is_refused_before_anything_starts(launch, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        service = launch("serve", SHAPEFIT_PORT=port, SHAPEFIT_DATA_DIR=str(tmp_path / "data"))
        assert service.wait() == 1
    assert f"port {port}: Address already in use" in service.output
    assert not (tmp_path / "data").exists()
