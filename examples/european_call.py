"""A European call from 200 simulated payoffs: six fits beside Black-Scholes."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from numpy.polynomial.laguerre import lagvander

from examples.harness import least_squares, new_figure, parser, print_table, rms, save, session
from shapefit.arrays import Floats
from shapefit_cli.european_call import CALL_SHAPE, STRIKE, black_scholes, simulate
from shapefit_client import Client

PAYOFFS = 200
SPOTS = np.linspace(8.25, 12, 151)  # three standard deviations either side of the strike
TRUTH = np.array([black_scholes(spot) for spot in SPOTS]).T
FITS: dict[str, dict[str, Any]] = {
    "convex": {},
    "convex, slope in [0, 1]": {"shape": CALL_SHAPE},
    "the same, ridge cv": {"shape": CALL_SHAPE, "ridge": "cv"},
    "the same, smooth": {"shape": CALL_SHAPE, "smooth": True},
}


def laguerre(spots: Floats) -> Floats:
    """Evaluate the first three weighted Laguerre polynomials at the spot over the strike."""
    return np.exp(-spots / STRIKE / 2)[:, None] * lagvander(spots / STRIKE, 2)


def curves(client: Client, spots: Floats, payoffs: Floats) -> dict[str, Floats]:
    """Return each fit's prices and deltas at SPOTS."""
    found = {}
    bases: dict[str, Callable[[Floats], Floats]] = {"linear": np.asarray, "Laguerre": laguerre}
    for label, basis in bases.items():
        prices = least_squares(basis(spots), payoffs, basis(SPOTS))
        found[label] = np.array([prices, np.gradient(prices, SPOTS)])
    for label, options in FITS.items():
        answer = client.gradient(client.fit(spots, payoffs, **options), SPOTS)
        found[label] = np.array([answer.values, answer.gradients[:, 0]])
    return found


def scores(curve: Floats) -> list[float]:
    """Return the RMSE of the price and the delta, the least price, and the delta's range."""
    (prices, deltas), errors = curve, curve - TRUTH
    return [rms(errors[0]), rms(errors[1]), prices.min(), deltas.min(), deltas.max()]


def draw(found: dict[str, Floats], path: Path) -> None:
    """Plot each fit's price and delta beside Black-Scholes."""
    figure = new_figure(10, 4)
    price, delta = figure.subplots(1, 2)
    price.plot(*simulate(PAYOFFS), ".", color="0.75", label="payoffs")
    for row, axes in enumerate((price, delta)):
        axes.plot(SPOTS, TRUTH[row], "k--", label="Black-Scholes", zorder=3)
        for label, curve in found.items():
            axes.plot(SPOTS, curve[row], label=label)
    price.set(xlabel="spot", ylabel="price", xlim=SPOTS[[0, -1]], ylim=(-0.6, 3.5))
    delta.set(xlabel="spot", ylabel="delta", xlim=SPOTS[[0, -1]], ylim=(-0.5, 2))
    delta.legend(*price.get_legend_handles_labels(), loc="upper left", fontsize="small")
    save(figure, path)


def main() -> None:
    arguments = parser(__doc__).parse_args()
    with session(arguments) as client:
        seeds = range(1 if arguments.small else 25)
        runs = [curves(client, *simulate(PAYOFFS, seed)) for seed in seeds]
    print(f"Medians of {len(runs)} samples, for spots from {SPOTS[0]:g} to {SPOTS[-1]:g}:\n")
    print_table(
        ["fit", "price RMSE", "delta RMSE", "least price", "least delta", "greatest delta"],
        ([fit, *np.median([scores(run[fit]) for run in runs], axis=0)] for fit in runs[0]),
    )
    draw(runs[0], arguments.plot)


if __name__ == "__main__":
    main()
