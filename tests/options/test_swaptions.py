"""European and Bermudan swaptions under Hull-White: their values, and what exercise leaves behind."""

from datetime import date

import numpy as np
import pytest
import QuantLib as ql

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.options import runs, swaption_lattice
from tests.options.runs import assert_prices
from tests.pricing.peer import DAY_COUNTS, Peer, py_date, schedule

PLAIN = {"tenor": "12M", "day_count": "ACT/365F", "calendar": "none", "fixing_days": 0}
BOUNDS = [(date(year, 12, 18) - jobs.AS_OF).days for year in range(2027, 2033)]
NOTIONALS = [1e6, 1e6, 7e5, 7e5, 3e5]
DATES = [200, BOUNDS[0], BOUNDS[0] + 100, BOUNDS[2], BOUNDS[3] - 5, BOUNDS[4] + 200]


def quantlib_swaption(index, trade):
    fixed, floating = (schedule(trade["start"], trade["end"], tenor, ql.TARGET()) for tenor in ("1Y", "6M"))
    side = ql.Swap.Payer if trade["option_type"] == "payer" else ql.Swap.Receiver
    legs = fixed, trade["rate"], DAY_COUNTS["30/360"], floating, index, 0.0, index.dayCounter()
    days = [ql.DateParser.parseISO(day) for day in trade["exercise"].split()]
    exercise = ql.BermudanExercise(days) if len(days) > 1 else ql.EuropeanExercise(days[0])
    return ql.Swaption(ql.VanillaSwap(side, trade["notional"], *legs), exercise)


def values(index, trades, engine):
    swaptions = [quantlib_swaption(index, trade) for trade in trades]
    for swaption in swaptions:
        swaption.setPricingEngine(engine)
    return np.array([swaption.NPV() for swaption in swaptions])


def notice_days(start, end):
    starts = list(schedule(start, end, "1Y", ql.TARGET()))[:-1]
    return [str(py_date(ql.TARGET().advance(day, -2, ql.Days))) for day in starts]


def ladder(start, end, exercises):
    exercise = " ".join(notice_days(start, end)[:exercises])
    terms = {"start": start, "end": end, "exercise": exercise}
    return [
        jobs.swaption(**terms, rate=k, option_type=side) for k in (0.0, 0.025, 0.06) for side in ("payer", "receiver")
    ]


@pytest.mark.parametrize(("volatility", "reversion"), [(0.01, 0.03), (0.02, 0.3), (0.012, 1e-3)])
def test_europeans(volatility, reversion):
    """Reference: QuantLib's JamshidianSwaptionEngine, on a humped curve."""
    peer = Peer()
    curve, terms = (
        peer.discount["EUR"],
        [(date(2026, 12, 28), date(2028, 12, 28)), (date(2041, 3, 5), date(2061, 3, 5))],
    )
    trades = [trade for start, end in terms for trade in ladder(start, end, 1)]
    engine = ql.JamshidianSwaptionEngine(ql.HullWhite(curve, reversion, volatility), curve)
    result = runs.run_each(trades, peer.quotes, model={"rates": {"EUR": jobs.hull_white(volatility, reversion)}})
    assert_prices(result, values(ql.Euribor6M(curve), trades, engine), 1e-4)


@pytest.mark.parametrize(("volatility", "reversion", "years"), [(0.01, 0.03, 5), (0.015, 0.1, 15)])
def test_bermudans_with_a_projection_curve(volatility, reversion, years):
    """Reference: QuantLib's FdHullWhiteSwaptionEngine."""
    peer = Peer()
    index, trades = peer.index("EURIBOR6M"), ladder(date(2028, 3, 6), date(2028 + years, 3, 6), years)[2:5]
    engine = ql.FdHullWhiteSwaptionEngine(ql.HullWhite(peer.discount["EUR"], reversion, volatility), 400, 300, 0, 1e-7)
    result = runs.run_each(trades, peer.quotes, model={"rates": {"EUR": jobs.hull_white(volatility, reversion)}})
    assert_prices(result, values(index, trades, engine))


def plain_swaption(exercise, side, settlement, strike):
    terms = {"start": jobs.day(BOUNDS[0]), "end": jobs.day(BOUNDS[-1]), "index": "PLAIN", "rate": strike}
    terms["notional_schedule"] = f"{jobs.day(BOUNDS[2])}:7e5 {jobs.day(BOUNDS[4])}:3e5"
    kind = "payer" if side > 0 else "receiver"
    return jobs.swaption(**terms, exercise=runs.on(*exercise), option_type=kind, settlement=settlement)


