"""The PDE beside the regression, and the means by which noise is lowered."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from engine.backward.problem import smoothed_step
from engine.notes import regression
from engine.notes.market_values import closing_fees
from engine.notes.sampler import NoteSampler
from engine.notes.survival import value_kept_alive
from engine.regression.bounds import duality_gap
from engine.regression.piecewise import Piecewise
from engine.regression.roll_back import Policy, mean_and_error
from engine.regression.swaption_state import SwaptionState
from engine.trades.cash_flows import UNDERLYING
from grid.running.calibration import calibrate
from grid.running.executor import ThreadExecutor
from tests import jobs
from tests.lmm import models
from tests.notes.products import CALLS, INDEX, INVERSE, PRODUCTS, model, note, problem_of, run, value
from tests.options import runs
from tests.xva.desks import rows

ON_PATHS = ("quanto", "prdc", "span")
ROUGH = {"accuracy": 0.004}
LATE_CALLS = {"exercise": "2028-03-22 2029-03-22"}  # after the fixing of the first period that they cancel


def test_the_pde_and_the_regression_agree_under_hull_white():
    """Today within four errors, and on the same paths within the regression's targets."""
    products = {name: terms for name, terms in PRODUCTS.items() if name not in (*ON_PATHS, "cms spread")}
    products |= {"late": INVERSE | LATE_CALLS, "late snowball": PRODUCTS["snowball"] | LATE_CALLS}
    trades = [note(name, **terms) for name, terms in products.items()]
    grids, paths = (run(trades, simulation=runs.simulation([200, 500, 1200], 1024, method=m)) for m in ("fdmc", "sgbm"))
    assert [list(each.record["valuers"]) for each in (grids, paths)] == [["pde"], ["sgbm"]]
    for name in products:
        (one, error), (other, other_error) = value(grids, name), value(paths, name)
        assert one == pytest.approx(other, abs=4 * math.hypot(error, other_error)), name
        assert error < 1e-3 * max(abs(one), 1e4), name
        own, regressed = (rows(each.profiles, name)[["ee", "ene"]].to_numpy() for each in (grids, paths))
        np.testing.assert_allclose(own, regressed, atol=0.02 * own.max(), err_msg=name)


@pytest.mark.parametrize(
    "terms",
    [
        *(PRODUCTS[name] for name in ON_PATHS),
        PRODUCTS["snowball"] | {"fixing": "average"},
        PRODUCTS["tarn"] | {"cap": 0.04},
        PRODUCTS["digital"] | {"fixing": "average"},
        INVERSE | {"range_index": "EURIBOR6M", "range_high": 0.03},
    ],
)
def test_what_carries_more_than_one_smooth_number_is_regressed(terms):
    job = jobs.make_job([note(**terms)], model=model("hull_white"))
    assert [each.method for each in job.methods.positions] == ["sgbm"]


@pytest.mark.parametrize("name", ["tarn", "capped tarn"])
def test_paths_that_are_kept_alive_weigh_as_much_as_those_that_survive(name):
    problem = problem_of(note(**PRODUCTS[name] | {"target": 0.08}), "lmm")
    problem = problem._replace(date_days=np.union1d(0, problem.note.set_on))
    kept, plain = value_kept_alive(problem, 8192, 1), regression.solve(problem, 0.002, 2)
    running = NoteSampler(problem).draw(3, 8192).running[-1]  # before the last coupon, which the next leaves out
    shorter = problem_of(note(**PRODUCTS[name] | {"target": 0.08, "end": "2030-09-22"}), "lmm")
    (weight, error), (share, share_error) = map(
        mean_and_error, (value_kept_alive(shorter, 8192, 1).weights, 1.0 * running)
    )
    assert weight == pytest.approx(share, abs=4 * math.hypot(error, share_error))
    assert 0.2 < share < 0.8
    price, error = mean_and_error(kept.values)
    assert price == pytest.approx(plain.today, abs=4 * math.hypot(error, plain.standard_error))


def test_a_smoothed_jump_tends_to_the_sharp_one_and_lies_between_two_call_spreads():
    misses = []
    for nodes in (41, 81, 161):
        x, width = np.linspace(-6.0, 6.0, nodes, retstep=True)
        smoothed, spreads = smoothed_step(x - 0.4), [np.clip((x - 0.4) / width + side, 0.0, 1.0) for side in (0, 1)]
        assert (spreads[0] <= smoothed + 1e-12).all()
        assert (smoothed <= spreads[1] + 1e-12).all()
        misses.append(abs(smoothed @ norm.pdf(x) * width - norm.sf(0.4)))
    assert misses[2] < 0.3 * misses[1] < 0.09 * misses[0]


