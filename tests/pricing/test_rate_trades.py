"""Today's values of trades in one currency. Reference: QuantLib's legs and FRA, to 1e-11 of the notional."""

from datetime import date

import pytest
import QuantLib as ql

from grid import InputError
from tests import jobs
from tests.pricing.peer import SPOTS, Peer, fixed_leg, floating_leg, py_date, ql_date, schedule

TARGET, UK = ql.TARGET(), ql.UnitedKingdom()
# Calendar, floating frequency, fixed frequency and day count, payment lag.
CONVENTIONS = {
    "EURIBOR1M": (TARGET, "1M", "1Y", "30/360", 0),
    "EURIBOR3M": (TARGET, "3M", "1Y", "30/360", 0),
    "EURIBOR6M": (TARGET, "6M", "1Y", "30/360", 0),
    "EURIBOR12M": (TARGET, "1Y", "1Y", "30/360", 0),
    "GBPLIBOR6M": (UK, "6M", "6M", "ACT/365F", 0),
    "ESTR": (TARGET, "1Y", "1Y", "ACT/360", 1),
    "SOFR": (ql.UnitedStates(ql.UnitedStates.SOFR), "1Y", "1Y", "ACT/360", 2),
    "SONIA": (UK, "1Y", "1Y", "ACT/365F", 0),
    "TONAR": (ql.Japan(), "1Y", "1Y", "ACT/365F", 2),
    "SARON": (ql.Switzerland(), "1Y", "1Y", "ACT/360", 2),
}
RUNNING, FORWARD = (date(2025, 3, 17), date(2032, 3, 17)), (date(2028, 1, 31), date(2035, 7, 31))
FRIDAY, SUNDAY, CHRISTMAS = jobs.AS_OF, date(2026, 12, 20), date(2026, 12, 25)


def close(expected):
    return pytest.approx(expected, abs=1e-5, rel=0.0)


def payer_swap(peer, name, start, end, *, spread=0.0, lag=None, rolls=None, **overnight):
    holidays, floating, fixed, day_count, usual_lag = CONVENTIONS[name]
    index, lag = peer.index(name), usual_lag if lag is None else lag
    dates = [schedule(start, end, tenor, holidays, **(rolls or {})) for tenor in (floating, fixed)]
    received = floating_leg(dates[0], index, spread, lag=lag, **overnight)
    currency = index.currency().code()
    return peer.value(currency, received) - peer.value(currency, fixed_leg(dates[1], 0.02, day_count, lag=lag))


@pytest.mark.parametrize("name", CONVENTIONS)
@pytest.mark.parametrize(("start", "end"), [RUNNING, FORWARD])
@pytest.mark.parametrize("shift", [0.0, -0.05])
def test_swap_under_market_conventions(name, start, end, shift):
    peer = Peer(shift=shift)
    expected = payer_swap(peer, name, start, end, spread=0.0015)
    assert peer.ours(jobs.swap(index=name, start=start, end=end, spread=0.0015)) == close(expected)


@pytest.mark.parametrize(
    ("name", "holidays", "floating", "day_count"),
    [
        ("USDLIBOR3M", ql.UnitedStates(ql.UnitedStates.Settlement), "3M", "30/360"),
        ("JPYLIBOR6M", ql.Japan(), "6M", "ACT/365F"),
    ],
)
def test_libor_swap_fixes_in_london_and_rolls_on_both_calendars(name, holidays, floating, day_count):
    """Each rate is projected over its coupon's own period, which QuantLib's can miss by a day: so by hand."""
    peer, joined = Peer(), ql.JointCalendar(holidays, UK)
    index, (start, end) = peer.index(name), (date(2026, 11, 27), date(2031, 5, 27))
    first, *later = map(ql.as_floating_rate_coupon, floating_leg(schedule(start, end, floating, joined), index))
    curve = index.forwardingTermStructure()
    amounts = [1e6 * (curve.discount(c.accrualStartDate()) / curve.discount(c.accrualEndDate()) - 1) for c in later]
    received = [first, *(ql.SimpleCashFlow(amount, c.date()) for amount, c in zip(amounts, later, strict=True))]
    paid = fixed_leg(schedule(start, end, "6M", joined), 0.02, day_count)
    expected = peer.value(name[:3], received) - peer.value(name[:3], paid)
    assert peer.ours(jobs.swap(index=name, start=start, end=end)) == close(expected)


