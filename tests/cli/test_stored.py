"""Listing, showing, waiting, cancelling and deleting; and the exit codes."""

import json

from tests.processes import free_port
from tests.samples import PARABOLA, endless_job


def test_a_job_is_posted_awaited_listed_and_its_model_deleted(run):
    job = run("fit - --x a --y b --name later --no-wait", "a,b\n1,2\n2,3\n").stdout.strip()
    model = json.loads(run(f"wait {job} --json").stdout)["id"]
    header, row = (line.split("\t") for line in run("list jobs --limit 1").stdout.splitlines())
    assert (header[:4], row[:4]) == (
        ["id", "name", "status", "result"],
        [job, "later", "succeeded", model],
    )
    assert f"{model}\tlater\tconvex\t2\t1\toptimal" in run("list models").stdout
    assert json.loads(run("list models --json").stdout)[0]["id"] == model
    assert model in run(f"show {job}").stdout
    assert run(f"delete later {model}").stdout == f"{model} deleted\n"
    assert "no model 'later'" in run("predict later -", "1", exit_code=4).stderr


def test_a_typo_in_one_name_deletes_nothing(run, shapefit):
    model, table = shapefit.fit(**PARABOLA), shapefit.tables.upload(b"a\n1\n")
    run(f"delete {model.id} absent", exit_code=4)
    assert "`cancel` ends it" in run(f"delete {model.id} {model.job_id}", exit_code=2).stderr
    assert f"{table.id}\t1\t1" in run("list tables").stdout
    assert run(f"delete {model.id} {table.id}").stdout.count("deleted") == 2


def test_a_canceled_job_fails_whoever_waits(run, shapefit):
    job = shapefit.models.submit(**endless_job()).id
    assert run(f"cancel {job}").stdout == f"{job} canceled\n"
    assert run(f"wait {job}", exit_code=1).stderr == f"Error: {job} was canceled.\n"


def test_no_service_is_one_line(run):
    url = f"http://127.0.0.1:{free_port()}"
    [line] = run(f"fit - --x a --y b --url {url}", "a,b\n1,2\n", exit_code=3).output.splitlines()
    assert url in line and "shapefit serve" in line


def test_a_wrong_key_names_its_variable(run):
    assert "SHAPEFIT_API_KEY" in run("list jobs --api-key wrong", exit_code=5).stderr
