"""Identity: the mean discounted value on a date is today's value of the flows paid after it."""

from datetime import date

import pytest
import QuantLib as ql

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.pricing.peer import Peer, fixed_leg, floating_leg, ql_date, schedule

RUNNING = {"start": date(2026, 3, 17), "end": date(2034, 3, 17)}
TRADES = {
    "term swap": jobs.swap(**RUNNING, notional_schedule="2029-03-17:6e5"),
    "foreign overnight swap": jobs.swap(**RUNNING, index="SONIA", rate=0.04),
    "long swap": jobs.swap(start=date(2028, 1, 10), end=date(2056, 1, 10), index="GBPLIBOR6M", notional=2e5),
    "fra": jobs.fra(start=date(2029, 6, 19), end=date(2029, 12, 19), index="GBPLIBOR6M"),
    "basis swap": jobs.basis_swap(**RUNNING, spread2=0.001),
    "fx forward": jobs.fx_forward(pair="GBPUSD", strike=1.3, end=date(2033, 1, 5)),
    "cross-currency swap": jobs.cross_currency_swap(**RUNNING, rate=0.02, payment_lag=0),
    "cash flow": jobs.cash_flow(currency="USD", end=date(2036, 1, 5)),
}
DELAYED = {
    "lagged swap": jobs.swap(**RUNNING, index="SOFR", rate=0.04),
    "lookback": jobs.swap(**RUNNING, index="SONIA", rate=0.04, lookback=2),
    "shifted lookback": jobs.swap(**RUNNING, index="SONIA", rate=0.04, lookback=2, observation_shift=True),
    "ndf": jobs.ndf(end=date(2029, 6, 20)),
    "ndf in dollars": jobs.ndf(end=date(2029, 6, 20), settlement_currency="USD"),
    "resetting": jobs.cross_currency_swap(end=date(2031, 12, 22), resetting_leg="second", spread2=0.002),
}
CORRELATIONS = {"EUR:USD": 0.5, "EUR:GBP": 0.4, "EURUSD:USD": 0.5, "EURGBP:GBP": -0.4, "EURUSD:EURGBP": 0.3}
DATES = [
    date(2026, 12, 21),
    date(2027, 3, 17),
    date(2029, 6, 18),
    date(2031, 8, 1),
    date(2033, 12, 1),
    date(2040, 3, 1),
]


def run(rates, fx, paths):
    peer = Peer()
    for name in ("EURIBOR6M", "EURIBOR3M", "SONIA", "SOFR", "GBPLIBOR6M"):
        peer.index(name)
    return jobs.run_job(
        [trade | {"netting_set": name} for name, trade in (TRADES | DELAYED).items()],
        peer.quotes + jobs.correlations(CORRELATIONS),
        fixings=peer.fixings,
        model={"rates": dict.fromkeys(("EUR", "USD", "GBP"), rates), "fx": dict.fromkeys(("USD", "GBP"), fx)},
        simulation={"paths": paths, "dates": DATES},
    )


@pytest.fixture(scope="module")
def remaining():
    """Without volatility the discounted value is that of the remaining flows, as the first test shows."""
    return run(jobs.DETERMINISTIC, jobs.black_scholes(0.0), 32)


def test_without_volatility_the_discounted_value_is_that_of_the_remaining_flows(remaining):
    """Reference: QuantLib's flows. The second date is a day of payment, whose flows no longer count."""
    peer = Peer()
    index = [peer.index(name) for name in ("EURIBOR6M", "EURIBOR3M", "SONIA")][-1]
    dates = schedule(*RUNNING.values(), "1Y", ql.UnitedKingdom())

    def after(leg, when):
        return peer.value("GBP", [flow for flow in leg if flow.date() > ql_date(when)])

    expected = [after(floating_leg(dates, index), d) - after(fixed_leg(dates, 0.04, "ACT/365F"), d) for d in DATES]
    assert_agrees(profile(remaining, "foreign overnight swap"), "discounted_value", expected, noise=0.0)


@pytest.mark.parametrize(("volatility", "reversion"), [(0.01, 0.0), (0.015, 0.05), (0.06, 2.0), (0.006, -0.03)])
def test_discounted_values_are_martingales(remaining, volatility, reversion):
    """A delayed payment may be off by its convexity, which `test_approximations.py` bounds."""
    result = run(jobs.hull_white(volatility, reversion), jobs.black_scholes(0.12), 16384)
    for name in TRADES | DELAYED:
        expected, bias = profile(remaining, name).discounted_value.to_numpy(), 30.0 if name in DELAYED else 0.0
        assert_agrees(profile(result, name), "discounted_value", expected, noise=1500.0, bias=bias)


def test_a_forty_year_swap_at_high_volatility_is_a_martingale():
    trades = [jobs.swap(end=date(2066, 12, 22))]
    remaining, result = (
        jobs.run_job(trades, model={"rates": {"EUR": rates}}, simulation={"paths": paths, "dates": "5Y"})
        for rates, paths in ((jobs.DETERMINISTIC, 32), (jobs.hull_white(0.02, 0.05), 32768))
    )
    assert_agrees(profile(result), "discounted_value", profile(remaining).discounted_value.to_numpy(), noise=2e4)


@pytest.mark.parametrize(
    ("volatility", "reversion", "warns"),
    [(0.015, 0.0, False), (0.02, 0.03, False), (0.03, 0.0, True), (0.01, -0.1, True)],
)
def test_a_model_too_wide_for_its_paths_warns(volatility, reversion, warns):
    """In the last case the discounted value of a payment comes out as 0, with an error of 0."""
    result = jobs.run_job(
        [jobs.cash_flow(end=date(2066, 12, 22))],
        model={"rates": {"EUR": jobs.hull_white(volatility, reversion)}},
        simulation={"paths": 8192, "dates": "4x10Y"},
    )
    assert any("too widely" in warning for warning in result.warnings) == warns
    if not warns:
        assert_agrees(profile(result), "discounted_value", result.xva.npv[0], noise=0.05 * result.xva.npv[0])
