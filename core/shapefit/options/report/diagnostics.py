"""Holds a fitted surface against its quotes, and says what a desk should know."""

from collections.abc import Iterator, Sequence

import numpy as np

from shapefit.arrays import Flags, Floats, Offsets
from shapefit.options.calendar import spelled
from shapefit.options.chain import Chain
from shapefit.options.market.forwards import Carry
from shapefit.options.market.smile import as_time_values
from shapefit.options.outcome import FittedQuotes
from shapefit.options.pricer import Pricer, Quoted
from shapefit.options.pricing.black import implied_widths
from shapefit.options.quotes import EXPLANATIONS, Quotes, Status
from shapefit.options.summary import (
    Arbitrage,
    ExpirySummary,
    Findings,
    LeftOut,
    Miss,
    SurfaceReport,
)
from shapefit.tables.errors import listed, named

WORST_MISSES = 5
POOR_SHARE = 0.9
# How far a forward may plausibly lie from the spot, in logarithms: at once, and for each year.
FORWARD_SLIP, FORWARD_DRIFT = 0.02, 0.3
USUAL_VOLS = (0.02, 3.0)
AMERICAN = (
    "These options are American, and are treated as European. Early exercise is not priced, so "
    "parity holds only roughly and puts in the money are quoted above the surface."
)


def price_quotes(pricer: Pricer, quotes: Quotes, status: Floats) -> FittedQuotes:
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
    inside, miss, has_spreads = fitted.inside, fitted.miss, _has_spreads(fitted)
    for members, carry, found in zip(used, carries, arbitrage, strict=True):
        quotes, outside = fitted.quotes[members], members[~inside[members]]
        worst = outside[np.argsort(-np.abs(miss[outside]), kind="stable")[:WORST_MISSES]]
        money = pricer.quote(quotes.expiry[:1], np.array([carry.forward]), np.ones(1))
        yield ExpirySummary(
            expiry=quotes.expiry[0],
            date=spelled(quotes.date[0]),
            **carry._asdict(),
            quotes_used=len(members),
            strike_min=quotes.strike[0],
            strike_max=quotes.strike[-1],
            atm_vol=money.implied_vol[0],
            inside_spread=inside[members].mean() if has_spreads else None,
            worst_misses=[_miss(fitted, index, miss[index]) for index in worst],
            arbitrage=found,
        )


def findings_of(
    chain: Chain, fitted: FittedQuotes, expiries: list[ExpirySummary], report: SurfaceReport
) -> Findings:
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
            if (chosen := _having(fitted, status)).any()
        ],
        inside_spread=fitted.inside[used].mean() if _has_spreads(fitted) else None,
        expiries=expiries,
        report=report,
        warnings=[],
    )
    return findings.model_copy(update={"warnings": [*_warnings(findings)]})


def _implied_vols(quotes: Quotes, prices: Floats, found: Quoted) -> Floats:
    values = as_time_values(quotes, prices, found.forward, found.discount)
    return implied_widths(quotes.strike / found.forward, values) / np.sqrt(quotes.expiry)


def _having(fitted: FittedQuotes, status: Status) -> Flags:
    return fitted.status == status


def _has_spreads(fitted: FittedQuotes) -> bool:
    return fitted.quotes[_having(fitted, Status.used)].have_spreads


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


def _warnings(findings: Findings) -> Iterator[str]:
    expiries, report, first = findings.expiries, findings.report, findings.expiries[0]
    if findings.exercise == "american":
        yield AMERICAN
    if faulty := [each for each in findings.left_out if each.reason != "in_the_money"]:
        counts = listed([f"{each.count:,} {each.reason}" for each in faulty])
        yield f"Of {findings.quotes_received:,} quotes, {counts} were left out; see `left_out`."
    if first.forward_source == "assumed":
        yield (
            "No strike has both a call and a put, so the forwards assume no dividends. "
            "Give `forwards`, or `rate` and `dividend_yield`."
        )
    if first.discount_source == "assumed":
        rate = -np.log(expiries[-1].discount) / expiries[-1].expiry + 0.0
        yield f"Parity does not give the discount factors, so {rate:.2%} was assumed. Give `rate`."
    if abs(np.log(first.forward / findings.spot)) > FORWARD_SLIP + FORWARD_DRIFT * first.expiry:
        yield (
            f"The first forward, {first.forward:.6g}, is far from the spot, {findings.spot:.6g}. "
            "Check `spot`: it scales delta and gamma."
        )
    if not USUAL_VOLS[0] < (vol := np.median([each.atm_vol for each in expiries])) < USUAL_VOLS[1]:
        yield f"Volatility is about {vol:.1%}. Check `as_of`, and that expiries are in years."
    if poor := [each for each in expiries if _is_poor(each)]:
        names = listed([each.date or f"{each.expiry:.4g}" for each in poor])
        yield (
            f"Under {POOR_SHARE:.0%} of the quotes are priced inside their spreads at {names}. "
            "See their `worst_misses` and `arbitrage`."
        )
    if report.status != "optimal":
        yield f"The fit ended at a gap of {report.gap:.1e} ({report.status}). It has no arbitrage."


def _is_poor(expiry: ExpirySummary) -> bool:
    return expiry.inside_spread is not None and expiry.inside_spread < POOR_SHARE
