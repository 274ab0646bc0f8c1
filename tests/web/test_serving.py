"""How the page's files are served, which needs no browser."""

import subprocess
import sys

import httpx
import pytest

from shapefit_service.web.serving import STATIC
from tests.web.browsers import SETTING, chromium_path


@pytest.fixture(scope="module")
def anonymous(api):
    with httpx.Client(base_url=api.base_url, trust_env=False) as client:
        yield client


def test_the_page_and_its_files_need_no_key(anonymous):
    files = [path.relative_to(STATIC) for path in STATIC.rglob("*.*")]
    assert len(files) > 10
    assert anonymous.get("/v1/models").status_code == 401
    assert anonymous.get("/").headers["content-type"].startswith("text/html")
    for file in files:
        assert anonymous.get(f"/static/{file}").content == (STATIC / file).read_bytes()
    assert anonymous.get("/static/%2E%2E/serving.py").status_code == 404


def test_the_policy_allows_no_other_host_and_no_inline_script(anonymous):
    header = anonymous.get("/").headers["content-security-policy"]
    policy = dict(part.split(" ", 1) for part in header.split("; "))
    assert policy["default-src"] == policy["frame-ancestors"] == "'none'"
    assert policy["script-src"] == policy["connect-src"] == "'self'"
    assert "unsafe-inline" not in header


def test_plotly_js_is_sent_once(anonymous):
    first = anonymous.get("/static/plotly.min.js")
    assert "plotly.js v" in first.text[:100]
    assert (
        anonymous.get(first.url, headers={"If-None-Match": first.headers["etag"]}).status_code
        == 304
    )


def test_plotly_is_found_without_being_imported():
    code = "import shapefit_service.web.serving as s; s.mount_page(s.FastAPI())"
    code += "; import sys; print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert "starlette" in modules
    assert "plotly" not in modules


def test_the_lack_of_a_browser_skips_unless_one_was_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv(SETTING, raising=False)
    with pytest.raises(pytest.skip.Exception, match="No browser"):
        chromium_path()
    monkeypatch.setenv(SETTING, "chromium")
    with pytest.raises(pytest.fail.Exception, match="not a program"):
        chromium_path()
