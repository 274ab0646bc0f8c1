"""The README and the docs, used as a reader would use them."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.processes import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


NUMBER = r"-?\d+\.?\d*(?:e[-+]?\d+)?"


def sessions(page, language):
    """Each block of code on a page that is followed by what it prints, with that text."""
    pattern = rf"```{language}\n([^`]*)```\n\n```text\n([^`]*)```"
    found = re.findall(pattern, (ROOT / page).read_text())
    assert found
    return found


def assert_prints(printed, shown):
    """The words must agree, and the numbers to the digits that another processor would keep."""
    parts = re.split(rf"({NUMBER}…?|…|\s+)", shown.strip())
    pattern, numbers = "", []
    for part in parts:
        if re.fullmatch(f"{NUMBER}…?", part):
            pattern += f"({NUMBER})"
            numbers.append(float(part.rstrip("…")))
        else:
            pattern += ".*?" if part == "…" else r"\s*" if part.isspace() else re.escape(part)
    found = re.search(pattern, re.sub(r" +(?=])", "", printed), re.DOTALL)
    assert found, printed
    assert [float(number) for number in found.groups()] == pytest.approx(numbers, 0.01), printed


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
@pytest.mark.parametrize(("page", "count"), [("README.md", 2), ("docs/tutorial.md", 6)])
def test_commands_print_what_the_page_shows(page, count, user_variables, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    variables = os.environ | user_variables | {"PATH": path}
    curl = "curl --silent --noproxy '*' --oauth2-bearer $SHAPEFIT_API_KEY"
    (tmp_path / "docs").symlink_to(ROOT / "docs")
    assert len(sessions(page, "sh")) == count
    for script, shown in sessions(page, "sh"):
        script = script.replace("curl http://127.0.0.1:8000", f"{curl} $SHAPEFIT_URL")
        command = ["sh", "-ec", script]
        assert_prints(
            subprocess.check_output(command, cwd=tmp_path, env=variables, text=True), shown
        )


@pytest.mark.parametrize("page", ["README.md", "docs/library.md"])
def test_python_prints_what_the_page_shows(page, capsys):
    for code, shown in sessions(page, "python"):
        exec(code, {})
        assert_prints(capsys.readouterr().out, shown)


def test_the_demo_prints_what_the_readme_shows(launch):
    [shown] = re.findall(r"`make demo` .*\n\n```text\n([^`]*)```", PAGES[0].read_text())
    demo = launch("demo")
    assert demo.wait() == 0
    assert_prints(demo.output, shown)


@pytest.mark.parametrize("printed", ["gap 0.52 in 3 rounds", "gap 0.5 in 3 steps", "gap 0.5"])
def test_a_wrong_number_or_word_is_noticed(printed):
    assert_prints("gap 0.5001 in 3 rounds", "gap 0.50… in … rounds")
    with pytest.raises(AssertionError):
        assert_prints(printed, "gap 0.50… in … rounds")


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