@pytest.mark.parametrize("name", ["EURIBOR6M", "ESTR", "SOFR"])
@pytest.mark.parametrize("fixed_today", [False, True])
@pytest.mark.parametrize("as_of", [FRIDAY, SUNDAY, CHRISTMAS])
@pytest.mark.parametrize("offset", [-3, -1, 0, 4])
def test_swap_whose_coupon_rolls_near_as_of(name, fixed_today, as_of, offset):
    """Between them the cases have a coupon that ends, is paid, fixes or starts on as_of, which may be a holiday."""
    peer, roll = Peer(as_of, fixed_today=fixed_today), jobs.day(offset, as_of)
    start, end = roll.replace(year=2024), roll.replace(year=2029)
    expected = payer_swap(peer, name, start, end)
    assert peer.ours(jobs.swap(index=name, start=start, end=end)) == close(expected)


@pytest.mark.parametrize("name", ["SOFR", "SONIA"])
@pytest.mark.parametrize("shifted", [False, True])
@pytest.mark.parametrize(("as_of", "fixed_today"), [(FRIDAY, False), (FRIDAY, True), (SUNDAY, False)])
@pytest.mark.parametrize("start", [RUNNING[0], date(2025, 12, 22), date(2026, 12, 23), FORWARD[0]])
def test_overnight_swap_with_a_lookback(name, shifted, as_of, fixed_today, start):
    peer, end = Peer(as_of, fixed_today=fixed_today), start.replace(year=2031)
    expected = payer_swap(peer, name, start, end, spread=0.001, lookbackDays=5, applyObservationShift=shifted)
    trade = jobs.swap(index=name, start=start, end=end, spread=0.001, lookback=5, observation_shift=shifted)
    assert peer.ours(trade) == close(expected)


@pytest.mark.parametrize("name", ["EURIBOR3M", "SOFR"])
@pytest.mark.parametrize("lag", [0, 10])
def test_payment_lag(name, lag):
    peer, start, end = Peer(), date(2025, 12, 10), date(2030, 12, 10)
    expected = payer_swap(peer, name, start, end, lag=lag)
    assert peer.ours(jobs.swap(index=name, start=start, end=end, payment_lag=lag)) == close(expected)


@pytest.mark.parametrize(
    ("terms", "rolls"),
    [
        ({"stub": "short_front"}, {}),
        ({"stub": "short_back"}, {"backward": False}),
        ({"stub": "long_front"}, {"first": date(2028, 4, 30)}),
        ({"stub": "long_back"}, {"backward": False, "next_to_last": date(2030, 2, 28)}),
        ({"stub": "short_back", "end_of_month": True}, {"backward": False, "end_of_month": True}),
    ],
)
@pytest.mark.parametrize("name", ["EURIBOR12M", "ESTR"])
def test_stubs(name, terms, rolls):
    peer, start, end = Peer(), date(2027, 2, 28), date(2031, 4, 30)
    expected = payer_swap(peer, name, start, end, rolls=rolls)
    assert peer.ours(jobs.swap(index=name, start=start, end=end, **terms)) == close(expected)


@pytest.mark.parametrize("day_count", ["ACT/360", "ACT/365F", "ACT/ACT", "30/360", "30E/360"])
def test_receiver_swap_with_frequencies_of_its_own(day_count):
    peer = Peer()
    received = fixed_leg(schedule(*FORWARD, "6M", TARGET), -0.004, day_count, lag=1)
    paid = floating_leg(schedule(*FORWARD, "3M", TARGET), peer.index("ESTR"), lag=1)
    terms = {"fixed_frequency": "semiannual", "fixed_day_count": day_count, "float_frequency": "quarterly"}
    trade = jobs.swap(position="receive", index="ESTR", start=FORWARD[0], end=FORWARD[1], rate=-0.004, **terms)
    assert peer.ours(trade) == close(peer.value("EUR", received) - peer.value("EUR", paid))


@pytest.mark.parametrize(
    "steps",
    [
        "2026-07-31:8e5 2027-07-31:5e5 2028-07-31:0 2029-07-31:9e5",
        "2026-07-31:8e5 2027-07-30:5e5 2028-07-31:0 2029-07-31:9e5",  # 31 July 2027 is a Saturday
    ],
)
def test_amortising_swap_with_written_or_adjusted_dates(steps):
    peer, dates, yearly = Peer(), (date(2025, 7, 31), date(2030, 7, 31)), [1e6, 8e5, 5e5, 0.0, 9e5]
    halves = [notional for notional in yearly for _ in range(2)]
    received = floating_leg(schedule(*dates, "6M", TARGET), peer.index("EURIBOR6M"), notionals=halves)
    paid = fixed_leg(schedule(*dates, "1Y", TARGET), 0.02, "30/360", yearly)
    trade = jobs.swap(start=dates[0], end=dates[1], notional_schedule=steps)
    assert peer.ours(trade) == close(peer.value("EUR", received) - peer.value("EUR", paid))


