"""One browser for this folder, at the service that the client's tests use too. It has a key."""

from contextlib import ExitStack

import httpx
import pytest
from playwright.sync_api import expect, sync_playwright

from tests.processes import PATIENCE
from tests.web.browsers import chromium_path, launch_chromium
from tests.web.tab import WAIT_MS, Tab


@pytest.fixture(scope="package")
def chromium():
    """Starts a browser with these flags. Playwright keeps an event loop running until it ends."""
    path = chromium_path()
    expect.set_options(timeout=WAIT_MS)
    with sync_playwright() as playwright:
        yield lambda *flags: launch_chromium(playwright, path, *flags)


@pytest.fixture(scope="package")
def browser(chromium):
    """A browser without WebGL, like many a remote desktop."""
    return chromium("--disable-3d-apis")


@pytest.fixture(scope="package")
def api(user_variables):
    url, key = user_variables["SHAPEFIT_URL"], user_variables["SHAPEFIT_API_KEY"]
    headers = {"Authorization": f"Bearer {key}"}
    with httpx.Client(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False) as client:
        yield client


@pytest.fixture(scope="package")
def shared_tab(browser, user_variables):
    """One tab for all tests, since loading plotly.js takes longer than most of them do."""
    return Tab(browser, *user_variables.values())


@pytest.fixture
def tab(shared_tab):
    """The shared tab, at the first view."""
    shared_tab.page.keyboard.press("Escape")  # in case a test failed with a dialog open
    shared_tab.link("Fit").click()
    expect(shared_tab.card("Data")).to_be_visible()
    yield shared_tab
    shared_tab.expect_no_errors()


@pytest.fixture
def new_tab():
    """Opens a `Tab` for one test."""
    with ExitStack() as tabs:
        yield lambda *arguments, **screen: tabs.enter_context(Tab(*arguments, **screen))
