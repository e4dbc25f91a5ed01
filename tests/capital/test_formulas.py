"""SA-CCR on positions built by hand, with years of 365 days."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.capital.positions import STEP, SupervisoryPositions, new_positions
from engine.capital.sa_ccr import SaCcr

SETS, YEAR = ["EUR", "EURUSD", "USD"], 365


def position(hedging_set, notional, end, **columns):
    is_fx = hedging_set == "EURUSD"
    days = dict.fromkeys(("end", "maturity", "last"), end)
    terms = {
        "notional": abs(notional),
        "sign": np.sign(notional),
        "asset_class": is_fx,
        "factor": 0.04 if is_fx else 0.005,
    }
    return new_positions(trade=[0], hedging_set=SETS.index(hedging_set), **days | terms | columns)


def as_trades(rows, steps=()):
    table = np.concatenate(rows)
    table["trade"] = np.arange(len(rows))
    return SupervisoryPositions(table, SETS, np.array(list(steps), STEP))


def one_unit(positions, margin_days=0.0, uncalled=0.0, days=(0,)):
    units = np.zeros(len(positions.table), int)
    return SaCcr.of(positions, units, np.array([margin_days]), np.array([uncalled]), np.array(days), 1.4)


def today(method, net, independent=0.0):
    return {name: column[0] for name, column in method.today(np.array([net]), np.array([independent])).items()}


def duration(start, end):
    return (np.exp(-0.05 * start) - np.exp(-0.05 * end)) / 0.05


SWAPTION = position("EUR", 5000, 11 * YEAR, start=YEAR, expiry=YEAR, side=-1, moneyness=np.log(6 / 5), delivers=True)
BASEL = as_trades([position("USD", 10_000, 10 * YEAR), position("USD", -10_000, 4 * YEAR), SWAPTION])


def test_first_basel_example():
    """Reference: the Basel Committee's first sample netting set, to the digits that it prints."""
    method = one_unit(BASEL)
    rows, result = method.positions_today(), today(method, 60.0)
    assert rows["adjusted_notional"] == pytest.approx([78_694, 36_254, 37_428], abs=0.5)
    assert rows["delta"] == pytest.approx([1, -1, -0.27], abs=0.005)
    assert rows["bucket"].tolist() == [3, 2, 3]
    assert (result["replacement_cost"], result["multiplier"], round(result["add_on"])) == (60.0, 1.0, 347)
    assert result["ead"] == result["ead_unmargined"] == pytest.approx(569.47, abs=0.005)


def test_margined_unit_has_the_closed_form():
    """Every maturity factor is 1.5 sqrt(14/250) in place of 1, so the add-on scales by that."""
    add_on = today(one_unit(BASEL), 0.0)["add_on"] * 1.5 * np.sqrt(14 / 250)
    result = today(one_unit(BASEL, 14.0, 25.0), -120.0, 10.0)
    multiplier = 0.05 + 0.95 * np.exp(-120.0 / (1.9 * add_on))
    assert round(add_on) == 123
    assert (result["add_on"], result["multiplier"]) == pytest.approx((add_on, multiplier))
    assert result["replacement_cost"] == 15.0
    assert result["ead"] == pytest.approx(1.4 * (15.0 + multiplier * add_on))
    assert result["ead"] < result["ead_unmargined"]


@pytest.mark.parametrize("uncalled", [1000.0, np.inf])
def test_a_high_threshold_is_capped_at_the_unmargined_figures(uncalled):
    assert today(one_unit(BASEL, 10.0, uncalled), 60.0) == today(one_unit(BASEL), 60.0)


def test_ageing_shortens_positions_down_to_the_floors_and_then_removes_them():
    """Reference: 0.5% N SD MF and 4% N MF, with 10/250 as the least SD and M."""
    days = [0, YEAR, 2 * YEAR - 73, 2 * YEAR - 1, 2 * YEAR]
    method = one_unit(as_trades([position("EUR", 1e4, 2 * YEAR), position("EURUSD", -1e4, 2 * YEAR)]), days=days)
    factors = np.sqrt([1.0, 1.0, 0.2, 0.04, 0.0])
    assert method.shares[0, :, 0] == pytest.approx(50 * factors * [*duration(0, np.array([2, 1, 0.2])), 0.04, 0])
    assert method.shares[0, :, 1] == pytest.approx(400 * factors)
    assert not any(column.any() for column in method.on_paths(4, np.array([[-5.0, 5.0]]), np.zeros((1, 1))))


def test_an_expired_option_keeps_todays_delta_only_if_it_delivers():
    fixed = SWAPTION.copy()
    fixed["delivers"] = False
    method = one_unit(as_trades([SWAPTION, fixed]), days=[0, 2 * YEAR])
    delta = method.positions_today()["delta"][0]
    assert method.shares[0, 1] == pytest.approx([25 * -delta * duration(0, 9), 0.0])


