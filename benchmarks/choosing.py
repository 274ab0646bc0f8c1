"""What cross-validation costs beside one cold fit, and what it gains on rows that were held back.

Any CSV file of numbers with a header can join in: its last column is y.
"""

import argparse
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import options_of, print_header, print_row, seconds, size
from benchmarks.problems import Data, bowl
from benchmarks.real import data_sets
from benchmarks.service import Service, Timed, running_service
from shapefit.arrays import Floats

MAX_ROWS = 5000

Split = tuple[str, Data, Floats, Floats]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="CSV files, fitted as convex")
    options = options_of(parser)
    splits = list(_splits(options.quick, options.files))
    with running_service() as service:
        for parameter in ("ridge", "bound"):
            costs = "Seconds", "In cold fits at the choice", "In plain fits"
            errors = "Test RMSE", "Plain", "Linear"
            print_header(f'`{parameter}: "cv"`', "(d, n)", "Chosen", *costs, *errors)
            for split in splits:
                _compare(service, parameter, *split)


def _splits(quick: bool, files: list[Path]) -> Iterator[Split]:
    for d, n in [(2, 500), (4, 1000), *([] if quick else [(1, 5000), (2, 5000), (10, 5000)])]:
        yield _split("The paper's function", bowl(d, 2 * n), n)
    for name, data in data_sets(quick=True) if not quick else ():
        yield _split(name, data, min(MAX_ROWS, int(0.8 * len(data.y))))
    for file in files:
        table = np.loadtxt(file, delimiter=",", skiprows=1)
        data = Data(table[:, :-1], table[:, -1], {})
        yield _split(file.name, data, min(MAX_ROWS, int(0.8 * len(table))))


def _split(name: str, data: Data, rows: int) -> Split:
    kept, held = np.split(np.random.default_rng(0).permutation(len(data.y)), [rows])
    return name, data._replace(x=data.x[kept], y=data.y[kept]), data.x[held], data.y[held]


def _compare(service: Service, parameter: str, name: str, data: Data, x: Floats, y: Floats) -> None:
    def fit(value: float | str) -> Timed:
        if parameter == "ridge":
            return service.fit(data._replace(ridge=value))
        return service.fit(data._replace(shape=data.shape | {"lipschitz": {"bound": value}}))

    search, plain = fit("cv"), service.fit(data)
    chosen = search.searches[0]["chosen"]
    spent = search.report["seconds"]
    costs = (f"{spent / run.report['seconds']:.1f}" for run in (fit(chosen), plain))
    line = np.linalg.lstsq(np.c_[data.x, np.ones(len(data.y))], data.y)[0]
    guesses = [service.predict(run.model_id, x) for run in (search, plain)]
    errors = (np.sqrt(np.mean((guess - y) ** 2)) for guess in (*guesses, x @ line[:-1] + line[-1]))
    shown = size(*data.x.shape[::-1]), f"{chosen:g}", seconds(spent)
    print_row(name, *shown, *costs, *(f"{error:.4g}" for error in errors))


if __name__ == "__main__":
    main()
