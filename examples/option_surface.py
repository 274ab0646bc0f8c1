"""An option chain becomes a surface without arbitrage: its smiles, densities and greeks."""

import argparse
from pathlib import Path

import numpy as np

from benchmarks import chains
from examples.harness import new_figure, parser, print_table, save, session
from shapefit_client import Client, Surface

SMILES = 3
DAYS = (14, 30, 61, 91, 182, 365)


def fit(client: Client, arguments: argparse.Namespace) -> Surface:
    """Fit the chain in --file, or else a generated one."""
    if arguments.file:
        known = {field: getattr(arguments, field) for field in ("spot", "as_of", "expiry")}
        return client.fit_surface(arguments.file, **known)
    return client.fit_surface(chains.chain(DAYS, 30 if arguments.small else 80), spot=chains.SPOT)


def print_expiries(surface: Surface) -> None:
    rows = (
        [e.date or f"{365 * e.expiry:.0f} days", e.forward, e.discount, e.atm_vol, e.inside_spread]
        for e in surface.expiries
    )
    print_table(["expiry", "forward", "discount", "volatility", "inside spreads"], rows)
    for warning in surface.warnings:
        print(warning)


def print_greeks(client: Client, surface: Surface) -> None:
    """Print three puts' prices and greeks halfway to the last expiry, which need not be quoted."""
    years, moneyness = surface.expiries[-1].expiry / 2, np.array([0.95, 1.0, 1.05])
    found = client.surfaces.quote(surface, years, surface.spot * moneyness, "put")
    labels = [f"put at {share:.0%}" for share in moneyness]
    rows = zip(labels, found.price, found.implied_vol, found.delta, found.gamma, strict=True)
    print_table([f"{365 * years:.0f} days", "price", "volatility", "delta", "gamma"], rows)


def draw(client: Client, surface: Surface, path: Path) -> None:
    """Plot a few expiries' smiles over their bid-ask spreads, and their densities."""
    figure = new_figure(10, 4)
    smile, density = figure.subplots(1, 2, sharex=True)
    chosen = np.unique(np.linspace(0, len(surface.expiries) - 1, SMILES).round().astype(int))
    for colour, expiry in enumerate(surface.expiries[index] for index in chosen):
        quotes = client.surfaces.fitted(surface, expiry.expiry)
        used = (quotes.status == "used") & (quotes.bid_vol > 0)
        used &= np.abs(quotes.strike / surface.spot - 1) < 0.5
        bands = quotes.strike[used], quotes.bid_vol[used], quotes.ask_vol[used]
        smile.vlines(*bands, color=f"C{colour}", alpha=0.45, linewidth=2)
        ends = bands[0] if used.any() else quotes.strike
        strikes = np.linspace(ends.min(), ends.max(), 600)
        found = client.surfaces.quote(surface, expiry.expiry, strikes)
        label = expiry.date or f"{365 * expiry.expiry:.0f} days"
        smile.plot(strikes, found.implied_vol, color=f"C{colour}", linewidth=1, label=label)
        density.plot(strikes, found.density, color=f"C{colour}")
    smile.set(xlabel="strike", ylabel="implied volatility, over bid to ask")
    density.set(xlabel="strike", ylabel="risk-neutral density")
    smile.legend()
    save(figure, path)


def main() -> None:
    flags = parser(__doc__)
    flags.add_argument("--file", type=Path, help="a chain; by default one is generated")
    flags.add_argument("--spot", type=float, help="if the file does not say it")
    flags.add_argument("--as-of", help="the date of the quotes, if the file does not say it")
    flags.add_argument("--expiry", help="a date, if the file does not say it")
    arguments = flags.parse_args()
    with session(arguments) as client:
        surface = fit(client, arguments)
        try:
            print_expiries(surface)
            print_greeks(client, surface)
            draw(client, surface, arguments.plot)
        finally:
            client.surfaces.delete(surface)


if __name__ == "__main__":
    main()
