"""The figures from made-up sensitivities. The references are worked out here, with pandas, NumPy and SciPy."""

import numpy as np
import pytest
from scipy import stats

import grid
from tests.var.made_up import DELTAS, EUR, HAZARD, OWNERS, SPOT, TODAY, history, levels, store

FIGURES = ["value_at_risk", "expected_shortfall"]


def moves(wide, horizon=1):
    found = wide.diff(horizon)
    found[SPOT] = TODAY[SPOT] * wide[SPOT].pct_change(horizon)
    return found.dropna()


def deltas(sets, measure):
    return np.array([sum(d for s, m, k, d in DELTAS if s in sets and (m, k) == (measure, key)) for key in TODAY])


def historical(losses):
    """Of 250 moves at 99%."""
    worst = np.sort(losses)[::-1]
    return [np.quantile(losses, 0.99, method="inverted_cdf"), (worst[0] + worst[1] + 0.5 * worst[2]) / 2.5]


def figures(table, **where):
    (row,) = table[(table[list(where)] == list(where.values())).all(axis=1)][FIGURES].to_numpy()
    return row


@pytest.mark.parametrize("horizon", [1, 10])
def test_every_level_measure_and_sign(stored, horizon, monkeypatch):
    monkeypatch.setattr("grid.value_at_risk.tables._CELLS", 1500)  # two losses at a time
    wide = levels(250 + horizon)
    result, moved = grid.var(stored, history(wide), horizon=horizon), moves(wide, horizon)
    subjects = [(result.var, {"netting_set": name}, name) for name in OWNERS]
    subjects += [(result.counterparty_var, {"counterparty": "Oak"}, "AB"), (result.book_var, {}, "ABC")]
    for table, where, sets in subjects:
        for measure, sign in {"npv": -1, "cva": 1, "dva": -1}.items():
            own = sign * deltas(sets, measure)
            deviation, z = np.sqrt(own @ moved.cov().to_numpy() @ own), stats.norm.ppf(0.99)
            normal = deviation * np.array([z, stats.norm.pdf(z) / 0.01])
            assert figures(table, **where, measure=measure, method="parametric") == pytest.approx(normal)
            assert figures(table, **where, measure=measure, method="historical") == pytest.approx(
                historical(moved @ own)
            )
    np.testing.assert_allclose(result.book_losses.query("measure == 'cva'").loss, moved @ deltas("ABC", "cva"))
    for prefix in ("", "counterparty_", "book_"):
        table = result.tables[f"{prefix}var"]
        added = result.tables[f"{prefix}contributions"].groupby(list(table.columns[:-2]), sort=False)[FIGURES].sum()
        np.testing.assert_allclose(added, table[FIGURES])


def test_a_kinds_contribution(stored):
    result, moved = grid.var(stored, history(levels())), moves(levels())
    own, covariance = deltas("ABC", "cva"), moved.cov().to_numpy()
    share = own[3] * (covariance @ own)[3] / np.sqrt(own @ covariance @ own) * stats.norm.ppf(0.99)
    where = {"measure": "cva", "kind": "hazard_rate"}
    assert figures(result.book_contributions, **where, method="parametric")[0] == pytest.approx(share)
    day = (moved @ own).nlargest(3).index[-1]
    assert figures(result.book_contributions, **where, method="historical")[0] == pytest.approx(
        3e5 * moved[HAZARD][day]
    )
    assert result.warnings == []


def test_fx_gammas_enter_the_historical_figures(tmp_path, stored):
    folder = store(tmp_path / "r", gammas=[("A", "npv", "EURUSD", -5e7), ("C", "npv", "EURUSD", 0.0)])
    result, linear, moved = grid.var(folder, history(levels())), grid.var(stored, history(levels())), moves(levels())
    losses = -(moved @ deltas("ABC", "npv") - 2.5e7 * moved[SPOT] ** 2)
    assert figures(result.book_var, measure="npv", method="historical") == pytest.approx(historical(losses))
    assert result.var.query("method == 'parametric'").equals(linear.var.query("method == 'parametric'"))
    assert [each.record["value_at_risk"]["gammas"] for each in (result, linear)] == [["EURUSD"], []]
    assert "The parametric figures lack them" in result.warnings[0]


def test_what_was_not_computed_is_missing_and_named(tmp_path):
    deltas = [(*row[:3], np.nan if row[:3] == ("A", "cva", EUR) else row[3]) for row in DELTAS]
    result = grid.var(store(tmp_path / "r", deltas, gammas=[("A", "npv", "EURUSD", 1.0)]), history(levels()))

    def missing(table):
        return {" ".join(row[:-2]) for row in table.itertuples(index=False) if np.isnan(row[-2:]).any()}

    assert missing(result.var) == {"A Oak cva parametric", "A Oak cva historical", "C =Elm npv historical"}
    assert missing(result.counterparty_var) == {"Oak cva parametric", "Oak cva historical", "=Elm npv historical"}
    assert missing(result.book_var) == {"cva parametric", "cva historical", "npv historical"}
    assert "a delta to zero EUR 1Y. So the figures of cva are missing for netting set A," in result.warnings[0]
    assert "a gamma to fx_spot EURUSD. So the historical figures of npv are missing" in result.warnings[1]


def test_held_quotes_need_no_history_and_are_named(stored):
    result = grid.var(stored, history(levels().drop(columns=[HAZARD])), hold="hazard_rate:Oak")
    expected = historical(1e5 * moves(levels())[EUR])
    assert figures(result.book_var, measure="cva", method="historical") == pytest.approx(expected)
    assert result.record["value_at_risk"]["held"] == ["hazard_rate Oak 5Y"]
    assert result.warnings == ["Held still, so that their risk is in none of the figures: hazard_rate Oak 5Y."]
