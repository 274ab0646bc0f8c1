"""How plain least squares, a ridge and a Lipschitz bound predict, as the columns grow in number."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from examples import harness
from examples.local_lipschitz import true_function
from shapefit.arrays import Floats
from shapefit_client import Client

POINTS, NOISE, PLOT_LIMIT = 300, 0.4, 1.2
FITS: dict[str, dict[str, Any]] = {
    "plain": {},
    "ridge cv": {"ridge": "cv"},
    "Lipschitz cv": {"shape": {"lipschitz": {"bound": "cv"}}},
}
COLOURS = {"plain": "C0", "ridge cv": "C1", "Lipschitz cv": "C2", "linear": "0.5"}


def sample(columns: int, seed: int) -> tuple[Floats, Floats]:
    """Draw uniform points, and noisy values of the true function at them."""
    random = np.random.default_rng(seed)
    x = random.uniform(-1, 1, (POINTS, columns))
    return x, random.normal(true_function(x), NOISE)


def errors(client: Client, columns: int, seed: int) -> list[float]:
    """Return the RMSE against the truth at new points, of each fit and then of the linear one."""
    (x, y), (new, _) = sample(columns, seed), sample(columns, seed + 1000)
    predictions = [client.predict(client.fit(x, y, **fit), new).values for fit in FITS.values()]
    return [
        harness.rms(predicted - true_function(new))
        for predicted in (*predictions, harness.least_squares(x, y, new))
    ]


def draw_diagonal(client: Client, axes: Axes) -> None:
    """Plot each fit in two columns along the diagonal, and a little beyond the data."""
    along = np.linspace(-PLOT_LIMIT, PLOT_LIMIT, 241)
    line = np.c_[along, along]
    for label, fit in FITS.items():
        values = client.predict(client.fit(*sample(2, 0), **fit), line).values
        axes.plot(along, values, color=COLOURS[label], label=label)
    axes.plot(along, true_function(line), "k--", linewidth=1, label="truth")
    for edge in (-1, 1):
        axes.axvspan(edge, edge * PLOT_LIMIT, color="0.92")
    axes.set(title="Two columns, along the diagonal", xlabel="x₀ = x₁ (grey: beyond the data)")
    axes.set(ylabel="y", xlim=(-PLOT_LIMIT, PLOT_LIMIT), ylim=(-0.3, 8))
    axes.legend(loc="upper center", fontsize="small")


def draw_search(client: Client, axes: Axes) -> None:
    """Plot the cross-validation error against the ridge."""
    [search] = client.fit(*sample(4, 0), ridge="cv").cross_validation
    axes.errorbar(search.values, search.errors, search.standard_errors, fmt="o-", color="C1")
    axes.axvline(search.chosen, color="0.5", linestyle=":")
    axes.set(title="Four columns: the model's search", xscale="log")
    axes.set(xlabel="ridge", ylabel="held-out mean squared error")


def main() -> None:
    arguments = harness.parser(__doc__).parse_args()
    dims, seeds = ([4], range(1)) if arguments.small else ([1, 2, 3, 4, 6, 10, 16], range(9))
    figure = harness.new_figure(12, 3.5)
    diagonal, search, by_dim = figure.subplots(1, 3)
    with harness.session(arguments) as client:
        table = np.median([[errors(client, d, seed) for d in dims] for seed in seeds], axis=0)
        draw_diagonal(client, diagonal)
        draw_search(client, search)
    print(f"RMSE against the truth, from {POINTS} points; medians of {len(seeds)} samples:\n")
    rows = dict(zip(COLOURS, table.T, strict=True))
    harness.print_table(["columns", *map(str, dims)], ([fit, *row] for fit, row in rows.items()))
    for fit, row in rows.items():
        by_dim.plot(dims, row, "o-", color=COLOURS[fit], label=fit)
    by_dim.set(title="Error at new points", xlabel="columns", ylabel="RMSE", xticks=dims)
    by_dim.legend(fontsize="small")
    harness.save(figure, arguments.plot)


if __name__ == "__main__":
    main()
