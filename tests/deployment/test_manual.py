"""The README and the docs, used as a reader would use them."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


@pytest.fixture
def shell(user_variables, tmp_path):
    """Runs the README's block that starts with some word, and gives the lines printed."""
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | user_variables | {"PATH": path}
    curl = "curl --silent --noproxy '*' --write-out '\\n' --oauth2-bearer $SHAPEFIT_API_KEY"

    def run(word):
        [script] = (block for block in blocks("README.md", "sh") if block.startswith(word))
        script = script.replace("curl http://127.0.0.1:8000", f"{curl} $SHAPEFIT_URL")
        return subprocess.check_output(
            ["sh", "-ec", script], cwd=tmp_path, env=variables, text=True
        ).splitlines()

    return run


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_readmes_curl_commands(shell):
    job, answer = map(json.loads, shell("curl"))
    assert answer["model_id"] == job["model_id"]
    assert answer["values"] == pytest.approx([2.5], abs=0.1)
    assert np.min(answer["gradients"]) > 0


def test_the_readmes_command_line(shell):
    lines = shell("printf")
    assert lines[-7] == "value,gradient_units"
    values, slopes = np.loadtxt(lines[-6:], delimiter=",").T
    np.testing.assert_allclose(values, [10, 13, 18, 22, 31, 39], atol=0.6)
    assert (np.diff(slopes) > -1e-6).all()


@pytest.mark.parametrize(
    ("page", "printed"),
    [
        ("README.md", r"optimal \[0\.[45]\d*\]"),
        ("docs/choosing.md", r"optimal \S+ \[(3\.9|4\.0)\d*\]"),
        ("docs/smoothing.md", r"\[\[0\.5\], \[1\.0\]\]"),
    ],
)
def test_the_python(page, printed, user_variables, monkeypatch, capsys):
    for name, value in user_variables.items():
        monkeypatch.setenv(name, value)
    exec("\n".join(blocks(page, "python")), {})
    assert re.match(printed, capsys.readouterr().out)


def anchors(page):
    titles = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_leads_to_every_page():
    assert all(f"(docs/{page.name})" in PAGES[0].read_text() for page in PAGES[1:])
