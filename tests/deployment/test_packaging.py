"""The wheel, the image's files and the pinned requirements."""

import subprocess
import sys
import tomllib
import zipfile

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from shapefit import __version__
from tests.processes import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
PACKAGES = [path.parent for path in ROOT.glob("*/shapefit*/__init__.py")]


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    """The wheel as an installer lays it out, away from the checkout."""
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(folder / f"shapefit-{__version__}-py3-none-any.whl") as wheel:
        wheel.extractall(folder / "site")
    return folder / "site"


def files_of(package):
    paths = (path.relative_to(package.parent) for path in package.rglob("*") if path.is_file())
    return {path for path in paths if "__pycache__" not in path.parts}


def test_the_wheel_holds_every_file_of_every_package_and_nothing_else(unpacked):
    packed = [folder for folder in unpacked.iterdir() if folder.suffix != ".dist-info"]
    assert {p.name: files_of(p) for p in packed} == {p.name: files_of(p) for p in PACKAGES}


def test_the_wheel_serves_the_page(unpacked, launch, redis_url):
    page = unpacked / "shapefit_service/web/static/index.html"
    page.write_text(page.read_text() + "<!-- the wheel's copy -->")
    api = launch("api", "--port=0", SHAPEFIT_REDIS_URL=redis_url, PYTHONPATH=str(unpacked))
    with api.client(probe="/healthz") as http:
        assert http.get("/").text.endswith("<!-- the wheel's copy -->")
        assert "import" in http.get("/static/main.js").text
        assert "plotly.js" in http.get("/static/plotly.min.js").text[:200]


def test_the_image_is_built_from_every_package():
    admitted = (ROOT / ".dockerignore").read_text().splitlines()
    assert {f"!{package.parent.name}" for package in PACKAGES} <= set(admitted)


@pytest.mark.parametrize(
    ("file", "extras"), [("runtime", []), ("dev", PROJECT["optional-dependencies"]["dev"])]
)
def test_the_pins_satisfy_the_declared_dependencies(file, extras):
    pins = map(Requirement, (ROOT / f"requirements/{file}.txt").read_text().splitlines())
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    for needed in map(Requirement, PROJECT["dependencies"] + extras):
        pinned = versions.get(canonicalize_name(needed.name))
        assert pinned and pinned in needed.specifier, f"run `make pins` for {needed}"
