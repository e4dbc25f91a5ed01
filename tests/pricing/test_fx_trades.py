"""Today's values of trades in two currencies. Reference: QuantLib's legs, with conversions by hand."""

from datetime import date
from itertools import pairwise

import pytest
import QuantLib as ql

from tests import jobs
from tests.pricing.peer import SPOTS, Peer, fixed_leg, floating_leg, py_date, schedule

JOINED = ql.JointCalendar(ql.TARGET(), ql.UnitedStates(ql.UnitedStates.SOFR))
END = date(2029, 6, 18)


def close(expected):
    return pytest.approx(expected, abs=1e-5, rel=0.0)


def with_exchanges(peer, currency, leg):
    """The leg's value, with each period's notional lent at its start and repaid at its end."""
    total = peer.value(currency, leg)
    for coupon in map(ql.as_coupon, leg):
        lent, repaid = (peer.factor(currency, py_date(d)) for d in (coupon.accrualStartDate(), coupon.accrualEndDate()))
        total += coupon.nominal() * (repaid - lent)
    return total


@pytest.mark.parametrize(("pair", "strike"), [("EURUSD", 1.15), ("USDEUR", 0.8), ("GBPJPY", 170.0)])
@pytest.mark.parametrize(("position", "sign"), [("long", 1), ("short", -1)])
def test_fx_forward(pair, strike, position, sign):
    peer, sunday = Peer(), date(2029, 6, 17)
    expected = sign * 1e6 * (peer.factor(pair[:3], sunday) - strike * peer.factor(pair[3:], sunday))
    assert peer.ours(jobs.fx_forward(pair=pair, strike=strike, end=sunday, position=position)) == close(expected)


def ndf_value(peer, settled, rate, end):
    return 1e6 * (rate - 1.15) / (rate if settled == "EUR" else 1.0) * peer.factor(settled, end)


@pytest.mark.parametrize("settled", ["EUR", "USD"])
@pytest.mark.parametrize("terms", [{}, {"fixing_date": date(2029, 5, 25)}])
def test_ndf_before_its_fixing(settled, terms):
    peer, fixing = Peer(), terms.get("fixing_date", date(2029, 6, 14))
    expected = ndf_value(peer, settled, peer.factor("EUR", fixing) / peer.factor("USD", fixing), END)
    assert peer.ours(jobs.ndf(settlement_currency=settled, end=END, **terms)) == close(expected)


@pytest.mark.parametrize("settled", ["EUR", "USD"])
@pytest.mark.parametrize(
    ("days", "fixing", "rate"),
    [(-1, ("EURUSD", 1.25), 1.25), (-1, ("USDEUR", 0.8), 1.25), (0, ("EURUSD", 1.25), 1.25), (0, None, 1.1)],
)
def test_ndf_on_or_after_its_fixing(settled, days, fixing, rate):
    peer, end = Peer(), jobs.day(4)
    peer.fixings += [(fixing[0], jobs.day(days), fixing[1])] if fixing else []
    trade = jobs.ndf(settlement_currency=settled, end=end, fixing_date=jobs.day(days))
    assert peer.ours(trade) == close(ndf_value(peer, settled, rate, end))


@pytest.mark.parametrize("start", [date(2025, 6, 18), date(2027, 6, 18)])
@pytest.mark.parametrize("fixed", [(False, False), (True, False), (True, True)])
@pytest.mark.parametrize("amortises", [False, True])
def test_cross_currency_swap(start, fixed, amortises):
    peer, end, terms = Peer(), start.replace(year=start.year + 4), {}
    yearly = [1e6, 7e5, 7e5, 2e5] if amortises else [1e6] * 4
    annual, dollars = schedule(start, end, "1Y", JOINED), [1.1 * notional for notional in yearly]
    if fixed[0]:
        paid, terms["rate"] = fixed_leg(annual, 0.021, "30/360", yearly), 0.021
    else:
        quarters, terms["spread"] = [notional for notional in yearly for _ in range(4)], -0.002
        paid = floating_leg(schedule(start, end, "3M", JOINED), peer.index("EURIBOR3M"), -0.002, quarters)
    if fixed[1]:
        received, terms["rate2"] = fixed_leg(annual, 0.043, "ACT/360", dollars, lag=2), 0.043
    else:
        received, terms["spread2"] = floating_leg(annual, peer.index("SOFR"), 0.001, dollars, lag=2), 0.001
    for column, notionals in (("notional_schedule", yearly), ("notional_schedule2", dollars))[: 2 * amortises]:
        terms[column] = " ".join(f"{start.replace(year=start.year + y)}:{notionals[y]}" for y in (1, 3))
    expected = with_exchanges(peer, "USD", received) - with_exchanges(peer, "EUR", paid)
    assert peer.ours(jobs.cross_currency_swap(start=start, end=end, **terms)) == close(expected)


@pytest.mark.parametrize("start", [date(2025, 6, 18), date(2025, 12, 21), date(2025, 12, 22), date(2027, 6, 18)])
@pytest.mark.parametrize("resetting", ["first", "second"])
def test_cross_currency_swap_with_a_resetting_notional(start, resetting):
    """After the first period it is the other notional at the FX fixing, or forward rate, of two days earlier."""
    peer, end = Peer(), start.replace(year=start.year + 4)
    dates = schedule(start, end, "3M", JOINED)
    rates = []  # of EURUSD
    for period_start, _ in list(pairwise(dates))[1:]:
        fixing = py_date(JOINED.advance(period_start, -2, ql.Days))
        if fixing < peer.as_of:
            rates.append(1.2 + 0.01 * len(rates))
            peer.fixings.append(("EURUSD", fixing, rates[-1]))
        else:
            rates.append((peer.factor("EUR", fixing) or 1.0) / (peer.factor("USD", fixing) or SPOTS["USD"]))
    euros = [1e6] + [1.1e6 / rate for rate in rates if resetting == "first"]
    dollars = [1.1e6] + [1e6 * rate for rate in rates if resetting == "second"]
    paid = floating_leg(dates, peer.index("EURIBOR3M"), -0.002, euros)
    received = floating_leg(dates, peer.index("SOFR"), 0.001, dollars, lag=2)
    terms = {"spread": -0.002, "spread2": 0.001, "float_frequency": "3M", "resetting_leg": resetting}
    expected = with_exchanges(peer, "USD", received) - with_exchanges(peer, "EUR", paid)
    assert peer.ours(jobs.cross_currency_swap(start=start, end=end, **terms)) == close(expected)


@pytest.mark.parametrize("spots", [{"EURUSD": 1.1, "USDJPY": 150.0}, {"USDEUR": 1 / 1.1, "JPYUSD": 1 / 150.0}])
@pytest.mark.parametrize(("base", "yen"), [("EUR", 1 / 165.0), ("USD", 1 / 150.0), ("JPY", 1.0)])
def test_spots_cross_in_either_direction(spots, base, yen):
    market = jobs.flat_market(dict.fromkeys(("EUR", "USD", "JPY"), 0.0), spots)
    result = jobs.run_job([jobs.cash_flow(currency="JPY")], market, base_currency=base)
    assert result.valuations.npv[0] == close(1e6 * yen)
