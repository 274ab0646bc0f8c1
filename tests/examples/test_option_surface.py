"""The option surface example, against the Bates model that its chain is generated from."""

import re
import runpy
import sys

import numpy as np
import pytest
from matplotlib.image import imread

from benchmarks import chains
from tests.core.options import vendors


@pytest.mark.parametrize(("from_file", "days"), [(False, 365 / 2), (True, 105 / 2)])
def test_the_example_prints_the_true_price_and_leaves_nothing(
    user_variables, shapefit, tmp_path, monkeypatch, capsys, from_file, days
):
    before, plot, file = list(shapefit.surfaces.list()), tmp_path / "plot.png", tmp_path / "spx.csv"
    file.write_bytes(vendors.cboe())
    for variable, value in user_variables.items():
        monkeypatch.setenv(variable, value)
    source = f"--file={file}" if from_file else "--small"
    monkeypatch.setattr(sys, "argv", ["option_surface", source, f"--plot={plot}"])
    runpy.run_module("examples.option_surface", run_name="__main__")

    years, price = days / 365, re.search(r"put at 100% +(\S+)", capsys.readouterr().out)[1]
    [call] = chains.bates(np.array([chains.SPOT]), years)
    put = call - chains.discount(years) * (chains.forward(years) - chains.SPOT)
    assert float(price) == pytest.approx(put, rel=0.005)
    assert imread(plot).std() > 0.05 and list(shapefit.surfaces.list()) == before
