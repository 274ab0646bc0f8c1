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


def test_the_wheel_holds_every_source_file_and_nothing_else(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(tmp_path / f"shapefit-{__version__}-py3-none-any.whl") as wheel:
        packed = {name for name in wheel.namelist() if name.endswith(".py")}
    sources = (path.relative_to(ROOT).parts for path in ROOT.glob("*/shapefit*/**/*.py"))
    assert packed == {"/".join(parts[1:]) for parts in sources}


@pytest.mark.parametrize(
    ("file", "extras"), [("runtime", []), ("dev", PROJECT["optional-dependencies"]["dev"])]
)
def test_the_pins_satisfy_the_declared_dependencies(file, extras):
    pins = map(Requirement, (ROOT / f"requirements/{file}.txt").read_text().splitlines())
    versions = {pin.name: str(pin.specifier).removeprefix("==") for pin in pins}
    for needed in map(Requirement, PROJECT["dependencies"] + extras):
        pinned = versions.get(canonicalize_name(needed.name))
        assert pinned and pinned in needed.specifier, f"run `make pins` for {needed}"
