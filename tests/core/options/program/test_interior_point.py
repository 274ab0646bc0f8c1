"""The interior-point method and its certificate, against Clarabel on the same program."""

import clarabel
import numpy as np
import pytest
from scipy import sparse

from benchmarks import chains
from shapefit.options import fit as fitting
from shapefit.options.program import interior_point
from shapefit.options.program.formulation import OUTSIDE_PENALTY, SPREAD_SHARE
from tests.core.options.fitting import assert_no_arbitrage, fitted, posed, shifted

CLEAN = chains.chain((30, 45), 14, chains.black)
CASES = {
    "clean": CLEAN,
    "stale": shifted(CLEAN, np.arange(56) % 9 == 0, 6.0),
    "calendar": CLEAN | {"expiry": 75 / 365 - CLEAN["expiry"]},
}


@pytest.fixture
def fit_and_program(monkeypatch):
    def run(columns, **fields):
        seen, solve = [], interior_point.solve

        def watched(program, *settings):
            seen.extend([program, solve(program, *settings)])
            return seen[-1]

        monkeypatch.setattr(interior_point, "solve", watched)
        return fitted(columns, **fields), *seen

    return run


def optimum(program):
    """Over x, the roughness, each miss's part inside its spread, and the size of its other part."""
    (residuals, at_zero), (rough, rough_at_zero), (slacks, slack_at_zero) = (
        program.residuals,
        program.roughness,
        program.slacks,
    )
    # Clarabel needs unknowns and rows of like sizes.
    units = sparse.diags_array(1 / sparse.linalg.norm(sparse.vstack([rough, residuals]), axis=0))
    rows = sparse.diags_array(1 / sparse.linalg.norm(slacks @ units, axis=1))
    count, one, unknowns = len(at_zero), sparse.eye_array(len(at_zero)), residuals.shape[1]
    blocks = [
        [rough @ units, -sparse.eye_array(rough.shape[0]), None, None],
        [-rows @ slacks @ units, None, None, None],
        [residuals @ units, None, -one, -one],
        [-residuals @ units, None, one, -one],
        [None, None, one, None],
        [None, None, -one, None],
    ]
    limits = np.r_[-rough_at_zero, rows @ slack_at_zero, -at_zero, at_zero, np.ones(2 * count)]
    squares = np.r_[
        np.zeros(unknowns), np.ones(rough.shape[0]), program.quote_weights, np.zeros(count)
    ]
    costs = np.r_[np.zeros(len(squares) - count), np.full(count, OUTSIDE_PENALTY)]
    cones = [
        clarabel.ZeroConeT(rough.shape[0]),
        clarabel.NonnegativeConeT(len(limits) - rough.shape[0]),
    ]
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.static_regularization_constant = False, 1e-13
    settings.tol_feas = settings.tol_gap_abs = settings.tol_gap_rel = 1e-11
    matrices = sparse.diags(squares).tocsc(), sparse.csc_matrix(sparse.block_array(blocks))
    solver = clarabel.DefaultSolver(matrices[0], costs, matrices[1], limits, cones, settings)
    return solver.solve().obj_val


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("tolerance", [0.3, 1e-6])
def test_the_report_brackets_the_optimum(fit_and_program, case, tolerance):
    fit, program, _ = fit_and_program(CASES[case], solver={"tolerance": tolerance})
    report, truth = fit.findings.report, optimum(program)
    assert report.status == "optimal"
    assert report.lower_bound <= truth * (1 + 1e-7) and truth * (1 - 1e-7) <= report.objective
    assert report.objective - report.lower_bound <= tolerance * max(report.objective, 1)


def test_the_objective_is_that_of_the_prices_served(fit_and_program):
    fit, program, certificate = fit_and_program(CASES["stale"])
    used = fit.fitted[fit.fitted.status == 0]
    served = (used.price - used.quotes.mid) / (
        SPREAD_SHARE * (used.quotes.ask - used.quotes.bid) / 2
    )
    np.testing.assert_allclose(program.residuals(certificate.best), served, atol=1e-8)


def test_a_fit_that_is_cut_short_says_so_and_has_no_arbitrage():
    fit = fitted(CASES["calendar"], solver={"time_limit": 1e-9})
    assert (fit.findings.report.status, fit.findings.report.gap) == ("time_limit", 1)
    assert "time_limit" in fit.findings.warnings[-1]
    assert_no_arbitrage(fit)


def test_a_tolerance_beyond_rounding_ends_soon_with_the_best_gap():
    report = fitted(CASES["calendar"], solver={"tolerance": 1e-300}).findings.report
    assert report.rounds < 80 and report.gap < 1e-7
    assert report.status == ("stalled" if report.gap else "optimal")


def test_the_observer_sees_each_round():
    seen = []
    report = fitting.fit_surface(posed(CLEAN), seen.append).findings.report
    assert [progress.round for progress in seen] == list(range(1, report.rounds + 1))
    assert seen[-1].gap == report.gap


def test_smoothness_trades_closeness_for_a_smoother_density(fit_and_program):
    sizes = []
    for smoothness in (0.01, 100):
        _, program, certificate = fit_and_program(CASES["stale"], smoothness=smoothness)
        roughness = np.sum(program.roughness(certificate.best) ** 2) / 2
        sizes.append((roughness / smoothness, certificate.upper - roughness))
    assert sizes[1][0] < sizes[0][0] / 10 and sizes[1][1] > sizes[0][1]


@pytest.mark.parametrize("seed", [31, 35, 39])
def test_outliers_far_from_the_money_still_give_a_proven_optimum(seed):
    random = np.random.default_rng(seed)
    strikes = np.tile(chains.SPOT * np.exp(random.uniform(-3, 4, 8)), 3)
    years, kinds = np.repeat([0.5, 2, 6], 8), np.where(strikes > chains.SPOT, "call", "put")
    asks = np.minimum(strikes, chains.SPOT) * random.uniform(0.05, 0.7, 24)
    columns = {"expiry": years, "strike": strikes, "type": kinds, "bid": 0.98 * asks, "ask": asks}
    assert fitted(columns, rate=0).findings.report.status == "optimal"
