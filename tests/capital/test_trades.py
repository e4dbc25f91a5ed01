"""From rows of trades to SA-CCR positions. References are the formulas of CRE52, worked by hand."""

import numpy as np
import pytest
from scipy.optimize import brentq
from scipy.special import ndtr

from engine.capital.sa_ccr import SaCcr
from grid.conventions.days import to_day
from grid.conventions.indices import BUILT_IN
from grid.faults import Findings
from grid.inputs.source import Source
from grid.inputs.trades import read_trades
from grid.trades.supervisory import supervisory_positions, supervisory_terms
from grid.trades.types import TRADE_TYPES
from tests import jobs
from tests.commodities import desk
from tests.hybrids import equities
from tests.jobs import AS_OF, day
from tests.notes.products import AMERICAN, FLEXI

YEAR = 365
DOLLAR = 1 / 1.1
TWO_YEARS = 731 / YEAR  # to the end of the default FX trades
FORWARD = 1.1 * np.exp(0.02 * TWO_YEARS)


def method_of(trades, days=(0,), **inputs):
    """Of one unmargined unit."""
    job, as_of = jobs.make_job(trades, **inputs), to_day(AS_OF)
    source = Source("trades.csv", job.files["trades.csv"])
    assets = {"equities": job.settings.equities(), "commodities": job.settings.commodity}
    rows = read_trades(source, BUILT_IN, None, as_of, Findings(), as_of_is_known=True, **assets)
    terms = supervisory_terms(rows, as_of, job.settings.equity, job.settings.commodity)
    positions = supervisory_positions(terms, job.book, job.scenarios[0].market, job.settings.base_currency)
    return SaCcr.of(positions, np.zeros(len(trades), int), np.zeros(1), np.zeros(1), np.array(days), 1.4)


def rows_of(*trades, **inputs):
    return method_of(trades, **inputs).positions_today()


def ead(method, net=0.0):
    return method.today(np.array([net]), np.zeros(1))["ead"][0]


def duration(start, end):
    return (np.exp(-0.05 * start / YEAR) - np.exp(-0.05 * end / YEAR)) / 0.05


def call_delta(forward, strike, years, volatility=0.15):
    return ndtr(np.log(forward / strike) / (volatility * np.sqrt(years)) + 0.5 * volatility * np.sqrt(years))


def spread_delta(strike):
    return call_delta(FORWARD, 0.95 * strike, TWO_YEARS) - call_delta(FORWARD, 1.05 * strike, TWO_YEARS)


def basel_ead(after):
    """The first sample netting set, with `after(years)` as its dates, on the flat curve that has a 6% forward."""
    swaps = {"start": AS_OF, "index": "SOFR", "notional": 10_000}
    terms = {"start": after(1), "end": after(11), "index": "EURIBOR6M", "notional": 5000, "rate": 0.06}

    def market(rate):
        return jobs.flat_market({"EUR": rate, "USD": 0.04}, {"EURUSD": 1.0})

    def value(rate):
        job = jobs.make_job([jobs.swap(**terms)], market(rate))
        return job.book.flows.trade_values(job.scenarios[0].market, 1)[0]

    swaption = jobs.swaption(**terms | {"rate": 0.05}, exercise=str(after(1)), option_type="receiver")
    trades = [jobs.swap(**swaps, end=after(10)), jobs.swap(**swaps, end=after(4), position="receive"), swaption]
    return ead(method_of(trades, market=market(brentq(value, 0.05, 0.07, xtol=1e-9))), 60.0)


def test_first_basel_example():
    """Reference: the Basel Committee's first sample netting set.

    Tolerance: a cent with years of 365 days; with calendar years, the up to three leap days in eleven years.
    """
    assert basel_ead(lambda years: day(YEAR * years)) == pytest.approx(569.47, abs=0.005)
    assert basel_ead(lambda years: AS_OF.replace(year=AS_OF.year + years)) == pytest.approx(569.47, rel=1e-3)