@pytest.mark.parametrize("fixed_today", [False, True])
@pytest.mark.parametrize("shift", [0.0, -0.05])
@pytest.mark.parametrize("start", [date(2026, 12, 21), date(2026, 12, 22), date(2028, 3, 15)])
def test_fra(start, shift, fixed_today):
    """It fixed yesterday, fixes today, or fixes later."""
    peer = Peer(shift=shift, fixed_today=fixed_today)
    theirs = ql.ForwardRateAgreement(
        peer.index("EURIBOR6M"), ql_date(start), ql.Position.Long, 0.015, 1e6, peer.discount["EUR"]
    )
    end = py_date(ql_date(start) + ql.Period("6M"))
    assert peer.ours(jobs.fra(start=start, end=end, rate=0.015)) == close(theirs.NPV())
    assert peer.ours(jobs.fra(start=start, end=end, rate=0.015, position="receive")) == close(-theirs.NPV())


@pytest.mark.parametrize("second", ["EURIBOR3M", "ESTR"])
@pytest.mark.parametrize(("start", "end"), [RUNNING, FORWARD])
def test_basis_swap(second, start, end):
    peer, (_, tenor, _, _, lag) = Peer(), CONVENTIONS[second]
    paid = floating_leg(schedule(start, end, "6M", TARGET), peer.index("EURIBOR6M"), -0.001)
    received = floating_leg(schedule(start, end, tenor, TARGET), peer.index(second), 0.002, lag=lag)
    trade = jobs.basis_swap(start=start, end=end, index2=second, spread=-0.001, spread2=0.002)
    assert peer.ours(trade) == close(peer.value("EUR", received) - peer.value("EUR", paid))


@pytest.mark.parametrize("tenor", ["3M", "1D"])
def test_swap_on_a_jobs_own_index(tenor):
    peer, holidays, day_count, euro = Peer(), ql.Sweden(), ql.Actual365Fixed(), ql.EURCurrency()
    if tenor == "1D":
        index = peer.index("OWN1", lambda curve: ql.OvernightIndex("OWN1", 0, euro, holidays, day_count, curve))
    else:
        terms = ("OWN1", ql.Period(tenor), 1, euro, holidays, ql.ModifiedFollowing, False, day_count)
        index = peer.index("OWN1", lambda curve: ql.IborIndex(*terms, curve))
    dates = schedule(*RUNNING, "1Y" if tenor == "1D" else tenor, holidays)
    expected = peer.value("EUR", floating_leg(dates, index)) - peer.value("EUR", fixed_leg(dates, 0.02, "ACT/365F"))
    own = {"currency": "EUR", "tenor": tenor, "day_count": "ACT/365F", "calendar": "SE", "fixing_days": 1}
    assert peer.ours(jobs.swap(index="OWN1", start=RUNNING[0], end=RUNNING[1]), index={"OWN1": own}) == close(expected)


@pytest.mark.parametrize("days", [-1, 0, 1, 1000, 20000])
def test_cash_flow_counts_only_after_as_of(days):
    """The last is beyond the curve's pillars, where QuantLib too holds the last forward rate."""
    peer, when = Peer(), jobs.day(days)
    expected = -1e6 * SPOTS["GBP"] * peer.discount["GBP"].discount(ql_date(when)) if days > 0 else 0.0
    assert peer.ours(jobs.cash_flow(position="pay", currency="GBP", end=when)) == close(expected)


@pytest.mark.parametrize(
    ("trade", "cause"),
    [
        (jobs.swap(index="ESTR", fixing_days=0), "term indices only"),
        (jobs.swap(index="ESTR", roll="unadjusted"), "cannot be unadjusted"),
        (jobs.basis_swap(index="ESTR", lookback2=2), "lookback2 does not apply"),
        (jobs.cross_currency_swap(rate=0.02, fixed_day_count2="ACT/360"), "fixed_day_count2 does not apply"),
        (jobs.cross_currency_swap(reset_days=0), "no leg resets"),
    ],
)
def test_a_column_that_no_leg_would_use_is_refused(trade, cause):
    with pytest.raises(InputError, match=cause):
        jobs.make_job([trade])
