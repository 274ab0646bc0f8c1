import json
import re

import pytest
from jsonschema import Draft202012Validator

from shapefit_service.app import specification
from tests.processes import ROOT
from tests.samples import WAIT

DOCUMENT = json.loads((ROOT / "openapi/openapi.json").read_text())


def test_the_committed_document_is_current(http):
    assert json.loads(specification()) == DOCUMENT, "run `make openapi`"
    assert http.get("/openapi.json").json() == DOCUMENT


def test_every_reference_leads_somewhere():
    references = set(re.findall(r'"#/components/schemas/([^"]+)"', json.dumps(DOCUMENT)))
    assert references == set(DOCUMENT["components"]["schemas"])


def schema_of(content):
    [media] = content.values()
    return DOCUMENT["components"]["schemas"].get(media["schema"]["$ref"].split("/")[-1])


def check(schema, value):
    Draft202012Validator(schema | {"components": DOCUMENT["components"]}).validate(value)


def test_every_example_fits_its_schema():
    examples = [
        (schema, example)
        for schema in DOCUMENT["components"]["schemas"].values()
        for example in schema.get("examples", [])
    ]
    assert len(examples) >= 2
    for schema, example in examples:
        check(schema, example)


@pytest.mark.parametrize(
    ("method", "path"),
    [(method, path) for path, operations in DOCUMENT["paths"].items() for method in operations],
)
def test_each_operation_answers_its_example_as_documented(http, method, path):
    [example] = DOCUMENT["components"]["schemas"]["JobRequest"]["examples"]
    job = http.post("/v1/jobs", json=example, headers=WAIT).json()
    operation = DOCUMENT["paths"][path][method]
    request = operation.get("requestBody")
    body = schema_of(request["content"])["examples"][0] if request else None

    response = http.request(method, path.format(job_id=job["id"], model=job["name"]), json=body)
    assert response.is_success
    if content := operation["responses"][str(response.status_code)].get("content"):
        check(schema_of(content), response.json())
        assert set(response.json()) == set(schema_of(content)["properties"])


def test_the_reference_page_needs_no_other_host(http):
    assets = re.findall(r'(?:src|href)="([^"]+)"', http.get("/docs").text)
    assert len(assets) >= 2
    assert all(re.match("/[^/]", asset) and http.get(asset).is_success for asset in assets)
