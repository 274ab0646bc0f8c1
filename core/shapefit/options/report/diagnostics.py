"""Goodness-of-fit statistics: compares a fitted surface with its quotes."""

from collections.abc import Iterator, Sequence

import numpy as np

from shapefit.arrays import Flags, Floats, Offsets
from shapefit.options.calendar import format_iso
from shapefit.options.chain import Chain
from shapefit.options.market.forwards import Carry
from shapefit.options.market.smile import as_time_values
from shapefit.options.outcome import FittedQuotes
from shapefit.options.pricer import Pricer, Quoted
from shapefit.options.pricing.black import implied_total_vols
from shapefit.options.quotes import EXPLANATIONS, Quotes, Status
from shapefit.options.report.warnings import fit_warnings
from shapefit.options.summary import (
    Arbitrage,
    ExpirySummary,
    Findings,
    LeftOut,
    Miss,
    SurfaceReport,
)
from shapefit.tables.errors import named

WORST_MISSES = 5


def price_quotes(pricer: Pricer, quotes: Quotes, status: Floats) -> FittedQuotes:
    """Prices every quote that the surface covers, and finds its bid's and ask's volatilities."""
    has_price = ~np.isin(status, (Status.expired, Status.unusable))
    has_price &= quotes.expiry <= pricer.last_expiry
    priced = quotes[has_price]
    found = pricer.quote(priced.expiry, priced.strike, priced.side)
    vols = [_implied_vols(priced, prices, found) for prices in (priced.bid, priced.ask)]
    columns = np.full((4, len(status)), np.nan)
    columns[:, has_price] = found.price, found.implied_vol, *vols
    return FittedQuotes(quotes, status, *columns)


def summarise_expiries(
    pricer: Pricer,
    fitted: FittedQuotes,
    used: Sequence[Offsets],
    carries: Sequence[Carry],
    arbitrage: Sequence[Arbitrage],
) -> Iterator[ExpirySummary]:
    """Yields each expiry's summary. `used` holds the indices of the quotes fitted at each."""
    inside, miss, has_spreads = fitted.inside, fitted.miss, _has_spreads(fitted)
    for members, carry, found in zip(used, carries, arbitrage, strict=True):
        quotes, outside = fitted.quotes[members], members[~inside[members]]
        worst = outside[np.argsort(-np.abs(miss[outside]), kind="stable")[:WORST_MISSES]]
        atm = pricer.quote(quotes.expiry[:1], np.array([carry.forward]), np.ones(1))
        yield ExpirySummary(
            expiry=quotes.expiry[0],
            date=format_iso(quotes.date[0]),
            **carry._asdict(),
            quotes_used=len(members),
            strike_min=quotes.strike[0],
            strike_max=quotes.strike[-1],
            atm_vol=atm.implied_vol[0],
            inside_spread=inside[members].mean() if has_spreads else None,
            worst_misses=[_miss(fitted, index, miss[index]) for index in worst],
            arbitrage=found,
        )


def summarise_fit(
    chain: Chain, fitted: FittedQuotes, expiries: list[ExpirySummary], report: SurfaceReport
) -> Findings:
    """Assembles the summary of a whole fit, with its warnings."""
    spec, used = chain.spec, fitted.status == Status.used
    findings = Findings(
        spot=chain.spot,
        as_of=spec.as_of,
        exercise=spec.exercise or "european",
        smoothness=spec.smoothness,
        solver=spec.solver,
        quotes_received=len(used),
        quotes_used=int(used.sum()),
        left_out=[
            _left_out(status, fitted.quotes.row[chosen])
            for status in EXPLANATIONS
            if (chosen := _with_status(fitted, status)).any()
        ],
        inside_spread=fitted.inside[used].mean() if _has_spreads(fitted) else None,
        expiries=expiries,
        report=report,
        warnings=[],
    )
    return findings.model_copy(update={"warnings": [*fit_warnings(findings)]})


def _implied_vols(quotes: Quotes, prices: Floats, found: Quoted) -> Floats:
    values = as_time_values(quotes, prices, found.forward, found.discount)
    return implied_total_vols(quotes.strike / found.forward, values) / np.sqrt(quotes.expiry)


def _with_status(fitted: FittedQuotes, status: Status) -> Flags:
    return fitted.status == status


def _has_spreads(fitted: FittedQuotes) -> bool:
    return fitted.quotes[_with_status(fitted, Status.used)].have_spreads


def _miss(fitted: FittedQuotes, index: int, miss: float) -> Miss:
    quotes = fitted.quotes
    return Miss(
        row=int(quotes.row[index]),
        strike=quotes.strike[index],
        type="call" if quotes.side[index] > 0 else "put",
        bid=quotes.bid[index],
        ask=quotes.ask[index],
        price=fitted.price[index],
        miss=miss,
    )


def _left_out(status: Status, rows: Floats) -> LeftOut:
    places = named("row", np.unique(rows).astype(int).tolist())
    detail = f"Quotes {EXPLANATIONS[status]}: {places}."
    return LeftOut.model_validate({"reason": status.name, "count": len(rows), "detail": detail})
