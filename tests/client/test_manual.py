"""Runs the code in docs/client.md."""

import re

import pytest

from tests.processes import ROOT


def test_the_code_in_the_manual_runs(user_variables, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, value in user_variables.items():
        monkeypatch.setenv(name, value)
    blocks = re.findall(r"```python\n(.*?)```", (ROOT / "docs/client.md").read_text(), re.S)
    exec("\n".join(blocks), names := {})
    names["client"].close()
    assert (names["answer"].gradients >= 0).all()
    assert names["quotes"].implied_vol == pytest.approx(0.2, abs=0.005)
