"""Curves from futures."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

import grid
from engine.market.futures import log_convexity
from engine.models.factor import Factor
from tests import jobs

START, END = date(2031, 3, 19), date(2031, 6, 19)
ACCRUAL = (END - START).days / 360


def market(index="EURIBOR3M", value=97.0, volatility=0.012):
    futures = jobs.quote("futures", index, value, "3M", str(START))
    given = [] if volatility is None else [jobs.quote("futures_volatility", index, volatility)]
    return [*jobs.flat_market(), jobs.quote("deposit", index, 0.02, "3M"), futures, *given]


def forward(*args, **kwargs):
    job = jobs.make_job([jobs.swap(index="EURIBOR3M")], market(*args, **kwargs))
    days = np.array([(each - jobs.AS_OF).days for each in (START, END)])
    return np.expm1(-np.diff(job.scenarios[0].market.projection["EURIBOR3M"].log(days)))[0] / ACCRUAL


def test_without_volatility_the_forward_is_the_futures_rate_however_that_is_written():
    for value in (97.0, 0.03, "3%"):
        assert forward(value=value, volatility=0.0) == pytest.approx(0.03, abs=1e-12)


def test_the_convexity_is_quantlib_s():
    """It counts the period in years of 365 days, and the rate fixes as it starts."""
    bias = ql.HullWhite.convexityBias(97.0, 1460 / 365, 1551 / 365, 0.012, 0.05)
    growth = (1 + 0.03 * 91 / 365) / np.exp(log_convexity(Factor.flat(0.05, 0.012), 1460, 1460, 1551))
    assert 0.03 - (growth - 1) * 365 / 91 == pytest.approx(bias, rel=1e-9)


@pytest.mark.parametrize("index", ["EURIBOR3M", "ESTR"])
def test_the_paths_give_the_futures_rate_back_as_the_coupon_s_mean(index):
    """On the eve of its payment, the undiscounted mean of a coupon is its mean under Q, but for a day's interest."""
    coupon = jobs.swap(index=index, start=START, end=END, rate=0.0, payment_lag=5)
    simulation, model = {"paths": 8192, "dates": [date(2031, 6, 25)]}, {"rates": {"EUR": jobs.hull_white(0.012)}}
    quotes = market(index) if index != "ESTR" else market(index)[1:]
    row = jobs.run_job([coupon], quotes, simulation=simulation, model=model).profiles.iloc[-1]
    expected, a_day = 1e6 * ACCRUAL * 0.03, 1.5
    assert row.expected_value == pytest.approx(expected, abs=4 * row.expected_value_se + a_day)
    assert 1e6 * ACCRUAL * (0.03 - forward()) > 20 * (row.expected_value_se + a_day)


def test_a_fra_on_its_period_has_no_delta_to_the_deposit_and_loses_by_the_convexity():
    trade = jobs.fra(index="EURIBOR3M", start=START, end=END, rate=forward())
    result = jobs.run_job([trade], market(), sensitivities={"kinds": ["deposit", "futures", "futures_volatility"]})
    deposit, futures, volatility = result.sensitivities.query("measure == 'npv'").delta
    assert deposit == pytest.approx(0.0, abs=1e-5 * futures)
    assert volatility / futures == pytest.approx(-2 * (0.03 - forward()) / 0.012, rel=1e-3)  # it is quadratic


@pytest.mark.parametrize(
    ("quotes", "message"),
    [
        (market(volatility=None), "needs a futures_volatility of EURIBOR3M"),
        (market(value=3.0), "not a price or a rate"),
        ([*market(), jobs.quote("futures", "EURIBOR3M", 98.0, "6M", "2026-12-21")], "has already fixed"),
    ],
)
def test_faults_are_named(quotes, message):
    with pytest.raises(grid.InputError, match=message) as refusal:
        jobs.make_job([jobs.swap(index="EURIBOR3M")], quotes)
    assert len(refusal.value.faults) == 1
