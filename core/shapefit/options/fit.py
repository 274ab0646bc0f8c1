"""From a chain to its surface."""

import math
from collections.abc import Sequence

import numpy as np

from shapefit.arrays import Floats, Offsets
from shapefit.monitor import Monitor
from shapefit.options.calendar import Expiries, read_moment
from shapefit.options.chain import Chain, Listing, pose_chain
from shapefit.options.market.forwards import Carry, find_carry
from shapefit.options.market.smile import smile_of, to_fit
from shapefit.options.market.spreads import half_spreads
from shapefit.options.outcome import SurfaceFit
from shapefit.options.pricer import Pricer
from shapefit.options.program import interior_point
from shapefit.options.program.certificate import Certificate
from shapefit.options.program.formulation import WING_MASS, Program, pose_program
from shapefit.options.program.grid import Grid, make_grids
from shapefit.options.program.prior import find_pilots
from shapefit.options.quotes import Status
from shapefit.options.report.arbitrage import count_arbitrage
from shapefit.options.report.diagnostics import findings_of, price_quotes, summarise_expiries
from shapefit.options.spec import SurfaceSpec
from shapefit.options.summary import SurfaceReport
from shapefit.options.surface import Surface
from shapefit.report import Observer


def fit_surface(chain: Chain, observer: Observer | None = None) -> SurfaceFit:
    monitor = Monitor(chain.spec.solver.time_limit, observer)
    members = _by_expiry(chain)
    groups = [chain.quotes[each] for each in members]
    halves = [half_spreads(group) for group in groups]
    carries = find_carry(chain, groups, halves)
    chosen = [to_fit(group, carry.forward) for group, carry in zip(groups, carries, strict=True)]
    smiles = [
        smile_of(group[kept], half[kept], carry)
        for group, half, kept, carry in zip(groups, halves, chosen, carries, strict=True)
    ]
    years = np.array([group.expiry[0] for group in groups])
    grids = make_grids(smiles, find_pilots(smiles, years))
    program = pose_program(smiles, grids, chain.spec.smoothness)
    certificate = interior_point.solve(program, chain.spec.solver.tolerance, monitor)
    surface = _surface(chain, years, carries, program, certificate.best)

    status, pricer = chain.status.copy(), Pricer(surface)
    status[np.concatenate(members)[~np.concatenate(chosen)]] = Status.in_the_money
    fitted = price_quotes(pricer, chain.quotes, status)
    used = [each[kept] for each, kept in zip(members, chosen, strict=True)]
    expiries = [
        *summarise_expiries(pricer, fitted, used, carries, count_arbitrage(groups, carries))
    ]
    report = _report(certificate, chain.spec.solver.tolerance, monitor)
    return SurfaceFit(surface, fitted, findings_of(chain, fitted, expiries, report))


def warm_up() -> None:
    """Load every kernel that a fit calls."""
    one = np.ones(1)
    listing = Listing("", one, Expiries(one, one * math.nan), one, one, one / 20, one / 10)
    fit_surface(pose_chain(listing, SurfaceSpec(spot=1.0)))


def _by_expiry(chain: Chain) -> list[Offsets]:
    """The usable quotes of each expiry, by strike, a put before its call."""
    live = np.flatnonzero(chain.status == Status.used)
    quotes = chain.quotes[live]
    order = np.lexsort((quotes.side, quotes.strike, quotes.expiry))
    return np.split(live[order], 1 + np.flatnonzero(np.diff(quotes.expiry[order])))


def _surface(
    chain: Chain, years: Floats, carries: Sequence[Carry], program: Program, x: Floats
) -> Surface:
    mixtures = [*map(_lognormals, program.grids, program.by_expiry(x))]
    as_of = math.nan if chain.spec.as_of is None else read_moment(chain.spec.as_of, "/as_of")
    forwards, discounts = np.array([(carry.forward, carry.discount) for carry in carries]).T
    sizes = np.array([mixture.shape[1] for mixture in mixtures], float)
    return Surface(chain.spot, as_of, years, forwards, discounts, sizes, *np.hstack(mixtures))


def _lognormals(grid: Grid, time_values: Floats) -> Floats:
    """Masses, means and widths, as rows. A mass can be negative only by rounding."""
    masses = (1 - WING_MASS) * np.maximum(grid.bend @ time_values + grid.kink, 0)
    spread = np.array([masses, grid.points, np.full(len(masses), grid.kernel_width)])
    return np.c_[spread[:, masses > 0], [WING_MASS, 1.0, grid.wing_width]]


def _report(certificate: Certificate, tolerance: float, monitor: Monitor) -> SurfaceReport:
    is_optimal = certificate.gap <= tolerance
    return SurfaceReport(
        status="optimal" if is_optimal else "time_limit" if monitor.has_run_out else "stalled",
        objective=certificate.upper,
        lower_bound=min(certificate.lower, certificate.upper),
        gap=certificate.gap,
        tolerance=tolerance,
        rounds=monitor.rounds,
        seconds=monitor.seconds,
    )
