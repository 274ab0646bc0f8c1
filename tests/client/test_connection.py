"""Errors and retries, against a real service with failures injected on the way to it."""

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


def test_a_post_whose_answer_is_lost_makes_one_job(flaky_client, transport):
    transport.drop_response("POST", "/jobs")
    transport.intercept("POST", "/jobs", busy(503))
    transport.intercept("GET", "/jobs", httpx.ConnectError("refused"))
    model = flaky_client.fit(**PARABOLA, name="once")
    assert len(transport.sent("POST", "/jobs")) == 3
    assert [job.model_id for job in flaky_client.jobs.list() if job.name == "once"] == [model.id]


def test_a_deletion_whose_answer_is_lost_succeeds(flaky_client, transport):
    model = flaky_client.fit(**PARABOLA, name="brief")
    transport.drop_response("DELETE", model.id)
    flaky_client.models.delete("brief")
    assert len(transport.sent("DELETE", model.id)) == 2
    with pytest.raises(NotFoundError):
        flaky_client.models.get(model)


def test_an_import_is_sent_again_only_if_it_cannot_have_been_done(flaky_client, transport):
    model = flaky_client.fit(**PARABOLA)
    transport.intercept("POST", "/models", busy(429))
    transport.drop_response("POST", "/models")
    with pytest.raises(UnreachableError, match="Connection reset"):
        flaky_client.models.import_(flaky_client.models.export(model))
    assert len(transport.sent("POST", "/models")) == 2
    assert sum(other.job_id == model.job_id for other in flaky_client.models.list()) == 2


def test_retry_after_is_obeyed(flaky_client, transport, monkeypatch):
    monkeypatch.setattr("shapefit_client.connection.time.sleep", (pauses := []).append)
    transport.intercept("GET", "/tables", busy(429, **{"Retry-After": "7"}))
    list(flaky_client.tables.list())
    assert pauses == [7]


def test_retries_end():
    with pytest.raises(BusyError, match="Busy"):
        answering(busy(503), retry_seconds=0.05).jobs.get("job")


def test_where_nothing_has_ever_answered_one_try_is_enough(transport):
    client = Client(f"http://me:hidden@127.0.0.1:{(port := free_port())}/v1/", transport=transport)
    with pytest.raises(UnreachableError, match=f"at http://127.0.0.1:{port} .*shapefit serve"):
        client.jobs.get("job")
    assert [request.url.path for request in transport.requests] == ["/v1/jobs/job"]
    with pytest.raises(UnreachableError):
        client.wait_until_ready(timeout=0.15)
    assert len(transport.requests) > 2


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
def test_a_name_cannot_lead_to_another_route(flaky_client, transport, name):
    with pytest.raises(NotFoundError):
        flaky_client.models.delete(name)
    assert transport.requests == []


def test_fields_that_a_later_service_adds_are_kept(shapefit):
    fields = shapefit.fit(**PARABOLA).model_dump(mode="json")
    fields["shape"]["homogeneous"] = fields["later"] = True
    model = answering(httpx.Response(200, json=fields)).models.get("model")
    assert model.shape.homogeneous and model.model_dump()["later"]
