"""Lipschitz bounds from each point's neighbours, which limit overfitting at the data's boundary."""

from pathlib import Path
from typing import Any

import numpy as np

from examples.harness import mesh, new_figure, parser, print_table, rms, save, session
from shapefit.arrays import Floats
from shapefit_client import Client, Gradients

POINTS, SIGNAL_TO_NOISE, EDGE = 80, 3, 0.9
AXIS = np.linspace(-1, 1, 81)
GRIDS = {1: mesh(AXIS), 2: mesh(AXIS, AXIS)}
FITS: dict[str, dict[str, Any]] = {
    "convex": {},
    "local bounds": {"shape": {"lipschitz": {"bound": "local", "neighbours": 5}}},
    "one bound, cv": {"shape": {"lipschitz": {"bound": "cv"}}},
}

Run = dict[str, Gradients]


def true_function(x: Floats) -> Floats:
    """Evaluate 2‖x‖∞ + ‖x‖² at each row."""
    return 2 * np.abs(x).max(axis=1) + np.square(x).sum(axis=1)


def sample(columns: int, seed: int) -> tuple[Floats, Floats]:
    """Draw uniform points, and noisy values of the true function at them."""
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (POINTS, columns))
    values = true_function(x)
    return x, values + random.normal(0, values.std() / np.sqrt(SIGNAL_TO_NOISE), POINTS)


def fit_all(client: Client, columns: int, seed: int) -> Run:
    """Fit one sample in each way, and evaluate the unsmoothed models on the grid."""
    models = {fit: client.fit(*sample(columns, seed), **options) for fit, options in FITS.items()}
    grid = GRIDS[columns]
    return {fit: client.gradient(model, grid, smoothing="none") for fit, model in models.items()}


def scores(found: Gradients, grid: Floats) -> list[float]:
    """Return the RMSE in the interior and at the boundary, and the largest norm of a gradient."""
    errors, at_edge = found.values - true_function(grid), np.abs(grid).max(axis=1) > EDGE
    steepest = np.linalg.norm(found.gradients, axis=1).max()
    return [rms(errors[~at_edge]), rms(errors[at_edge]), steepest]


def draw(runs: dict[int, Run], path: Path) -> None:
    """Plot the fits in one column, and maps of their errors in two."""
    figure = new_figure(13, 3.1)
    curves, *maps = figure.subplots(1, 4, width_ratios=[1.3, 1, 1, 1])
    curves.plot(*sample(1, 0), ".", color="0.7")
    curves.plot(AXIS, true_function(GRIDS[1]), "k--", label="truth")
    for fit, found in runs[1].items():
        curves.plot(AXIS, found.values, label=fit)
    curves.set(title="one column", xlabel="x", ylabel="y", ylim=(-1, 5), xticks=[-1, 0, 1])
    curves.legend(loc="upper center", fontsize="small")
    for axes, fit in zip(maps, FITS, strict=True):
        errors = (runs[2][fit].values - true_function(GRIDS[2])).reshape(len(AXIS), -1).T
        colours = axes.pcolormesh(AXIS, AXIS, errors, vmin=-2, vmax=2, cmap="RdBu_r")
        axes.plot(*sample(2, 0)[0].T, "k.", markersize=3)
        axes.set(title=f"two columns: {fit}", aspect=1, xticks=[-1, 0, 1], yticks=[-1, 0, 1])
    figure.colorbar(colours, ax=maps, label="fit − truth", extend="both")
    save(figure, path)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    seeds = range(1 if arguments.small else 25)
    with session(arguments) as client:
        runs = {columns: [fit_all(client, columns, seed) for seed in seeds] for columns in GRIDS}
    print(f"Medians of {len(seeds)} samples. The edge is where some |x| is above {EDGE}:\n")
    print_table(
        ["fit", "columns", "RMSE within", "RMSE at the edge", "steepest slope"],
        (
            [fit, columns, *np.median([scores(run[fit], grid) for run in runs[columns]], axis=0)]
            for columns, grid in GRIDS.items()
            for fit in FITS
        ),
    )
    draw({columns: found[0] for columns, found in runs.items()}, arguments.plot)


if __name__ == "__main__":
    main()
