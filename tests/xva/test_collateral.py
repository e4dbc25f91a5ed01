"""Variation margin, netting and breaks, against identities, closed forms and balances worked out by hand."""

import math
from datetime import date

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import norm

from tests import jobs
from tests.engine.checks import assert_agrees
from tests.options import runs
from tests.xva import desks
from tests.xva.desks import csa, rows

OPEN = {"threshold": "inf", "own_threshold": "inf"}


def mixed_book(model):
    trades = [jobs.swap(end=jobs.day(735)), jobs.fx_forward(), jobs.cap(end=jobs.day(735)), runs.option(400)]
    return [*trades, jobs.swaption(position="short")] if model != "heston" else trades


@pytest.mark.parametrize("model", desks.MODELS)
def test_margin_called_at_once_leaves_nothing_and_margin_never_called_changes_nothing(model):
    trades = [row | {"netting_set": name} for name in "ABC" for row in mixed_book(model)]
    sets = {"A": csa(margin_period="0D"), "B": csa(**OPEN)}
    result = desks.run(trades, sets, model=desks.MODELS[model], solver={"accuracy": 0.02})
    assert (rows(result.profiles)[["ee", "ene", "pfe"]] == 0.0).all(axis=None)
    assert (rows(result.xva)[["cva", "dva"]] == 0.0).all(axis=None)
    plain = rows(result.profiles, "C")
    assert plain.ee.max() > 1e4
    for column in ("ee", "ene", "pfe", "discounted_ee"):
        assert rows(result.profiles, "B")[column].to_numpy() == pytest.approx(plain[column], rel=1e-9, abs=1e-6)
    assert rows(result.collateral).ee_before.to_numpy() == pytest.approx(plain.ee, rel=1e-9, abs=1e-6)


def test_looking_back_leaves_the_paths_of_the_dates_alone():
    trades = [jobs.swap(), jobs.cross_currency_swap()]
    plain, margined = desks.run(trades), desks.run(trades, {"A": csa(**OPEN)})
    assert margined.profiles.pfe.to_numpy() == pytest.approx(plain.profiles.pfe, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize(("period", "days"), [("14D", 14), ("4W", 28), ("10BD", 14), ("1BD", 3)])
def test_exposure_at_zero_threshold_is_a_forward_starting_option(period, days):
    """Both dates are Mondays, well after any holiday. E[(S_t - S_L)+] = 2 N(sigma sqrt(t - L) / 2) - 1."""
    result = desks.lognormal([desks.forward()], {"A": csa(margin_period=period)}, days=(185, 304))
    expected = 1e6 * (2.0 * norm.cdf(0.1 * math.sqrt(days / 365)) - 1.0)
    for column in ("ee", "ene"):
        assert_agrees(result.profiles[1:], column, expected, noise=0.02 * expected)


def test_business_days_skip_the_base_currencys_holidays():
    job = desks.load([jobs.swap()], {"A": csa(margin_period="2BD")}, simulation={"dates": [date(2027, 3, 30)]})
    assert (date(2027, 3, 24) - jobs.AS_OF).days in job.frame.value_days  # over Easter


def test_one_way_agreements_protect_one_side():
    """With margin called at once, the other side's exposure is Black's put or call."""
    trades = [desks.forward(netting_set=name) for name in "AB"]
    result = desks.lognormal(trades, {"A": csa("call_only", "0D"), "B": csa("post_only", "0D")}, days=(365,))
    black = 1e6 * (2.0 * norm.cdf(0.1) - 1.0)
    calls, posts = rows(result.profiles)[1:], rows(result.profiles, "B")[1:]
    assert calls.ee.item() == posts.ene.item() == 0.0
    assert_agrees(calls, "ene", black, noise=100.0)
    assert_agrees(posts, "ee", black, noise=100.0)


def test_collateral_in_the_currency_of_the_debt_moves_with_it():
    trades = [desks.dollars(netting_set=name) for name in "AB"]
    result = desks.lognormal(trades, {"A": csa(collateral_currency="USD"), "B": csa()}, paths=512)
    assert rows(result.profiles)[["ee", "ene"]].max(axis=None) < 1e-6 < 1e4 < rows(result.profiles, "B").ee[1]


def test_collateral_can_bring_in_a_currency():
    """A euro debt against dollar cash: E[(1 - S_t / S_L)+] is the forward-starting put."""
    result = desks.lognormal([jobs.cash_flow()], {"A": csa(collateral_currency="USD")})
    assert_agrees(result.profiles[1:], "ee", 1e6 * (2.0 * norm.cdf(0.1 * math.sqrt(14 / 365)) - 1.0), noise=300.0)


amounts = st.integers(0, 6).map(lambda n: 1e5 * n + 1.0)


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.tuples(st.integers(1, 90), st.integers(-9, 9).filter(bool)), min_size=1, max_size=5),
    st.tuples(amounts, amounts, amounts.map(lambda x: x + 10.0), st.integers(-2, 2), st.none() | st.integers(-5, 5)),
    st.integers(1, 30),
    st.booleans(),
)
def test_balances_follow_the_agreement_day_by_day(payments, terms, period, flows_paid):
    """The reference follows the rule in the manual on a book of known payments."""
    theirs, ours, least, independent, held = (*terms[:3], 1e5 * terms[3], terms[4] and 1e5 * terms[4])
    trades = [
        jobs.cash_flow(end=jobs.day(day), notional=1e5 * abs(size), position="receive" if size > 0 else "pay")
        for day, size in payments
    ]
    agreement = csa(margin_period=f"{period}D", threshold=theirs, own_threshold=ours, minimum_transfer=least)
    agreement |= {"independent_amount": independent, "collateral_held": held, "flows_paid": flows_paid}
    days = range(0, 130, 10)
    result = desks.run(
        trades, {"A": agreement}, desks.NO_RATES, model=desks.STILL, simulation=runs.simulation(days[1:], 32)
    )

    def value(day):
        return 1e5 * sum(size for due, size in payments if due > day)

    balance, expected = None if held is None else held - independent, []
    for day in days:
        since = max(day - period, 0)
        called = max(value(since) - theirs, 0.0) - max(-value(since) - ours, 0.0)
        if balance is None or ((day >= period or held is None) and abs(called - balance) >= least):
            balance = called
        is_over = since >= max(due for due, _ in payments)
        expected.append(value(day if flows_paid else since) - (0.0 if is_over else balance + independent))
    assert result.profiles.expected_value.to_numpy() == pytest.approx(expected, abs=1e-6)
    assert result.valuations.cva.sum() == pytest.approx(result.xva.cva.item(), abs=1e-6)