SWAP = 1e6 * duration(4, 1830)
CALL, SWAPTION = call_delta(FORWARD, 1.15, TWO_YEARS), 1e6 * duration(735, 1830)
CASES = {  # hedging set, adjusted notional, delta
    "swap": (jobs.swap(), "EUR", SWAP, 1),
    "foreign receiver": (jobs.swap(index="SOFR", position="receive"), "USD", SWAP * DOLLAR, -1),
    "amortising": (jobs.swap(notional_schedule=f"{day(917)}:500000"), "EUR", 0.75 * SWAP, 1),
    "fra": (jobs.fra(), "EUR", 1e6 * duration(271, 453), 1),
    "basis": (jobs.basis_swap(), "EURIBOR3M:EURIBOR6M", SWAP, 1),
    "forward": (jobs.fx_forward(), "EURUSD", 1.15e6 * DOLLAR, 1),
    "cross": (jobs.fx_forward(pair="USDGBP", strike=0.8), "GBPUSD", 0.8e6 / 0.85, -1),
    "ndf": (jobs.ndf(), "EURUSD", 1.15e6 * DOLLAR, 1),
    "cross-currency": (jobs.cross_currency_swap(notional2=1.2e6), "EURUSD", 1.2e6 * DOLLAR, -1),
    "resetting": (jobs.cross_currency_swap(notional2=1.2e6, resetting_leg="second"), "EURUSD", 1e6, -1),
    "cash": (jobs.cash_flow(), "EUR", 1e6 * duration(0, 731), -1),
    "foreign cash": (jobs.cash_flow(currency="USD"), "EURUSD", 1e6 * DOLLAR, -1),
    "call": (jobs.fx_option(), "EURUSD", 1.15e6 * DOLLAR, CALL),
    "american put": (jobs.fx_option(option_type="put", exercise="american"), "EURUSD", 1.15e6 * DOLLAR, CALL - 1),
    "knock-in": (jobs.fx_option(barrier=1.3, barrier_type="up_in"), "EURUSD", 1.15e6 * DOLLAR, CALL),
    "knock-out": (jobs.fx_option(barrier=1.0, barrier_type="down_out"), "EURUSD", 1.15e6 * DOLLAR, CALL),
    "digital": (jobs.fx_option(payoff="digital"), "EURUSD", 1e7 * DOLLAR, spread_delta(1.15)),
    "one-touch": (jobs.fx_touch(), "EURUSD", 2e7 * DOLLAR, spread_delta(1.25)),
    "no-touch": (jobs.fx_touch(barrier_type="up_out"), "EURUSD", 2e7 * DOLLAR, -spread_delta(1.25)),
    "double": (jobs.fx_touch(barrier_type="double_out", barrier2=1.05), "EURUSD", 2e7 * DOLLAR, spread_delta(1.05)),
}
OPTIONS = [jobs.cap(), jobs.cap(type="floor", index="ESTR"), jobs.swaption(), jobs.swap(cap=0.03, floor=0.0)]
EVERY_TRADE = [case[0] for case in CASES.values()] + OPTIONS + [AMERICAN, FLEXI]


@pytest.mark.parametrize("name", CASES)
def test_a_trade_is_one_position(name):
    trade, hedging_set, notional, delta = CASES[name]
    rows = rows_of(trade)
    assert rows["hedging_set"].tolist() == [hedging_set]
    assert (rows["adjusted_notional"][0], rows["delta"][0]) == pytest.approx((notional, delta))
    assert rows["supervisory_factor"][0] == {3: 0.005, 6: 0.04}.get(len(hedging_set), 0.0025)


def test_every_type_cancels_against_its_opposite_on_every_date():
    held = [*EVERY_TRADE, equities.forward(), equities.option(), equities.touch(barrier=120.0, barrier_type="up_in")]
    held += [desk.forward(), desk.swap(), desk.option(), desk.asian()]
    with_capital = TRADE_TYPES.keys() - {"structured_swap", "forward_straddle"}
    assert {trade["type"] for trade in held} == with_capital, "add a trade of each new type to CASES or OPTIONS"
    opposite = {"pay": "receive", "receive": "pay", "long": "short", "short": "long"}
    trades = held + [trade | {"position": opposite[trade["position"]]} for trade in held]
    model = jobs.job_inputs(trades)[0]["model"] | {"equity": {equities.STOCK: equities.HESTON}}
    inputs = {"market": jobs.flat_market() + equities.quotes() + desk.futures(), "equity": equities.DECLARED}
    inputs |= {"model": model | {"commodity": {"OIL": desk.SMILE}}, "commodity": desk.TERMS}
    assert method_of(trades, days=range(0, 2000, 100), **inputs).class_add_ons == pytest.approx(0.0, abs=1e-8)


