"""A roll of the day on unchanged quotes. References are by hand, on flat curves."""

import math
from datetime import date

import pytest

from tests.explaining.checks import SETS, column, explained, market, stored
from tests.jobs import AS_OF, DETERMINISTIC, cap, cash_flow, day, fx_forward, fx_option, ndf, swap, swaption
from tests.notes.products import AMERICAN, FLEXI, INVERSE, STRADDLE, note

LATER = day(5)  # Wednesday, 23 December
SEASONED = {"start": date(2025, 12, 22), "end": date(2029, 12, 22)}
FIXED = [("EURIBOR6M", date(2026, 6, 18), 0.03), ("EURIBOR6M", AS_OF, 0.025)]


def test_a_known_coupon_is_the_cash_flow_and_time_earns_the_rate(store):
    """On a flat curve every value grows at its rate, and what was paid a day ago has missed that day."""
    book, coupon = [swap(**SEASONED)], 1e6 * (0.03 * 183 / 360 - 0.02)
    old, new = store(book, fixings=FIXED), store(book, fixings=FIXED[1:], as_of=LATER)
    explanation = explained(old, new)
    npv = column(explanation, "npv")
    assert npv["cash_flows"] == pytest.approx(-coupon)
    grown = stored(old, "npv") * math.expm1(0.02 * 5 / 365) - coupon * math.expm1(0.02 / 365)
    assert npv["time"] == pytest.approx(grown)
    assert explanation.cash_flows.to_numpy().tolist() == [
        ["T000", "A", "2026-12-22", "EUR", *[pytest.approx(coupon)] * 2]
    ]
    assert "fixings" not in npv
    assert explanation.warnings == []


def test_a_fixing_counts_for_its_surprise(store):
    book = [swap()]
    explanation = explained(store(book), store(book, fixings=[("EURIBOR6M", AS_OF, 0.03)], as_of=LATER))
    surprise = 1e6 * (0.03 * 182 / 360 - math.expm1(0.02 * 182 / 365))
    assert column(explanation, "npv")["fixings"] == pytest.approx(surprise * math.exp(-0.02 * 181 / 365))
    assert abs(column(explanation, "npv")["time"]) < 1.0


def test_a_trade_that_pays_and_leaves_the_file_is_a_cash_flow_and_not_an_ended_trade(store):
    kept = swap(trade_id="kept", netting_set="B", start=date(2027, 3, 1))
    old = store([cash_flow(currency="USD", end=day(3)), kept], market(), SETS)
    explanation = explained(old, store([kept], market()[:1] + market()[-2:], SETS[1:], as_of=LATER))
    assert column(explanation, "npv", "A")["cash_flows"] == pytest.approx(-1e6 / 1.1)
    assert column(explanation, "cva", "A")["cash_flows"] == pytest.approx(-stored(old, "cva", "A"))
    assert "ended_trades" not in column(explanation, "npv")


def test_flows_that_fix_between_the_days_are_paid_at_their_fixings(store):
    days = [date(2026, 12, d) for d in (17, 18, 21)]
    overnight = swap(index="ESTR", start=days[0], end=date(2026, 12, 22), rate=0.0)
    book = [overnight, ndf(end=LATER), cap(**SEASONED), cap(**SEASONED, strike=0.04)]
    fixings = [("ESTR", each, 0.02) for each in days] + [("EURUSD", days[2], 1.12), *FIXED]
    old = store(book, fixings=[each for each in fixings if each[1] <= AS_OF])
    paid = explained(old, store(book, fixings=fixings, as_of=LATER)).cash_flows.set_index("trade_id").value
    growth = math.prod(1 + 0.02 * length / 360 for length in (1, 3, 1))
    assert paid.to_dict() == pytest.approx(
        {"T000": 1e6 * (growth - 1), "T001": 1e6 * (1 - 1.15 / 1.12), "T002": 5e3 * 183 / 360}
    )

    (warning,) = explained(old, store(book, fixings=FIXED, as_of=LATER)).warnings
    assert "ESTR of 2026-12-21, USDEUR of 2026-12-21" in warning


