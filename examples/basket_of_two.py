"""A basket of two assets from 200 simulated payoffs, against finite differences."""

from pathlib import Path

import numpy as np
from matplotlib.colors import LogNorm

from examples import finite_differences
from examples.basket import MAX_SPOT, Basket, estimates
from examples.harness import mesh, new_figure, parser, print_table, rms, save, session
from shapefit.arrays import Floats

BASKET, PAYOFFS = Basket(np.array([0.2, 0.3])), 200
AXIS = np.linspace(0, MAX_SPOT, 51)
GRID = mesh(AXIS, AXIS)
CHECK_SPOTS = np.array([[8.0, 8], [10, 10], [18, 2], [2, 18], [12, 12], [40, 30]])


def draw(truth: Floats, errors: dict[str, Floats], path: Path) -> None:
    """Plot the true price's contours, and a map of each convex fit's absolute error."""
    figure = new_figure(14, 3)
    first, *others = figure.subplots(1, len(errors), sharey=True, subplot_kw={"aspect": 1})
    first.plot(*BASKET.sample(PAYOFFS, 0)[0].T, ".", color="0.75")
    prices, levels = truth.reshape(len(AXIS), -1).T, [0.1, 1, 5, 10, 20, 30]
    first.contour(AXIS, AXIS, prices, levels, colors="C0").clabel(fmt="%g")
    first.set(title="price, and the sample", xlabel="first spot", ylabel="second spot")
    for axes, label in zip(others, list(errors)[1:], strict=True):
        sizes = np.abs(errors[label]).reshape(len(AXIS), -1).T
        colours = axes.pcolormesh(AXIS, AXIS, sizes, norm=LogNorm(0.2, 20), cmap="magma_r")
        axes.set(title=label, xlabel="first spot")
    figure.colorbar(colours, ax=others, label="absolute error", extend="both")
    save(figure, path)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    intervals, paths, samples = (100, 10**5, 1) if arguments.small else (400, 10**7, 25)
    with session(arguments) as client:
        fits = (BASKET.fits(client, PAYOFFS, seed) for seed in range(samples))
        runs = [estimates(client, models, GRID) for models in fits]
    prices = finite_differences.prices(BASKET, np.r_[CHECK_SPOTS, GRID], intervals)
    checked, truth = np.split(prices, [len(CHECK_SPOTS)])

    print(f"The benchmark on {intervals} × {intervals} cells, beside {paths:,} paths:\n")
    columns = np.c_[checked, *BASKET.monte_carlo(CHECK_SPOTS, paths)]
    print_table(
        ["spots", "finite differences", "Monte Carlo", "standard error"],
        (
            [f"{x:g}, {y:g}", *(f"{number:.4f}" for number in row)]
            for (x, y), row in zip(CHECK_SPOTS, columns, strict=True)
        ),
    )
    errors = [{fit: values - truth for fit, values in run.items()} for run in runs]
    scores = {fit: [(rms(run[fit]), abs(run[fit]).max()) for run in errors] for fit in runs[0]}
    print(f"Medians of {samples} samples, over the whole square:\n")
    print_table(
        ["fit", "RMSE", "greatest error"],
        ([fit, *np.median(pairs, axis=0)] for fit, pairs in scores.items()),
    )
    draw(truth, errors[0], arguments.plot)


if __name__ == "__main__":
    main()