def test_a_stepping_notional_is_averaged_over_the_life_left():
    positions = as_trades([SWAPTION, position("EUR", 100, 4 * YEAR)], [(1, 2 * YEAR, -0.5)]).of_trades(np.array([1]))
    means = [positions.notionals(years * YEAR)[0] for years in range(5)]
    assert means == pytest.approx([75, 200 / 3, 50, 50, 50])


def test_a_break_caps_maturity_but_not_duration():
    broken = BASEL.ending_by(np.array([73, 99_999, 99_999]))
    method, whole = one_unit(broken, days=[0, 73]), one_unit(BASEL).positions_today()
    assert method.positions_today()["effective_notional"] == pytest.approx(
        whole["effective_notional"] * [np.sqrt(0.2), 1, 1]
    )
    assert method.shares[0, 1, 0] == 0.0


def test_a_digitals_add_on_is_capped_at_its_payout():
    digital = position("EURUSD", 1e4, 30, expiry=30, side=1, payout=10.0)
    assert today(one_unit(as_trades([digital])), 0.0)["add_on"] == pytest.approx(10.0)


def test_units_do_not_affect_each_other_and_may_be_empty():
    both, days = BASEL.of_trades(np.array([2, 0, 1, 2])), np.array([0])
    method = SaCcr.of(both, np.array([0, 2, 2, 2]), np.array([10.0, 0, 0, 10]), np.zeros(4), days, 1.4)
    ead = method.today(np.full(4, 60.0), np.zeros(4))["ead"]
    assert ead[1:].tolist() == [0.0, today(one_unit(BASEL), 60.0)["ead"], 0.0]
    assert today(one_unit(BASEL.of_trades(np.zeros(0, int))), 60.0)["ead"] == 0.0


def test_without_an_add_on_ead_is_replacement_cost():
    method = one_unit(as_trades([position("EUR", 1e4, YEAR), position("EUR", -1e4, YEAR)]))
    ead = method.on_paths(0, np.array([[-5.0, 0.0, 5.0]]), np.zeros((1, 1)))
    assert ead.amount.tolist() == [[0.0, 0.0, 7.0]]
    assert np.isfinite(ead.by_value).all() and np.isfinite(ead.by_add_on).all()


def test_derivatives_match_central_differences():
    """Steps of 1e-5 leave an error near 1e-8; no path is that close to a kink."""
    rng, step = np.random.default_rng(3), 1e-5
    net, independent = rng.normal(0.0, 400.0, (1, 200)), rng.uniform(0.0, 400.0, (1, 200))
    method = one_unit(BASEL, 10.0, 400.0)
    ead = method.on_paths(0, net, independent)
    assert ead.by_add_on.any(axis=(1, 2)).all() and not ead.by_add_on.prod(axis=0).any()
    up, down = (method.on_paths(0, net + shift, independent).amount for shift in (step, -step))
    assert ead.by_value == pytest.approx((up - down) / (2 * step), abs=1e-6)
    for basis in range(2):
        bumped = []
        for shift in (step, -step):
            other = one_unit(BASEL, 10.0, 400.0)
            other.class_add_ons[basis, 0, 0, 0] += shift
            bumped.append(other.on_paths(0, net, independent).amount)
        assert ead.by_add_on[basis] == pytest.approx((bumped[0] - bumped[1]) / (2 * step), abs=1e-6)


@settings(max_examples=30)
@given(st.integers(0, 2**32), st.integers(1, 8))
def test_shares_add_up_and_are_derivatives_by_size(seed, count):
    """Reference: Euler's theorem, as an add-on is homogeneous of degree 1 in the notionals."""
    rng, days, step = np.random.default_rng(seed), [0, 200, 1500], 1e-6
    rows = []
    for end in rng.integers(1, 4000, count):
        option = {"side": rng.integers(-1, 2), "expiry": 1 + end // 2, "moneyness": rng.normal(0.0, 0.2)}
        rows.append(position(rng.choice(SETS), rng.normal(0.0, 1e4), end, **option))

    def add_ons(scale):
        positions = as_trades(rows)
        positions.table["notional"][0] *= scale
        return one_unit(positions, 10.0, days=days).class_add_ons.sum(axis=(2, 3))

    shares = one_unit(as_trades(rows), 10.0, days=days).shares
    assert shares.sum(axis=2) == pytest.approx(add_ons(1.0), abs=1e-9)
    assert shares[..., 0] == pytest.approx((add_ons(1 + step) - add_ons(1 - step)) / (2 * step), abs=1e-4)
