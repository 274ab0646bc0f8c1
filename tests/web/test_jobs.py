"""Following and canceling jobs, and the lists."""

import re

import pytest
from playwright.sync_api import expect

from tests.processes import eventually
from tests.samples import PARABOLA, endless_job, fitted_model
from tests.web.tab import as_number


@pytest.fixture
def endless(api):
    """The path of a job that runs until it is canceled."""
    path = api.post("/v1/jobs", json=endless_job()).headers["location"]
    yield path
    api.post(f"{path}/cancel")


def test_the_gap_closes_live_through_a_broken_connection_until_canceled(tab, api, endless):
    tab.page.route("**/events", lambda route: route.abort(), times=1)
    tab.go(endless)
    expect(tab.page.get_by_role("alert")).to_contain_text("connection")
    eventually(lambda: len(set(tab.traces("The duality gap")["gap"]["y"])) > 1, seconds=60)
    expect(tab.tile("Status")).to_have_text("running")
    expect(tab.page.get_by_role("alert")).to_have_count(0)

    tab.button("Cancel").click()
    expect(tab.tile("Status")).to_have_text("canceled")
    expect(tab.button("Cancel")).to_be_hidden()
    job, gaps = api.get(endless).json(), tab.traces("The duality gap")["gap"]["y"]
    assert job["status"] == "canceled"
    assert gaps == sorted(gaps, reverse=True)
    assert as_number(tab.tile("Gap").inner_text()) == pytest.approx(gaps[-1], rel=0.05)


def test_the_list_of_jobs_cancels_and_refreshes_itself(tab, api, endless):
    tab.link("Jobs").click()
    row = tab.row(endless.split("/")[-1])
    row.get_by_role("button", name="Cancel").click()
    expect(row).to_contain_text("canceled")
    assert api.get(endless).json()["status"] == "canceled"

    row.get_by_role("link").focus()
    model = fitted_model(api, PARABOLA | {"name": "from elsewhere"})
    result = tab.row("from elsewhere").get_by_role("link", name="Open the model")
    expect(result).to_have_attribute("href", model.replace("/v1", "#"))
    expect(row.get_by_role("link")).to_be_focused()


def test_models_are_paged_imported_and_deleted(tab, api, tmp_path):
    oldest = fitted_model(api, PARABOLA | {"name": "oldest"})
    file = tmp_path / "model.safetensors"
    file.write_bytes(api.get(f"{oldest}/export").content)
    for _ in range(25):
        api.post("/v1/models", content=file.read_bytes())
    tab.link("Models").click()
    expect(tab.button("Delete")).to_have_count(25)
    tab.button("Older").click()

    dialog = tab.page.get_by_role("dialog")
    for answer, status in (("Cancel", 200), ("Delete", 404)):
        tab.row("oldest").get_by_role("button").click()
        dialog.get_by_role("button", name=answer).click()
        expect(dialog).to_have_count(0)
        assert api.get(oldest).status_code == status
    expect(tab.row("oldest")).to_have_count(0)
    expect(tab.page.get_by_role("group", name="List of models")).to_be_focused()

    picker = tab.page.locator("input[type=file]")
    picker.set_input_files({"name": "a.csv", "mimeType": "text/csv", "buffer": b"a,b"})
    expect(tab.page.get_by_role("alert")).to_contain_text("model")
    picker.set_input_files(file)
    expect(tab.tile("Rows")).to_have_text("5")

    tab.go(oldest)
    expect(tab.page.get_by_role("alert")).to_have_text(re.compile("no model", re.I))
