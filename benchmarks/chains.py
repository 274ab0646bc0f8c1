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
"""From strikes and an expiry in years to prices."""

SPOT, RATE, DIVIDEND_YIELD = 4000.0, 0.04, 0.015
VARIANCE, REVERSION, LONG_VARIANCE, VOL_OF_VARIANCE, CORRELATION = 0.035, 2.0, 0.045, 0.6, -0.7
JUMPS_A_YEAR, JUMP_MEAN, JUMP_WIDTH = 0.3, -0.1, 0.12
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
    along, reach = (_NODES + 1) / 2, 100 + 50 / np.sqrt(years)
    u, weights = reach * along**2, reach * along * _WEIGHTS
    waves = np.exp(1j * np.outer(np.log(forward(years) / strikes), u))
    integrals = (waves * _transform(u - 0.5j, years)).real @ (weights / (u * u + 0.25))
    return discount(years) * (
        forward(years) - np.sqrt(forward(years) * strikes) * integrals / np.pi
    )


def _transform(u: Any, years: float) -> Any:
    """The characteristic function of the logarithm of the underlying over its forward."""
    drag = REVERSION - 1j * CORRELATION * VOL_OF_VARIANCE * u
    root = np.sqrt(drag**2 + VOL_OF_VARIANCE**2 * u * (u + 1j))
    ratio, decay = (drag - root) / (drag + root), np.exp(-root * years)
    level = (drag - root) * years - 2 * np.log((1 - ratio * decay) / (1 - ratio))
    today = (drag - root) * (1 - decay) / (1 - ratio * decay)
    jump = np.exp(1j * u * JUMP_MEAN - (JUMP_WIDTH * u) ** 2 / 2) - 1
    drift = 1j * u * np.expm1(JUMP_MEAN + JUMP_WIDTH**2 / 2)
    diffusion = (REVERSION * LONG_VARIANCE * level + VARIANCE * today) / VOL_OF_VARIANCE**2
    return np.exp(diffusion + JUMPS_A_YEAR * years * (jump - drift))


def black(strikes: Any, years: Any, vol: Any = 0.2) -> Any:
    width = vol * np.sqrt(years)
    d1 = np.log(forward(years) / strikes) / width + width / 2
    return discount(years) * (forward(years) * ndtr(d1) - strikes * ndtr(d1 - width))


def greeks(calls: Calls, strikes: Floats, years: float) -> tuple[Floats, Floats]:
    """Delta and gamma by finite differences, with the smile fixed in moneyness."""
    step = 1e-3 * np.sqrt(years)
    down, here, up = (scale * calls(strikes / scale, years) for scale in (1 - step, 1, 1 + step))
    return (up - down) / (2 * step * SPOT), (up - 2 * here + down) / (step * SPOT) ** 2


def chain(days: Sequence[int], strikes: int, calls: Calls = bates, seed: int = 0) -> Columns:
    """A call and a put at each strike, in whole ticks, round a middle that is a little off."""
    random, parts = np.random.default_rng(seed), []
    for years in np.array(days) / 365:
        reach = np.sinh(np.linspace(-2.6, 1.8, strikes)) * 0.2 * min(np.sqrt(years), 1.2)
        strike = np.repeat(np.unique(np.round(forward(years) * np.exp(reach))), 2)
        is_put = np.arange(len(strike)) % 2
        price = calls(strike, years) - is_put * discount(years) * (forward(years) - strike)
        half_spread = TICK + 0.04 * np.sqrt(np.abs(price))
        middle = price + half_spread * random.uniform(-0.5, 0.5, len(strike))
        bid, ask = np.floor((middle - half_spread) / TICK), np.ceil((middle + half_spread) / TICK)
        prices = np.round(TICK * np.array([bid.clip(0), ask]), 2)
        parts.append([np.full(len(strike), years), strike, is_put, *prices])
    expiry, strike, is_put, bid, ask = np.hstack(parts)
    kinds = np.where(is_put, "put", "call")
    return {"expiry": expiry, "strike": strike, "type": kinds, "bid": bid, "ask": ask}


def as_lists(columns: Columns) -> dict[str, list[Any]]:
    return {name: values.tolist() for name, values in columns.items()}