@pytest.mark.parametrize(
    ("currency", "fx", "method", "tolerance"),
    [
        ("EUR", jobs.black_scholes(), "fdmc", 1e-3),
        ("USD", jobs.black_scholes(0.2), "fdmc", 1e-3),
        ("USD", jobs.heston(0.03, 1.0, 0.03, 0.2), "fdmc", 1e-3),
        ("EUR", jobs.black_scholes(), "sgbm", 3e-3),
    ],
    ids=["base currency", "foreign", "foreign under heston", "sgbm"],
)
def test_amortising_swaptions_and_their_exposure(currency, fx, method, tolerance):
    """Reference: `swaption_lattice`, with 0.1% of noise. Dates fall on exercise days and inside fixed coupons.

    Discounted exposure does not depend on the measure, so that a foreign one is the domestic one at today's spot.
    """
    rate, spot = jobs.ZERO_RATES[currency], 1.0 if currency == "EUR" else 1.0 / runs.SPOT
    cases = [(BOUNDS[:5], 1, "physical"), ([BOUNDS[0] - 30, BOUNDS[2] - 30], -1, "physical")]
    cases += [(BOUNDS[:5], -1, "cash"), (BOUNDS[:1], 1, "physical"), (BOUNDS[:1], -1, "cash")] * (method == "fdmc")
    result = runs.run_each(
        [plain_swaption(*case, rate) for case in cases],
        jobs.flat_market() + jobs.correlations({"USDEUR:USD": -0.6, "EUR:USD": 0.4}),
        index={"PLAIN": PLAIN | {"currency": currency}},
        model={"rates": dict.fromkeys(("EUR", "USD"), jobs.hull_white(0.015, 0.05)), "fx": {"USD": fx}},
        simulation=runs.simulation(DATES, 16384, method=method),
    )
    for number, (exercise, side, settlement) in enumerate(cases):
        reference = swaption_lattice.Swaption(BOUNDS, NOTIONALS, exercise, rate, side, rate, 0.015, 0.05)
        price, expected = (spot * each for each in reference.exposure(DATES, settlement == "physical"))
        assert result.valuations.npv[number] == pytest.approx(price, rel=tolerance)
        for column, figures in zip(("discounted_ee", "discounted_ene"), expected, strict=True):
            rows = profile(result, runs.name(number))
            assert_agrees(rows, column, figures, noise=0.015 * price, reference_error=1e-3 * price)


@pytest.mark.parametrize(
    "terms",
    [{}, {"index": "SONIA", "spread": 0.002}, {"index": "SOFR", "lookback": 2}],
    ids=["term", "overnight", "lagged overnight"],
)
def test_a_payer_less_a_receiver_is_the_swap_on_every_path(terms):
    """Identity, before exercise and after it."""
    dates = {"start": date(2028, 12, 22), "end": date(2031, 12, 22), "rate": 0.03} | terms
    payer = jobs.swaption(**dates, exercise="2028-12-15")
    trades = [payer, payer | {"option_type": "receiver", "position": "short"}, jobs.swap(**dates, position="receive")]
    result = jobs.run_job(trades, simulation={"paths": 1024, "dates": "5M"})
    assert result.valuations.npv[:2].abs().min() > 1000.0
    assert result.profiles[["ee", "ene", "pfe"]].to_numpy().max() < 1.0


@pytest.mark.parametrize("method", ["fdmc", "sgbm"])
@pytest.mark.parametrize("rates", [jobs.DETERMINISTIC, jobs.hull_white(0.0)], ids=["deterministic", "volatility 0"])
def test_without_volatility_the_best_swap_is_entered(rates, method):
    """Identity. EUR rates rise, so that the payer waits for its second date, and a low receiver is never exercised."""
    end, rate = date(2031, 12, 22), 0.005
    exercise = {"start": date(2027, 12, 22), "end": end, "exercise": "2027-12-20 2028-12-20 2029-12-20"}
    swaps = [jobs.swap(start=date(year, 12, 22), end=end, rate=0.0165) for year in (2027, 2028, 2029)]
    trades = [jobs.swaption(**exercise, rate=0.0165), jobs.swaption(**exercise, rate=rate, option_type="receiver")]
    simulation = {"paths": 32, "dates": "7M", "method": method}
    result = runs.run_each(
        trades + swaps, runs.sloped_market({}), model={"rates": {"EUR": rates}}, simulation=simulation
    )
    payer, receiver, *entered = runs.by_trade(result, "discounted_value")
    assert np.argmax([each[0] for each in entered]) > 0
    assert payer == pytest.approx(max(entered, key=lambda each: each[0]), abs=0.05)
    assert receiver == pytest.approx(0.0, abs=0.05)
