"""Option chains with an index's smile and a known truth: Bates's model, priced by Lewis's formula.

The tests and the example use them too.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtr, roots_legendre

from shapefit.arrays import Floats

Columns = dict[str, Any]
Calls = Callable[[Floats, float], Floats]
"""A model, as a function from strikes and an expiry in years to call prices."""

SPOT, RATE, DIVIDEND_YIELD = 4000.0, 0.04, 0.015
VARIANCE, REVERSION, LONG_VARIANCE, VOL_OF_VARIANCE, CORRELATION = 0.035, 2.0, 0.045, 0.6, -0.7
JUMP_INTENSITY, JUMP_MEAN, JUMP_VOL = 0.3, -0.1, 0.12
TICK = 0.05
# As the S&P 500 has them: days, then weeks, months and years.
INDEX_DAYS = (
    *range(3, 22, 2),
    *range(28, 85, 7),
    *range(98, 365, 15),
    *(455, 546, 728, 1092, 1456, 1820),
)
_NODES, _WEIGHTS = roots_legendre(1000)


def forward(years: Any) -> Any:
    return SPOT * np.exp((RATE - DIVIDEND_YIELD) * years)


def discount(years: Any) -> Any:
    return np.exp(-RATE * years)


def bates(strikes: Floats, years: float) -> Floats:
    """Returns call prices in Bates's model, by Gauss-Legendre quadrature of Lewis's formula."""
    unit_nodes, cutoff = (_NODES + 1) / 2, 100 + 50 / np.sqrt(years)
    u, weights = cutoff * unit_nodes**2, cutoff * unit_nodes * _WEIGHTS
    phases = np.exp(1j * np.outer(np.log(forward(years) / strikes), u))
    transform = _characteristic_function(u - 0.5j, years)
    integrals = (phases * transform).real @ (weights / (u * u + 0.25))
    return discount(years) * (
        forward(years) - np.sqrt(forward(years) * strikes) * integrals / np.pi
    )


def _characteristic_function(u: Any, years: float) -> Any:
    """Evaluates the characteristic function of log(underlying / forward)."""
    xi = REVERSION - 1j * CORRELATION * VOL_OF_VARIANCE * u
    root = np.sqrt(xi**2 + VOL_OF_VARIANCE**2 * u * (u + 1j))
    ratio, decay = (xi - root) / (xi + root), np.exp(-root * years)
    long_run = (xi - root) * years - 2 * np.log((1 - ratio * decay) / (1 - ratio))
    initial = (xi - root) * (1 - decay) / (1 - ratio * decay)
    jump = np.exp(1j * u * JUMP_MEAN - (JUMP_VOL * u) ** 2 / 2) - 1
    drift = 1j * u * np.expm1(JUMP_MEAN + JUMP_VOL**2 / 2)
    diffusion = (REVERSION * LONG_VARIANCE * long_run + VARIANCE * initial) / VOL_OF_VARIANCE**2
    return np.exp(diffusion + JUMP_INTENSITY * years * (jump - drift))


def black(strikes: Any, years: Any, vol: Any = 0.2) -> Any:
    """Returns call prices by Black's formula."""
    total_vol = vol * np.sqrt(years)
    d1 = np.log(forward(years) / strikes) / total_vol + total_vol / 2
    return discount(years) * (forward(years) * ndtr(d1) - strikes * ndtr(d1 - total_vol))


def greeks(calls: Calls, strikes: Floats, years: float) -> tuple[Floats, Floats]:
    """Returns delta and gamma by finite differences, with the smile fixed in moneyness."""
    step = 1e-3 * np.sqrt(years)
    down, here, up = (scale * calls(strikes / scale, years) for scale in (1 - step, 1, 1 + step))
    return (up - down) / (2 * step * SPOT), (up - 2 * here + down) / (step * SPOT) ** 2


def chain(days: Sequence[int], strikes: int, calls: Calls = bates, seed: int = 0) -> Columns:
    """Generates a call and a put at each strike, quoted in whole ticks round a noisy mid."""
    random, parts = np.random.default_rng(seed), []
    for years in np.array(days) / 365:
        log_k = np.sinh(np.linspace(-2.6, 1.8, strikes)) * 0.2 * min(np.sqrt(years), 1.2)
        strike = np.repeat(np.unique(np.round(forward(years) * np.exp(log_k))), 2)
        is_put = np.arange(len(strike)) % 2
        price = calls(strike, years) - is_put * discount(years) * (forward(years) - strike)
        half_spread = TICK + 0.04 * np.sqrt(np.abs(price))
        mid = price + half_spread * random.uniform(-0.5, 0.5, len(strike))
        bid, ask = np.floor((mid - half_spread) / TICK), np.ceil((mid + half_spread) / TICK)
        prices = np.round(TICK * np.array([bid.clip(0), ask]), 2)
        parts.append([np.full(len(strike), years), strike, is_put, *prices])
    expiry, strike, is_put, bid, ask = np.hstack(parts)
    kinds = np.where(is_put, "put", "call")
    return {"expiry": expiry, "strike": strike, "type": kinds, "bid": bid, "ask": ask}


def as_lists(columns: Columns) -> dict[str, list[Any]]:
    return {name: values.tolist() for name, values in columns.items()}