def test_a_payment_that_we_make_gives_a_spike_unless_flows_stop():
    trades = [jobs.cash_flow(position="pay", end=jobs.day(95), netting_set=name) for name in "AB"]
    sets = {"A": csa(), "B": csa(flows_paid=False)}
    result = desks.run(trades, sets, desks.NO_RATES, model=desks.STILL, simulation=runs.simulation([90, 100, 110], 32))
    assert rows(result.profiles).ee.tolist() == [0.0, 0.0, 1e6, 0.0]
    assert rows(result.profiles, "B").ee.tolist() == [0.0] * 4


def falling_due(model):
    """Each pays, or can, between day 360 and day 374."""
    swap = {"start": jobs.day(4), "end": jobs.day(735), "rate": 0.0}
    trades = [
        jobs.swap(**swap),
        jobs.cross_currency_swap(end=jobs.day(369)),
        jobs.ndf(end=jobs.day(367), strike=1.3),
        jobs.cap(end=jobs.day(735), strike=0.015),
        runs.option(367),
        runs.option(367, 1.2, "put", position="short", exercise=runs.on(200, 364, 367)),
        runs.option(367, 1.0, **runs.barrier("up_out", 1.3)),
        jobs.fx_touch(end=jobs.day(367), barrier=1.2),
    ]
    swaptions = [
        jobs.swaption(exercise=runs.on(2, 184), **swap),
        jobs.swaption(exercise=runs.on(367), start=jobs.day(369), end=jobs.day(1100), settlement="cash"),
        jobs.swaption(
            exercise=runs.on(367, 549), start=jobs.day(369), end=jobs.day(1100), settlement="cash", rate=0.01
        ),
    ]
    return trades if model == "heston" else trades + swaptions


@pytest.mark.parametrize("model", desks.MODELS)
def test_value_with_unpaid_flows_is_a_martingale_over_the_margin_period(model):
    trades = [row | {"netting_set": runs.name(number)} for number, row in enumerate(falling_due(model))]
    sets = {row["netting_set"]: csa(flows_paid=False, **OPEN) for row in trades}
    more = {
        "model": desks.MODELS[model],
        "solver": {"accuracy": 0.005},
        "simulation": runs.simulation([360, 374], 4096),
    }
    unpaid = desks.run(trades, sets, **more).profiles
    paid = desks.run(trades, **more).profiles
    start, end, stopped = (
        table[table.index % 3 == k].reset_index() for table, k in ((paid, 1), (paid, 2), (unpaid, 2))
    )
    size = (start.discounted_value - end.discounted_value).abs()
    assert (size > 1500.0).all()
    noise = start.discounted_value_se.to_numpy()
    assert_agrees(
        stopped, "discounted_value", start.discounted_value, noise=0.1 * size, bias=0.02 * size, reference_error=noise
    )


def test_without_netting_a_set_adds_its_trades_own_exposures():
    book = [
        jobs.swap(),
        jobs.swap(position="receive", rate=0.025),
        jobs.fx_forward(),
        runs.option(400, position="short"),
    ]
    apart = [row | {"netting_set": f"B{number}"} for number, row in enumerate(book)]
    sets = {"A": {"netting": False}} | {row["netting_set"]: {"counterparty": "CP_B"} for row in apart}
    result = desks.run(book + apart, sets)
    gross, summed = (own for _, own in result.counterparty_profiles.groupby("counterparty"))
    for column in ("ee", "ene", "pfe", "expected_value"):
        assert gross[column].to_numpy() == pytest.approx(summed[column].to_numpy(), rel=1e-9, abs=1e-6)
    assert result.valuations.cva[:4].to_numpy() == pytest.approx(result.xva.cva[1:].to_numpy(), abs=1e-6)


def test_a_trade_leaves_its_set_on_its_break_date():
    lasting, broken = jobs.fx_forward(end=jobs.day(1500)), jobs.swap()
    trades = [lasting, broken | {"break_date": jobs.day(730)}]
    trades += [lasting | {"netting_set": "B"}, broken | {"netting_set": "B"}, lasting | {"netting_set": "C"}]
    result = desks.run(trades, simulation=runs.simulation([365, 729, 730, 1000, 1500], 512))
    both, alone = (rows(result.profiles, name).ee.to_numpy() for name in "BC")
    assert rows(result.profiles).ee.to_numpy() == pytest.approx(np.append(both[:3], alone[3:]), rel=1e-9)
    assert rows(result.xva).npv.item() == pytest.approx(rows(result.xva, "B").npv.item())
    assert not any("A" in warning.split() for warning in result.warnings)


def test_collateral_that_is_still_out_after_the_last_trade_has_its_cva_shared():
    result = desks.run([jobs.cash_flow(end=jobs.day(-5))], {"A": csa(collateral_held=-7e4)})
    assert result.profiles.ee[0] == 7e4 and result.valuations.cva.item() == pytest.approx(result.xva.cva.item())
