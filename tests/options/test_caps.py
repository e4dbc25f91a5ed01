"""Caps, floors and collared coupons under Hull-White."""

import math
from datetime import date

import numpy as np
import pytest
import QuantLib as ql
from scipy import integrate, stats

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.options import runs
from tests.options.runs import assert_prices
from tests.pricing.peer import Peer, floating_leg, py_date, ql_date, schedule

RUNNING = {"start": date(2026, 3, 17), "end": date(2030, 3, 17)}


def black_call(forward, strike, deviation):
    return stats.norm.cdf(math.log(forward / strike) / deviation + np.array([0.5, -0.5]) * deviation) @ [
        forward,
        -strike,
    ]


@pytest.mark.parametrize("dates", [RUNNING, {"start": date(2028, 1, 10), "end": date(2048, 1, 10)}])
def test_term_caps_and_floors(dates):
    """Reference: QuantLib's AnalyticCapFloorEngine. It lets a rate move until its period starts, as this index does."""
    peer = Peer()
    curve = peer.discount["EUR"]
    conventions = ql.Period("6M"), 0, ql.EURCurrency(), ql.TARGET(), ql.ModifiedFollowing, False, ql.Actual360()
    index, fixing = ql.IborIndex("SAMEDAY6M", *conventions, curve), date(2026, 9, 17)
    index.addFixing(ql_date(fixing), 0.03)
    leg, trades, expected = floating_leg(schedule(*dates.values(), "6M", ql.TARGET()), index), [], []
    for strike in (-0.005, 0.025, 0.06):
        for kind, make in (("cap", ql.Cap), ("floor", ql.Floor)):
            priced = make([flow for flow in leg if py_date(flow.date()) > jobs.AS_OF], [strike])
            priced.setPricingEngine(ql.AnalyticCapFloorEngine(ql.HullWhite(curve, 0.03, 0.01), curve))
            trades.append(jobs.cap(type=kind, strike=strike, index="SAMEDAY6M", **dates))
            expected.append(priced.NPV())
    own = {"currency": "EUR", "tenor": "6M", "day_count": "ACT/360", "calendar": "TARGET", "fixing_days": 0}
    result = runs.run_each(trades, peer.quotes, fixings=[("SAMEDAY6M", fixing, 0.03)], index={"SAMEDAY6M": own})
    assert_prices(result, expected, 1e-6)


def test_a_caplet_stops_moving_when_it_fixes():
    """Reference: Black's formula on 1 + tau L, which fixes six days before its period, over Easter."""
    start, end, strike = date(2027, 3, 30), date(2027, 9, 30), 0.02
    first, last, fixing = ((each - jobs.AS_OF).days / 365 for each in (start, end, date(2027, 3, 24)))
    deviation = (
        0.01 * (math.exp(-0.03 * first) - math.exp(-0.03 * last)) / 0.03 * math.sqrt(math.expm1(0.06 * fixing) / 0.06)
    )
    growth, hurdle = math.exp(0.02 * (last - first)), 1.0 + strike * (end - start).days / 360
    expected = 1e6 * math.exp(-0.02 * last) * black_call(growth, hurdle, deviation)
    assert_prices(runs.run_each([jobs.cap(start=start, end=end, strike=strike)]), [expected], 1e-6)


@pytest.mark.parametrize("start", [date(2026, 3, 17), date(2028, 3, 17)], ids=["running", "forward"])
def test_an_overnight_caplet(start):
    """Reference: Black's formula on the compounded growth, whose volatility fades through its period."""
    peer, end = Peer(), start.replace(year=start.year + 1)
    coupon = floating_leg(schedule(start, end, "1Y", ql.UnitedKingdom()), peer.index("SONIA"))[0]
    first, last = (
        max((py_date(d) - jobs.AS_OF).days, 0) / 365 for d in (ql.as_coupon(coupon).accrualStartDate(), coupon.date())
    )

    def loading(t):
        return 0.01 * (math.exp(-0.03 * max(first - t, 0.0)) - math.exp(-0.03 * (last - t))) / 0.03

    deviation = math.sqrt(integrate.quad(lambda t: loading(t) ** 2, 0.0, last, points=[first])[0])
    growth, strike = 1.0 + coupon.amount() / 1e6, 1.0 + 0.037 * ql.as_coupon(coupon).accrualPeriod()
    expected = 1e6 * peer.factor("GBP", py_date(coupon.date())) * black_call(growth, strike, deviation)
    trade = jobs.cap(index="SONIA", start=start, end=end, strike=0.037)
    assert expected > 100.0
    assert peer.ours(trade) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize(
    ("terms", "strike"),
    [({"index": "EURIBOR6M"}, 0.022), ({"index": "SONIA"}, 0.037), ({"index": "SOFR", "lookback": 2}, 0.042)],
    ids=["term", "overnight", "lagged overnight"],
)
def test_parities_hold_on_every_path(terms, strike):
    """Identities: a cap less a floor is the swap, and a collar whose limits meet makes the coupon fixed.

    Before it fixes, a swap's delayed coupon leaves out the delay's convexity, which an option's claim keeps.
    """
    peer = Peer()
    peer.index(terms["index"])
    terms = terms | RUNNING | {"notional_schedule": "2028-03-17:6e5"}
    like_floating = {"fixed_frequency": "6M", "fixed_day_count": "ACT/360"} if terms["index"] == "EURIBOR6M" else {}
    swap, cap = jobs.swap(**terms, **like_floating, rate=strike), jobs.cap(**terms, strike=strike)
    trades = [cap, cap | {"type": "floor", "position": "short"}, swap | {"position": "receive"}]
    for position in ("pay", "receive"):
        trades.append(
            swap | {"netting_set": position, "position": position, "spread": 0.003, "cap": strike, "floor": strike}
        )
    result = jobs.run_job(trades, peer.quotes, fixings=peer.fixings, simulation={"paths": 512, "dates": "5M"})
    assert result.valuations.npv[:2].abs().min() > 1000.0
    assert result.profiles[["ee", "ene", "pfe"]].to_numpy().max() < (10.0 if "lookback" in terms else 1e-4)


@pytest.mark.parametrize("index", ["USDLIBOR3M", "SOFR"])
def test_a_foreign_caplet_keeps_its_price_until_it_pays(index):
    """Identity: discounted EE is the price, before the rate fixes, while it does and after, under Heston FX."""
    terms = {"index": index, "start": date(2028, 3, 15), "end": date(2028, 6, 15), "strike": 0.03}
    model, simulation = runs.hybrid(USD=jobs.heston(0.04, 1.0, 0.04, 0.3)), runs.simulation([300, 480, 544], 16384)
    trades = [jobs.cap(**terms), jobs.cap(**terms, type="floor")]
    result = runs.run_each(trades, runs.sloped_market(), model=model, simulation=simulation)
    for number, npv in enumerate(result.valuations.npv):
        assert_agrees(profile(result, runs.name(number)), "discounted_ee", npv, noise=0.006 * npv)


def test_without_volatility_a_cap_is_its_intrinsic_value():
    """Identity: a swap if every forward is above the strike, and nothing if none is."""
    swap = jobs.swap(rate=0.01, fixed_frequency="6M", fixed_day_count="ACT/360")
    trades = [jobs.cap(strike=0.01), swap, jobs.cap(strike=0.03)]
    result = runs.run_each(trades, model={"rates": {"EUR": jobs.DETERMINISTIC}}, simulation={"paths": 32})
    low, swapped, high = runs.by_trade(result, "expected_value")
    assert low == pytest.approx(swapped, abs=1e-6)
    assert high == pytest.approx(0.0, abs=1e-6)
