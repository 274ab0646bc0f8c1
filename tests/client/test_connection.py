"""Errors and retries. The service is real; what befalls a request on its way is planted."""

import pickle

import httpx
import pytest

from shapefit_client import (
    AccessError,
    BusyError,
    Client,
    ClientError,
    InvalidRequestError,
    NotFoundError,
    UnreachableError,
)
from tests.processes import free_port
from tests.samples import PARABOLA


def busy(status, **headers):
    return httpx.Response(status, json={"status": status, "detail": "Busy."}, headers=headers)


def answering(response, **options):
    return Client("127.0.0.1", transport=httpx.MockTransport(lambda _: response), **options)


def test_a_post_whose_answer_is_lost_makes_one_job(wired, wire):
    wire.lose_answer("POST", "/jobs")
    wire.turn_away("POST", "/jobs", busy(503))
    wire.turn_away("GET", "/jobs", httpx.ConnectError("refused"))
    model = wired.fit(**PARABOLA, name="once")
    assert len(wire.sent("POST", "/jobs")) == 3
    assert [job.model_id for job in wired.jobs.list() if job.name == "once"] == [model.id]


def test_a_deletion_whose_answer_is_lost_succeeds(wired, wire):
    model = wired.fit(**PARABOLA, name="brief")
    wire.lose_answer("DELETE", model.id)
    wired.models.delete("brief")
    assert len(wire.sent("DELETE", model.id)) == 2
    with pytest.raises(NotFoundError):
        wired.models.get(model)


def test_an_import_is_sent_again_only_if_it_cannot_have_been_done(wired, wire):
    model = wired.fit(**PARABOLA)
    wire.turn_away("POST", "/models", busy(429))
    wire.lose_answer("POST", "/models")
    with pytest.raises(UnreachableError, match="Connection reset"):
        wired.models.import_(wired.models.export(model))
    assert len(wire.sent("POST", "/models")) == 2
    assert sum(other.job_id == model.job_id for other in wired.models.list()) == 2


def test_retry_after_is_obeyed(wired, wire, monkeypatch):
    monkeypatch.setattr("shapefit_client.connection.time.sleep", (pauses := []).append)
    wire.turn_away("GET", "/tables", busy(429, **{"Retry-After": "7"}))
    list(wired.tables.list())
    assert pauses == [7]


def test_retries_end():
    with pytest.raises(BusyError, match="Busy"):
        answering(busy(503), retry_seconds=0.05).jobs.get("job")


def test_where_nothing_has_ever_answered_one_try_is_enough(wire):
    client = Client(f"http://me:hidden@127.0.0.1:{(port := free_port())}/v1/", transport=wire)
    with pytest.raises(UnreachableError, match=f"at http://127.0.0.1:{port} .*shapefit serve"):
        client.jobs.get("job")
    assert [request.url.path for request in wire.requests] == ["/v1/jobs/job"]
    with pytest.raises(UnreachableError):
        client.wait_until_ready(timeout=0.15)
    assert len(wire.requests) > 2


def test_a_problem_document_becomes_an_exception_that_can_cross_processes(shapefit):
    with pytest.raises(InvalidRequestError) as raised:
        shapefit.fit(**PARABOLA, shape={"increasing": ["absent"]})
    error = pickle.loads(pickle.dumps(raised.value))
    assert (error.status, error.errors[0].pointer) == (422, "/shape/increasing/0")
    assert str(error).startswith("/shape/increasing/0: ")


def test_the_url_and_the_key_come_from_the_environment(user_variables, monkeypatch):
    for name, value in (user_variables | {"http_proxy": f"127.0.0.1:{free_port()}"}).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(NotFoundError):
        Client().jobs.get("absent")
    with pytest.raises(AccessError, match="not one of this service's"):
        Client(api_key="wrong").jobs.get("absent")


@pytest.mark.parametrize(
    "settings", [{"url": "ftp://h"}, {"url": "h:secret"}, {"url": "h:99999"}, {"api_key": "sécret"}]
)
def test_bad_settings_are_refused_without_showing_them(settings):
    with pytest.raises(ClientError, match="must") as raised:
        Client(**settings)
    assert "cret" not in str(raised.value)


@pytest.mark.parametrize(
    "response",
    [
        httpx.Response(200, text="<html>"),
        httpx.Response(200, json={"status": "fine"}),
        httpx.Response(404, json={"detail": "Not Found"}),
        httpx.Response(301, headers={"Location": "https://127.0.0.1"}),
    ],
)
def test_another_program_at_the_address_is_told_from_a_service(response):
    with pytest.raises(UnreachableError, match=r"^http://127\.0\.0\.1 "):
        list(answering(response).models.list())


@pytest.mark.parametrize("name", ["", "..", "a/export"])
def test_a_name_cannot_lead_to_another_route(wired, wire, name):
    with pytest.raises(NotFoundError):
        wired.models.delete(name)
    assert wire.requests == []


def test_fields_that_a_later_service_adds_are_kept(shapefit):
    fields = shapefit.fit(**PARABOLA).model_dump(mode="json")
    fields["shape"]["homogeneous"] = fields["later"] = True
    model = answering(httpx.Response(200, json=fields)).models.get("model")
    assert model.shape.homogeneous and model.model_dump()["later"]
