"""What is refused or warned of in a job with commodities."""

from datetime import date

import pytest

import grid
from tests import jobs
from tests.commodities import desk

FORWARD, RUNNING = [desk.forward()], [desk.swap(start=date(2026, 12, 1))]
LEVY = desk.MOVING | {"fx": {"USD": {"type": "variance_gamma", "c": 5.0, "g": 30.0, "m": 30.0}}}


def volatility(strike, value=0.3, expiry="1Y"):
    return jobs.quote("commodity_vol", "OIL", value, expiry=expiry, strike=strike)


def named(name):
    model = desk.MOVING | {"commodity": {name: desk.LOGNORMAL}}
    return {"commodity": {name: desk.TERMS["OIL"]}, "model": model, "quotes": desk.futures(name)}


REFUSED = [
    ([desk.forward(commodity="OILS")], {}, "trades, row 2: .*'OILS' is not a known commodity. Fix: did you mean 'OIL'"),
    (FORWARD, {"market": jobs.flat_market()}, "trades, row 2: trade 'T000' needs the futures prices of OIL"),
    (FORWARD, {"market": jobs.flat_market({"EUR": 0.02}) + desk.futures()}, "trades, row 2: .*a USD discount curve"),
    ([desk.forward(end=date(2040, 1, 2))], {}, "trades, row 2: .*OIL on 2040-01-02, but its futures end on 2031-02-18"),
    (
        [desk.swap(end=date(2028, 2, 1))],
        {},
        "row 2: .*not the last day of a period. Fix: write 2028-01-31 or 2028-02-29",
    ),
    ([desk.asian(end=date(2027, 6, 1))], {}, "row 2: .*end 2027-06-01 is before start"),
    ([desk.asian(start=date(2027, 1, 2), end=date(2027, 1, 3))], {}, "row 2: .*from 2027-01-02 has no business day"),
    ([desk.option(exercise="american")], {}, "trades, row 2: .*exercise"),
    (RUNNING, {"fixings": [("OIL", date(2026, 12, 1), -3.0)]}, "row 2: .*needs the OIL fixing of 2026-12-02, "),
    (FORWARD, {"fixings": [("OILS", date(2026, 12, 1), 0.5)]}, "fixings, row 2: .*nor a commodity. Fix: did you mean"),
    (FORWARD, {"quotes": desk.futures("GAS", 99, -1.0)}, r"market, row \d+: .*not between 1e-9 and 1e9"),
    (FORWARD, {"quotes": [volatility("25RR")]}, r"market, row \d+: .*'25RR' is not a strike"),
    (FORWARD, {"quotes": [volatility("90%")]}, r"market, row \d+: .*'90%' is not a strike"),
    (FORWARD, {"quotes": [volatility("0.9")], "oil": {}}, r"market, row \d+: .*0.014 times its futures price"),
    (FORWARD, {"oil": {}}, "model.commodity.OIL has no volatility, and there are no commodity_vol quotes"),
    (FORWARD, {"oil": {"type": "heston"}}, "model.commodity.OIL.type = 'heston' is not known. Fix: use one of slv"),
    (FORWARD, {"commodity": {"OIL": {}}}, "commodity.OIL.currency is missing"),
    (FORWARD, {"commodity": {"OIL": {"currency": "USD"}}, "capital": {}}, "commodity.OIL has no sector"),
    ([desk.forward(commodity="GBP")], named("GBP"), "commodity.GBP has the name of a currency"),
    (FORWARD, {"quotes": jobs.correlations({"OIL.variance:USD": 0.2})}, r"row \d+: .*variance of OIL is independent"),
    (FORWARD, {"quotes": jobs.correlations({"OIL:EURUSD": 0.2}), "others": LEVY}, r"row \d+: .*under a Lévy model"),
    (FORWARD, {"quotes": jobs.correlations({"OIL:USD": 0.9, "OIL:EUR": 0.9})}, "matrix has an eigenvalue of"),
    (FORWARD, {"real_world": {"commodity": {"OIL": {"drift": 0.1}}}}, "commodity.OIL.drift is not a known setting"),
]
WARNED = [
    ([desk.forward(strike=6500.0)], {}, "strike is far from the futures price for trade T000"),
    (FORWARD, {"market": jobs.flat_market() + desk.futures()[5:]}, "gives the price of every day before it"),
    (FORWARD, {"quotes": [volatility("ATM", expiry="1M")], "oil": {}}, "its trades go on to 2028-06-14"),
    (FORWARD, {"quotes": [volatility("ATM"), volatility("ATM", expiry="9Y")], "oil": {}}, "after the last futures"),
    (FORWARD, {"oil": {"volatility": 0.6, "skew": 0.0}}, "a chance of about 9% to end below 0"),
    (FORWARD, {"oil": {"volatility": 0.6, "skew": 1.5, "vol_of_variance": 2.0}}, "vary too widely for the paths"),
    (
        [desk.option()],
        {"oil": desk.SMILE | {"vol_of_variance": 3.0, "variance_reversion": 0.05, "skew": 0.3}},
        "off by",
    ),
    (FORWARD, {"quotes": jobs.correlations({"OIL:USD": 1.0})}, "that with USD is 0.97 for 1.00"),
]


@pytest.mark.parametrize(("trades", "changes", "message"), REFUSED)
def test_one_fault_names_its_place_and_cause(trades, changes, message):
    with pytest.raises(grid.InputError, match=message) as refusal:
        desk.load(trades, **changes)
    assert len(refusal.value.faults) == 1


@pytest.mark.parametrize(("trades", "changes", "message"), WARNED)
def test_a_doubt_is_warned_of(trades, changes, message):
    (warning,) = desk.run(trades, simulation={"paths": 320, "dates": "1Y"}, **changes).warnings
    assert message in warning


def test_a_trade_that_is_over_needs_no_market():
    ended = desk.swap(start=date(2025, 1, 1), end=date(2025, 12, 31))
    result = jobs.run_job([ended, jobs.swap()], commodity=desk.TERMS, capital={})
    assert result.valuations.npv[0] == 0.0


def test_a_quarantine_withholds_the_counterparty_whose_trade_outlasts_the_curve():
    result = desk.run([desk.forward(), desk.forward(end=date(2040, 1, 2), netting_set="B")], on_error="quarantine")
    assert (list(result.xva.netting_set), list(result.quarantine.netting_set)) == (["A"], ["B"])


@pytest.mark.parametrize("price", [60.0, 6000.0])
def test_fixings_in_another_unit_are_pointed_out(price):
    fixings = [("OIL", jobs.day(-day), price) for day in range(1, 18)]
    job = desk.load([desk.swap(start=date(2026, 12, 1), end=date(2027, 12, 31))], fixings=fixings)
    assert ["for trade T000 (6000 against 58.72)" in each for each in job.warnings] == [True] * (price > 100.0)


def test_a_misspelt_futures_price_is_pointed_out_and_another_curve_is_not():
    (warning,) = desk.load([desk.forward()], desk.futures("OILS")[:1] + desk.futures("GAS")).warnings
    assert "the quotes of OILS (for OIL?) are not used" in warning
