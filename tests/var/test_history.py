"""The history's forms, gaps and faults."""

import numpy as np
import pandas as pd
import pytest

import grid
from tests.var.made_up import EUR, HAZARD, SPOT, USD, history, levels


def refusal(*arguments, **options):
    with pytest.raises(grid.InputError) as refused:
        grid.var(*arguments, **options)
    return str(refused.value)


def _german(table, path):
    table = table.assign(date=pd.to_datetime(table.date).dt.strftime("%d.%m.%Y")).rename(columns=str.title)
    path.write_text("Marktdaten\n\n" + table.to_csv(sep=";", decimal=",", index=False), encoding="utf-16")


def _workbook(table, path):
    with pd.ExcelWriter(path, engine="xlsxwriter") as book:
        table.drop(columns="date").tail(4).to_excel(book, sheet_name="Market", index=False)
        table.assign(date=pd.to_datetime(table.date)).to_excel(book, sheet_name="History", index=False)


def _respelt(table, path):
    spot = table.kind == "fx_spot"
    table = table.assign(value=table.value.mask(spot, 1.0 / table.value), name=table.name.mask(spot, "usd/eur"))
    table = table.replace({"tenor": {"1Y": "12m"}, "kind": {"hazard_rate": "Hazard Rate"}})
    pd.concat([table, table.head(3)]).sample(frac=1.0, random_state=1).to_csv(path, index=False)


@pytest.mark.parametrize("save", [_german, _workbook, _respelt, pd.DataFrame.to_parquet])
def test_each_form_gives_the_figures_of_the_plain_one(stored, tmp_path, save):
    table = history(levels(101))
    save(table, tmp_path / "past.xlsx")  # the content decides, not the suffix
    pd.testing.assert_frame_equal(grid.var(stored, tmp_path / "past.xlsx").var, grid.var(stored, table).var, rtol=1e-9)


def test_an_open_convention_is_settled_by_a_flag(stored):
    table = history(levels(101))
    table["date"] = pd.to_datetime(table.date).dt.strftime("%d/%m/%y")
    assert 'give --dates "day_first" or --dates "month_first"' in refusal(stored, table)
    assert grid.var(stored, table, dates="day_first").record["value_at_risk"]["last_date"] == "2026-12-18"


@pytest.mark.parametrize(
    ("column", "cell", "words"),
    [
        ("value", "2.5", "history, row 2: zero EUR 1Y is 2.5, not between -1 and 1"),
        ("value", "", "row 2: zero: value is missing"),
        ("kind", "zeros", "did you mean 'zero'?"),
        ("date", "soon", "date 'soon' is not a date"),
        ("date", "2026-12-18", "zero EUR 1Y on 2026-12-18 is 0.0202 here and"),
        ("strike", "ATM", "does not apply"),
    ],
)
def test_a_faulty_row_is_named(stored, column, cell, words):
    table = history(levels(101)).astype(object)
    table.loc[0, column] = cell
    assert words in refusal(stored, table)


def test_what_gives_no_honest_figure_is_refused(stored, tmp_path):
    wide = levels()
    assert "column 'date' is missing" in refusal(stored, history(wide).drop(columns="date"))
    assert "cannot read" in refusal(stored, tmp_path / "absent.csv")
    absent = refusal(stored, history(wide[[EUR, SPOT]]))
    assert "no history of zero USD 1Y" in absent
    assert "--hold 'hazard_rate:Oak'" in absent
    assert "no history of fx_spot EURUSD" in refusal(stored, history(wide).head(0))
    assert "100 days give 99 moves, and a confidence of 0.99 with a horizon of 1 needs 100" in refusal(
        stored, history(wide[-100:])
    )
    assert "a horizon of 300 needs 3,000" in refusal(stored, history(wide), horizon=300)
    assert "it is not daily" in refusal(stored, history(wide[::2]), confidence=0.9)
    assert "its 0 days give 0 moves" in refusal(stored, history(wide.shift(1000, freq="B")))
    wide.loc[wide.index[1::2], USD] = np.nan
    assert "It lacks zero USD 1Y (on 2026-01-05, 2026-01-07 and 123 more)" in refusal(stored, history(wide))


def test_moves_that_a_gap_spoils_are_left_out_and_a_holiday_is_none(stored):
    wide = levels(300)
    full = grid.var(stored, history(wide), horizon=2).book_losses.query("measure == 'npv'").set_index(["start", "date"])
    wide.loc["2026-03-04", HAZARD] = np.nan
    wide = wide.drop(wide.loc["2026-06-01":"2026-06-12"].index).drop(pd.Timestamp("2026-10-07"))
    result = grid.var(stored, history(wide), horizon=2)
    kept = result.book_losses.query("measure == 'npv'").set_index(["start", "date"])
    assert len(kept) == 289 - 2 - 2 - 2  # days, less the horizon, the quote's gap and the calendar's
    assert set(kept.index) - set(full.index) == {("2026-10-05", "2026-10-08"), ("2026-10-06", "2026-10-09")}
    assert (kept.loss - full.loss).abs().max() == 0.0
    text = "\n".join(result.warnings)
    for words in (
        "Oak 5Y (on 2026-03-04). 2 moves",
        "between 2026-05-29 and 2026-06-15",
        "on 2026-10-07. Each",
        "rough",
    ):
        assert words in text


def test_weekends_and_later_days_are_not_used(stored):
    wide = levels()
    padded = wide.reindex(pd.date_range(wide.index[0], "2026-12-22")).ffill()
    result = grid.var(stored, history(padded))
    assert result.var.equals(grid.var(stored, history(wide)).var)
    assert ["after as_of" in result.warnings[0], "on weekends" in result.warnings[1]] == [True, True]


def test_doubtful_values_are_warned_of(stored):
    wide = levels().shift(-20, freq="B")
    wide[EUR], wide[HAZARD] = 0.02, wide[HAZARD] * 100
    wide.loc["2026-05-05", SPOT] *= 10
    text = "\n".join(grid.var(stored, history(wide)).warnings)
    for words in ("28 days before as_of", "zero EUR 1Y (100%)", "jump of fx_spot EURUSD", "unit of hazard_rate Oak 5Y"):
        assert words in text
