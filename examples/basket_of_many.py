"""Baskets of 5 and 10 assets against Monte Carlo: the paper's two tables, and two tuned fits."""

from pathlib import Path

import numpy as np

from examples.basket import Basket, estimates
from examples.harness import new_figure, parser, print_table, rms, save, session
from shapefit_client import Client

# The mean squared errors that Lin, Sun and Toh (2021) print, by assets and sample size.
PAPER = {
    5: {200: (55.6, 0.407), 400: (14.2, 0.386), 600: (74.1, 0.595)},
    10: {200: (20.5, 2.21), 400: (40.6, 1.32), 600: (59.8, 1.00)},
}
PAPER_FITS = ("paper: convex", "paper: bounded")
COLOURS = {
    "linear": "0.5",
    "convex": "C3",
    "bounded": "C0",
    "bounded, ridge cv": "C2",
    "bounded, smooth": "C1",
}

Table = dict[int, dict[str, float]]


def mean_squared_errors(client: Client, assets: int, small: bool) -> Table:
    """Print and return the MSE by sample size and fit, each the median over some samples."""
    points, paths, samples = (200, 10**4, 1) if small else (1000, 10**5, 5)
    basket = Basket(0.2 + 0.025 * np.arange(assets))
    spots = basket.spots(points, np.random.default_rng(2000))
    truth, _ = basket.monte_carlo(spots, paths)
    table, seconds = {}, []
    for size, printed in list(PAPER[assets].items())[: 1 if small else None]:
        fits = [basket.fits(client, size, seed) for seed in range(samples)]
        runs = [estimates(client, models, spots) for models in fits]
        times = [[model.report.seconds for model in models.values()] for models in fits]
        seconds.append([size, *(f"{median:.2f}" for median in np.median(times, axis=0))])
        table[size] = dict(zip(PAPER_FITS, printed, strict=True)) | {
            fit: float(np.median([rms(run[fit] - truth) ** 2 for run in runs])) for fit in runs[0]
        }
    print(f"{assets} assets, mean squared error at {points:,} points; median of {samples}:\n")
    print_table(["n", *table[size]], ([size, *row.values()] for size, row in table.items()))
    print("Seconds of solving:\n")
    print_table(["n", *fits[0]], seconds)
    return table


def draw(tables: dict[int, Table], path: Path) -> None:
    """Plot the MSE against the sample size, beside the paper's figures."""
    figure = new_figure(10, 3.8)
    panels = figure.subplots(1, len(tables), sharey=True)
    for axes, (assets, table) in zip(panels, tables.items(), strict=True):
        for fit in [*COLOURS, *PAPER_FITS]:
            style, colour = "x:" if fit in PAPER_FITS else "o-", COLOURS[fit.split(": ")[-1]]
            errors = [row[fit] for row in table.values()]
            axes.semilogy(list(table), errors, style, color=colour, label=fit)
        axes.set(title=f"{assets} assets", xlabel="payoffs in the sample", xticks=list(table))
    panels[0].set_ylabel("mean squared error")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
    save(figure, path)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    with session(arguments) as client:
        tables = {assets: mean_squared_errors(client, assets, arguments.small) for assets in PAPER}
    draw(tables, arguments.plot)


if __name__ == "__main__":
    main()
