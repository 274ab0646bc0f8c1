"""No start after the first compiles, and no job does."""

import subprocess
import sys

from shapefit.fitting import warm_up
from shapefit.smoothing import evaluator

SECOND_START = """
from numba.core import event
from shapefit.smoothing import evaluator
from shapefit.fitting import fit, warm_up
from tests.core.samples import noisy_bowl, problem_of

with event.install_recorder("numba:compile") as compiled:
    warm_up()
    evaluator.warm_up()
    for rows, width in [(1, 1), (50, 1), (1300, 2), (90, 11)]:
        for method in ["cgm-proxalm", "proxalm", "sgs-admm"]:
            solver = {"method": method, "time_limit": 0.3}
            fit(problem_of(*noisy_bowl(rows, width), solver=solver, increasing=[0]))
print([entry.data["dispatcher"].py_func.__name__ for _, entry in compiled.buffer])
"""


def test_a_second_start_compiles_nothing(pytestconfig):
    warm_up()
    evaluator.warm_up()
    command = [sys.executable, "-c", SECOND_START]
    assert subprocess.check_output(command, cwd=pytestconfig.rootpath, text=True).strip() == "[]"
