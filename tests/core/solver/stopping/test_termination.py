"""However a solve ends, the shape is exact and the report is true."""

import numpy as np
import pytest

from shapefit.fitting import fit
from tests.core.promises import assert_optimal, assert_sound, assert_sound_beside_oracle
from tests.core.samples import binding_shapes, in_unlike_units, noisy_bowl, problem_of

ROWS = 32
SHAPES = {"free": {}} | binding_shapes(ROWS)
KINDS = ["free", "monotone box", "lipschitz inf, box", "lipschitz 1 by row", "lipschitz 2 by row"]


def posed(name, **solver):
    return problem_of(*in_unlike_units(ROWS), solver=solver, **SHAPES[name])


@pytest.mark.parametrize("name", KINDS)
def test_a_solve_with_no_time(name):
    problem = posed(name, time_limit=1e-9)
    result = fit(problem)
    assert result.report.status == "time_limit"
    assert_sound_beside_oracle(problem, result)


@pytest.mark.parametrize("tolerance", [1e-1, 1e-3])
@pytest.mark.parametrize("name", KINDS)
def test_a_solve_stopped_by_the_kkt_residual(name, tolerance):
    problem = posed(name, stop="kkt", tolerance=tolerance)
    result = fit(problem)
    assert result.report.status in ("kkt_reached", "optimal")
    assert_sound_beside_oracle(problem, result)


@pytest.mark.parametrize("tolerance", [0.3, 1e-8])
@pytest.mark.parametrize("name", KINDS)
def test_a_tolerance_of_the_callers_choice(name, tolerance):
    problem = posed(name, tolerance=tolerance)
    assert_optimal(problem, fit(problem))


def test_a_tolerance_beyond_reach_ends_before_the_time_limit():
    problem = posed("free", tolerance=1e-300, time_limit=30)
    result = fit(problem)
    assert result.report.status in ("stalled", "optimal")
    assert_sound_beside_oracle(problem, result)


@pytest.mark.parametrize("solver", [{"time_limit": 1e-9}, {"time_limit": 0.05}, {"stop": "kkt"}])
@pytest.mark.parametrize("name", ["monotone box", "lipschitz 2 by row"])
def test_a_larger_solve_cut_short_brackets_the_finished_one(name, solver):
    data, shape = in_unlike_units(1200), binding_shapes(1200)[name]
    problem = problem_of(*data, solver=solver, **shape)
    result, finished = fit(problem), fit(problem_of(*data, **shape))
    assert_sound(problem, result)
    assert finished.report.status == "optimal"
    assert result.report.lower_bound <= finished.report.objective
    assert finished.report.lower_bound <= result.report.objective


def test_the_observer_sees_the_fit_advance():
    seen = []
    report = fit(problem_of(*noisy_bowl(100, 2)), seen.append).report
    rounds, seconds = [step.round for step in seen], [step.seconds for step in seen]
    gaps = [step.gap for step in seen if step.gap is not None]
    assert rounds == sorted(rounds)
    assert rounds[-1] == report.rounds > 1
    assert seconds == sorted(seconds)
    assert np.isfinite(gaps).all()
    assert gaps[0] > gaps[-1] >= 0


@pytest.mark.parametrize("last_round", [0, 2])
def test_the_observers_exception_ends_the_fit(last_round):
    problem, late_calls = problem_of(*noisy_bowl(100, 2)), []

    def cancel(progress):
        if progress.round >= last_round:
            late_calls.append(progress)
            raise InterruptedError

    with pytest.raises(InterruptedError):
        fit(problem, cancel)
    assert len(late_calls) == 1
    assert fit(problem).report.status == "optimal"