def test_a_floater_is_worth_nothing_to_call_once_its_rate_has_fixed():
    """Both legs pay the same rate, so no call can gain from its move since the fixing."""
    result = run([note(**INDEX, **LATE_CALLS, end="2029-09-22")], days=[50], paths=32, solver=ROUGH)
    found, error = value(result, "A")
    assert found == pytest.approx(0.0, abs=4 * error + 10.0)  # a period and its index's tenor part by a day or two
    assert error < 20.0


def test_a_call_on_a_period_that_fixes_today_is_decided_today():
    terms = INDEX | {"gearing": -1, "rate": 0.0397, "start": "2026-12-22", "end": "2027-06-22"}
    result = run([note(**terms, exercise="2026-12-21"), note("B", **terms)], days=[50], paths=32)
    assert abs(plain := value(result, "B")[0]) < 100.0
    assert value(result, "A")[0] == pytest.approx(min(plain, 0.0), abs=1e-3)


@pytest.mark.parametrize(
    ("terms", "target", "cut"),
    [
        ({"rate": 0.03, "range_index": "EURIBOR6M", "range_high": 0.025}, 0.05, {}),
        (INDEX | {"fixing": "average"}, 0.01, {"cap": 0.01 * 360 / 184}),
        (INDEX | {"rate": -0.02, "digital": 0.05}, 0.01, {"digital": 0.01 * 360 / 184}),
    ],
)
def test_a_target_on_the_last_coupon_is_a_cap(terms, target, cut):
    terms = terms | {"end": "2027-09-22", "funded": False}
    trades = [note(**terms, target=target, target_payment="capped"), note("B", **terms | cut)]
    result = run(trades, days=[50], paths=32, solver=ROUGH)
    (one, error), (other, other_error) = value(result, "A"), value(result, "B")
    assert one == pytest.approx(other, abs=4 * math.hypot(error, other_error) + 0.1)


def test_a_regression_on_equal_rows_is_the_mean_and_ignores_copies_and_scales():
    x, y, noise = np.random.default_rng(2).normal(size=(3, 4000))
    target, none = x * x + y + noise, np.zeros((0, 4000))

    def fitted(*features):
        return Piecewise.fit(np.array(features), none, target, 4).value(np.array(features))

    np.testing.assert_allclose(fitted(0 * x + 0.3, 0 * x), target.mean())
    np.testing.assert_allclose(fitted(1e4 * x, 1e-3 * y, y, x), fitted(x, y), atol=1e-3)


def test_a_hedge_leaves_the_mean_and_takes_its_share_of_the_variance():
    """1 - corr^2, on other paths than those that it was fitted to."""
    draws, rho = np.random.default_rng(3).normal(size=(2, 4, 40_000)), 0.8
    targets = 2.0 + rho * draws[:, 1] + math.sqrt(1 - rho**2) * draws[:, 3]
    fit = Piecewise.fit(draws[0, :1], draws[0, 1:3], targets[0], 1)
    hedged = targets[1] - fit.value_and_hedge(draws[1, :1], draws[1, 1:3])[1]
    assert hedged.mean() == pytest.approx(2.0, abs=4 * 0.6 / 200)
    assert hedged.var() == pytest.approx(1 - rho**2, abs=4 * 0.36 * math.sqrt(2) / 200)


def test_the_duality_gap_of_one_exercise_date_is_zero():
    job = jobs.make_job([jobs.swaption(exercise="2028-12-20 2029-12-20")], model=models.alone(models.smile()))
    fitted, ((_, option),) = calibrate(job, ThreadExecutor(1), lambda: None)[0].model(), job.book.options
    state = SwaptionState.of(0, option, job.book.flows.in_roles(UNDERLYING), fitted, job.scenarios[0].market)
    problem = replace(state.problem(np.zeros(1, np.int64)), exercise_days=option.exercise_days[1:])
    assert duality_gap(Policy.of(problem, hedged=False), 1) == (0.0, 0.0)


def test_fees_for_no_gap_change_nothing():
    problem = problem_of(note(**INVERSE, exercise=CALLS))
    fees = closing_fees(problem.note, np.full(8, 0.02), np.zeros(8))
    adjusted = problem._replace(note=replace(problem.note, fees=fees))
    assert regression.solve(adjusted, 0.01, 1).today == regression.solve(problem, 0.01, 1).today