def test_a_trades_positions_do_not_depend_on_the_others():
    together = rows_of(*EVERY_TRADE)
    for number in (2, 11, len(CASES), len(CASES) + 2):
        alone = rows_of(EVERY_TRADE[number])
        for column in alone.keys() - {"trade"}:
            assert together[column][together["trade"] == number].tolist() == alone[column].tolist()


def test_a_pair_nets_whichever_way_it_is_written():
    """A call on euros is a put on dollars."""
    inverse = {"pair": "USDEUR", "strike": 1 / 1.15, "notional": 1.15e6}
    trades = [jobs.fx_forward(), jobs.fx_forward(**inverse), jobs.fx_option()]
    trades.append(jobs.fx_option(**inverse, option_type="put", position="short"))
    assert ead(method_of(trades)) == pytest.approx(0.0, abs=1e-6)


def test_a_foreign_notional_is_converted_at_todays_forward():
    method = method_of([jobs.fx_forward()], days=[0, YEAR])
    assert method.shares[0, :, 0] == pytest.approx(0.04 * 1.15e6 * DOLLAR * np.exp([0.0, -0.02]))


def test_a_cap_less_a_floor_is_a_strip_of_forwards():
    cap, floor = rows_of(jobs.cap()), rows_of(jobs.cap(type="floor"))
    assert len(cap["delta"]) == 10
    assert cap["delta"] - floor["delta"] == pytest.approx(1.0)
    assert cap["adjusted_notional"].sum() == pytest.approx(SWAP)
    # The last rate fixes in 1,644 days, for 183 days.
    forward = np.expm1(0.02 * 183 / YEAR) * 360 / 183
    assert cap["delta"][-1] == pytest.approx(call_delta(forward, 0.025, 1644 / YEAR, 0.5), abs=1e-3)


def test_a_cap_whose_last_rate_has_fixed_keeps_its_replacement_cost():
    trade = jobs.cap(start="2026-09-22", end="2027-03-22")
    assert ead(method_of([trade], fixings=[("EURIBOR6M", "2026-09-18", 0.03)]), 100.0) == 140.0


def test_swaptions_days():
    bermudan = jobs.swaption(exercise="2028-12-20 2029-12-20")
    cash = jobs.swaption(exercise="2027-03-01", settlement="cash")
    table = method_of([jobs.swaption(), bermudan, cash]).positions.table
    days = [(735, 1830, 1830, 733), (735, 1830, 1830, 1098), (735, 1830, 73, 73)]
    assert table[["start", "end", "maturity", "expiry"]].tolist() == days


@pytest.mark.parametrize("strike", [0.0, -0.01])
def test_negative_rates_are_shifted(strike):
    """The lower of forward and strike goes to 0.1%. Tolerance: the swap rate is within 0.2 bp of exp(-0.5%) - 1."""
    trades = [jobs.swaption(rate=strike), jobs.swaption(rate=strike, option_type="receiver")]
    forward = np.expm1(-0.005)
    shift = 0.001 - min(forward, strike)
    delta = call_delta(forward + shift, strike + shift, 733 / YEAR, 0.5)
    rows = rows_of(*trades, market=jobs.flat_market({"EUR": -0.005}, {}))
    assert rows["delta"] == pytest.approx([delta, delta - 1.0], abs=1e-3)
    assert rows["adjusted_notional"] == pytest.approx(SWAPTION)


def test_ended_trades_have_no_position_and_need_no_market():
    ended = [jobs.fx_forward(pair="USDJPY", end=day(-3)), jobs.swap(index="TONAR", start=day(-400), end=day(-30))]
    ended.append(jobs.fx_option(barrier=1.0, barrier_type="down_out", status="knocked_out"))
    models = {"rates": {"EUR": jobs.hull_white()}}
    assert rows_of(*ended, jobs.swap(), model=models)["trade"].tolist() == [3]


def test_a_flexi_swap_s_layers_each_start_when_they_can_first_be_given_up():
    """Its first layer can go in March 2028, and the rest a year later."""
    rows = rows_of(FLEXI)
    expected = [1e6 * duration(94, 1555), 6e5 * duration(818, 1555), 4e5 * duration(453, 1555)]
    assert rows["adjusted_notional"] == pytest.approx(expected)