def test_expiries_exercises_and_breaks_stay_out_of_time(store):
    exercised = swaption(exercise="2026-12-21", start=LATER, rate=0.01, netting_set="B")
    book = [fx_option(end=day(3), strike=1.0), exercised, fx_forward(break_date=day(4))]
    old = store(book, market(), SETS)
    fixings = [("EURIBOR6M", day(3), 0.02)]
    new = store([book[0], exercised | {"status": "exercised"}], market(), SETS, fixings=fixings, as_of=LATER)
    explanation = explained(old, new)
    values = explanation.changed_trades.set_index("trade_id")
    assert values.step.tolist() == ["exercises", "exercises", "ended_trades"]
    for name, trade in (("A", "T000"), ("B", "T001")):
        assert column(explanation, "npv", name)["exercises"] == pytest.approx(values.new[trade] - values.old[trade])
    assert column(explanation, "npv")["ended_trades"] == pytest.approx(-values.old["T002"])
    assert column(explanation, "npv").get("time", 0.0) == 0.0


@pytest.mark.parametrize(
    "keys",
    [
        {"simulation": {"method": "decomposition"}},
        {"own_name": "Us", "xva": {"view": "counterparty", "first_to_default": True}, "capital": {}},
        {"real_world": {"rates": {"EUR": {"drift": 0.01}}}, "wrong_way": {"CP_A": {"fx_jumps": {"USD": -0.2}}}},
    ],
    ids=["decomposition", "mirrored", "dynamics"],
)
def test_nothing_is_left_over_under_other_settings(store, keys):
    book = [swap(**SEASONED), fx_forward(end=day(3)), fx_forward(netting_set="B")]
    old, new = (store(book, fixings=FIXED, as_of=each, **keys) for each in (AS_OF, LATER))
    paid = 1e6 * (0.03 * 183 / 360 - 0.02) + 1e6 * (1 - 1.15 / 1.1)
    assert column(explained(old, new), "npv")["cash_flows"] == pytest.approx(paid if "xva" in keys else -paid)


def test_a_listed_date_that_has_passed_is_dropped(store):
    book, dates = [fx_forward()], [day(3), day(400), day(800)]
    old, new = store(book, simulation={"dates": dates}), store(book, simulation={"dates": dates[1:]}, as_of=LATER)
    assert list(column(explained(old, new), "npv")) == ["time"]


def test_dates_that_cross_a_payment_are_not_the_effect_of_time(store):
    """A certain payment's CVA is its value times the chance of default by the last date before it, under `end`."""
    book, keys = [cash_flow(end=day(733))], {"xva": {"integration": "end"}, "model": {"rates": {"EUR": DETERMINISTIC}}}
    old, new = store(book, **keys), store(book, as_of=LATER, **keys)

    def cva(paid, last):
        return 0.6e6 * math.exp(-0.02 * paid / 365) * -math.expm1(-0.02 * last / 365)

    expected = {"time": cva(728, 726) - cva(733, 731), "simulation": cva(728, 365) - cva(728, 726)}
    assert column(explained(old, new), "cva") == pytest.approx(expected)


def test_a_structured_trade_passes_the_days_in_a_step_of_its_own(store):
    """Its quotes' effect is told apart as any trade's is."""
    book = [note(**INVERSE, target=0.05), STRADDLE, AMERICAN, FLEXI]
    old, new = store(book), store(book, market(eur=0.021), SETS[:1], as_of=LATER)
    npv, moved = column(explained(old, new), "npv"), store(book, market(eur=0.021), SETS[:1])
    assert npv["rates EUR"] == pytest.approx(stored(moved, "npv") - stored(old, "npv"))
    assert 0.0 < abs(npv["structured_trades"]) < 0.2 * abs(npv["rates EUR"])
