"""Initial margin, on a lognormal rate whose ten-day quantiles are known."""

import math

import numpy as np
import pytest
from scipy.stats import norm

from tests import jobs
from tests.engine.checks import assert_agrees
from tests.xva import desks
from tests.xva.desks import csa, rows

DEVIATION = 0.2 * math.sqrt(14 / 365)
RISE, FALL = (1e6 * abs(math.expm1(side * norm.ppf(0.99) * DEVIATION - 0.5 * DEVIATION**2)) for side in (1, -1))
PILOT_ERROR = 0.06  # three standard errors of a 99% quantile from 8,192 draws


def test_a_given_amount_covers_the_move_up_to_it():
    """Within the first margin period the exposure is Black's call struck at 1 + margin."""
    result = desks.lognormal([desks.forward()], {"A": csa(initial_margin=3e4)}, days=(14,))
    d = -math.log(1.03) / DEVIATION + 0.5 * DEVIATION
    assert_agrees(result.profiles[1:], "ee", 1e6 * (norm.cdf(d) - 1.03 * norm.cdf(d - DEVIATION)), noise=20.0)
    assert_agrees(result.profiles[1:], "ene", 1e6 * (2.0 * norm.cdf(0.5 * DEVIATION) - 1.0), noise=20.0)


def test_a_schedule_is_funded_until_the_trades_end():
    terms = csa(own_initial_margin=5e4, own_initial_margin_schedule=f"{jobs.day(365)}:20000")
    days = np.array([0, 180, 365, 700, 800])
    result = desks.lognormal([desks.forward()], {"A": terms}, days[1:], 64, xva={"measures": ["mva"]})
    posted, survival = [5e4, 5e4, 2e4, 2e4, 0.0], np.exp(-jobs.HAZARD * days / 365)
    assert result.collateral.own_initial_margin.to_numpy() == pytest.approx(posted)
    charges = desks.BORROWING * np.diff(days) / 365 * 0.5 * (survival[1:] + survival[:-1])
    assert result.xva.mva.item() == pytest.approx(desks.trapezoid(charges, posted))


@pytest.mark.parametrize("period", ["14D", "28D"])
def test_dynamic_margin_is_the_ten_day_quantile_and_is_exceeded_once_in_a_hundred(period):
    result = desks.lognormal([desks.forward()], {"A": csa(margin_period=period, dynamic_margin="both")}, (7, 180, 365))
    assert result.collateral.initial_margin.to_numpy() == pytest.approx(RISE, rel=PILOT_ERROR)
    assert result.collateral.own_initial_margin.to_numpy() == pytest.approx(FALL, rel=PILOT_ERROR)
    checks = result.margin_checks
    assert len(checks) == 4 and (checks.scale == 1.0).all()
    assert_agrees(checks, "exceedance", 0.01, noise=0.002, reference_error=math.sqrt(0.01 * 0.99 / 8192))
    assert not [warning for warning in result.warnings if "margin" in warning]


def test_dynamic_margin_depends_on_the_path():
    """An option far out of the money needs margin only where it has come into the money."""
    option = desks.forward(400, type="fx_option", option_type="call", strike=1.3)
    trades = [option, option | {"netting_set": "B"}]
    dynamic = desks.lognormal(trades, {"A": csa(dynamic_margin="received"), "B": csa()}, (365,))
    mean = rows(dynamic.collateral).initial_margin[1]
    flat = desks.lognormal([option], {"A": csa(initial_margin=mean)}, (365,))
    assert rows(dynamic.profiles).ee[1] < 0.2 * flat.profiles.ee[1] < 0.2 * rows(dynamic.profiles, "B").ee[1]


def test_dynamic_margin_is_scaled_to_todays_amount():
    trades = [desks.forward(netting_set=name) for name in "AB"]
    sets = {"A": csa(dynamic_margin="posted"), "B": csa(dynamic_margin="posted", own_initial_margin=3e5)}
    result = desks.lognormal(trades, sets, paths=512, xva={"measures": ["mva"]})
    model, scaled = (rows(result.collateral, name).own_initial_margin.to_numpy() for name in "AB")
    assert scaled == pytest.approx(model * 3e5 / model[0])
    assert result.xva.mva[1] == pytest.approx(result.xva.mva[0] * 3e5 / model[0])
    assert (result.collateral.initial_margin == 0.0).all()
    assert any("B (posted) is over twice" in warning for warning in result.warnings)


def test_a_payment_is_no_move():
    trades = [desks.forward(), jobs.cash_flow(end=jobs.day(175))]
    result = desks.lognormal(trades, {"A": csa(dynamic_margin="both")}, (180,), 512)
    assert result.collateral.own_initial_margin[1] == pytest.approx(FALL, rel=PILOT_ERROR)


def test_margin_that_no_move_explains_stays_as_given():
    result = desks.lognormal([jobs.cash_flow()], {"A": csa(dynamic_margin="received", initial_margin=100.0)}, paths=32)
    assert result.collateral.initial_margin.to_numpy() == pytest.approx(100.0)


@pytest.mark.parametrize("position", ["long", "short"])
def test_a_caplet_that_has_fixed_needs_next_to_no_margin(position):
    """Its amount is known, and is nothing on many paths. It moves by its last weeks' discounting alone."""
    trades = [jobs.cap(end=jobs.day(735), strike=0.02, position=position)]
    result = desks.run(trades, {"A": csa(dynamic_margin="both")}, simulation={"dates": [jobs.day(660)]})
    assert 0.0 < result.collateral.initial_margin[1] < 0.01 * result.collateral.initial_margin[0]
    assert (result.margin_checks.exceedance < 0.04).all()


def test_a_given_amount_is_shared_equally():
    trades = [desks.forward(), desks.forward(position="short", notional=9.9e5)]
    result = desks.lognormal(trades, {"A": csa(own_initial_margin=1e5)}, paths=64, xva={"measures": ["mva"]})
    assert result.valuations.mva.to_numpy() == pytest.approx(0.5 * result.xva.mva.item())
