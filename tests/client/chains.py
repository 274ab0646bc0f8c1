"""A chain whose true prices are Black-Scholes's, with no interest."""

import pandas as pd

from shapefit_cli.european_call import black_scholes

SPOT, VOLATILITY, AS_OF = 10, 0.2, "2025-01-01"
EXPIRIES = {"2025-03-15": 0.2, "2025-08-08": 0.6}


def price(years, strike, kind):
    """Return the Black-Scholes price, scaled from `black_scholes`, whose strike is 10."""
    call = black_scholes(10 * SPOT / strike, VOLATILITY, years)[0] * strike / 10
    return call if kind == "call" else call - SPOT + strike


def chain():
    """Return calls and puts at two expiries, with narrow spreads around their true prices."""
    rows = [
        (date, strike / 4, kind, price(years, strike / 4, kind))
        for date, years in EXPIRIES.items()
        for strike in range(34, 48)
        for kind in ("call", "put")
    ]
    quotes = pd.DataFrame(rows, columns=["expiry", "strike", "type", "bid"])
    return quotes.assign(ask=quotes["bid"] + 0.002, bid=quotes["bid"] - 0.002)
