"""`max_planes` beside gpfit's max-affine fit: the same data and number of planes, in process.

gpfit runs Levenberg-Marquardt from one random partition of the rows. Our time includes the least
squares fit, which proves the lower bound.
"""

import sys
import time
from collections.abc import Callable
from contextlib import redirect_stdout

import numpy as np

import shapefit
from benchmarks.harness import is_quick, print_header, print_row, size
from benchmarks.known import known_functions
from benchmarks.problems import Data, Function, bowl

# A convex function, the rows, and the planes. gpfit knows no other shape, so neither is told one.
CASES = [
    ("exp(2x)", 200, 5),
    ("Negative entropy", 1000, 10),
    ("Maximum of 6 planes", 1000, 6),
    ("‖x‖₁", 1000, 16),
    ("Quadratic", 2000, 20),
]
NOISES = 0.0, 0.2
NEW_POINTS = 5000

Method = Callable[[Data, int, int], Function]


def with_shapefit(data: Data, planes: int, seed: int) -> Function:
    fit = shapefit.fit(data.x, data.y, max_planes=planes, solver={"seed": seed})
    return lambda x: fit.predict(x, smoothing="none")


def with_gpfit(data: Data, planes: int, seed: int) -> Function:
    """gpfit takes the logarithms of its users' data, and fits planes to those as they are."""
    # On its first import, its dependency GPkit prints a search for solvers.
    with redirect_stdout(sys.stderr):
        from gpfit.classes import MaxAffine

    fit = MaxAffine(data.x.T, data.y, planes, seed=seed)
    return lambda x: fit.evaluate(x, fit.params)[0]


METHODS: dict[str, Method] = {"shapefit": with_shapefit, "gpfit": with_gpfit}


def main() -> None:
    quick = is_quick(__doc__)
    cases, seeds = (CASES[:3], range(1)) if quick else (CASES, range(3))
    for method in METHODS.values():
        method(bowl(2, 100), 3, 0)  # No start-up cost is to be timed.
    print(f"\nMedians; seeds: {len(seeds)}. Noise and RMSE are in the function's deviations.")
    measures = "RMSE on the rows", "RMSE from the truth", "Seconds"
    names = (f"{measure}: {method}" for measure in measures for method in METHODS)
    print_header("Function", "(d, n)", "Planes", "Noise", *names)
    for name, n, planes in cases:
        for noise in NOISES:
            runs = [
                [score(method, name, n, noise, planes, seed) for method in METHODS.values()]
                for seed in seeds
            ]
            on_rows, from_truth, times = np.median(runs, axis=0).T
            errors = (f"{error:.4f}" for error in (*on_rows, *from_truth))
            case = name, size(known_functions()[name].d, n), planes, f"{noise:g}"
            print_row(*case, *errors, *(f"{each:.3f}" for each in times))


def score(method: Method, name: str, n: int, noise: float, planes: int, seed: int) -> list[float]:
    """The RMSE on the rows, which both minimise; that from the truth at new points; the time."""
    known = known_functions()[name]._replace(n=n, noise=noise)
    rng = np.random.default_rng(seed)
    data, x = known.sample(rng), known.points(NEW_POINTS, rng)
    started = time.perf_counter()
    fitted = method(data, planes, seed)
    elapsed, truth = time.perf_counter() - started, known.function(x)
    errors = fitted(data.x) - data.y, fitted(x) - truth
    return [*(float(np.sqrt(np.mean(each**2)) / truth.std()) for each in errors), elapsed]


if __name__ == "__main__":
    main()
