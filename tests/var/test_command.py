"""`exposure-grid var`, and its folder."""

import pytest

import grid
from flows.cli import execute
from tests.var.made_up import DELTAS, EUR, history, levels, store


@pytest.fixture
def command(tmp_path, capsys):
    history(levels()).to_csv(tmp_path / "past.csv", index=False)

    def command(results, *flags):
        status = execute(["var", str(results), "--history", str(tmp_path / "past.csv"), *map(str, flags)])
        return status, "".join(capsys.readouterr())

    return command


def test_the_summary_and_the_folder_hold_the_same_figures(command, stored, tmp_path):
    for confidence in (0.99, 0.975):  # the second replaces the first
        status, printed = command(stored, "--out", tmp_path / "var", "--confidence", confidence)
    opened = grid.open_result(tmp_path / "var")
    again = grid.var(stored, tmp_path / "past.csv", confidence=0.975)
    assert all(table.equals(opened.tables[name]) for name, table in again.tables.items())
    figures = opened.book_var.query("measure == 'npv'")[["value_at_risk", "expected_shortfall"]].to_numpy().ravel()
    assert ["NPV", *(f"{each:,.0f}" for each in figures)] in [line.split() for line in printed.splitlines()]
    assert (status, printed.splitlines()[0]) == (0, "Value at risk as of 2026-12-18, in EUR: 97.5% over 1 day")
    assert "no spot gammas are used" in printed
    assert '"\'=Elm"' in (tmp_path / "var" / "var.csv").read_text()


def test_what_is_left_out_is_on_the_screen(command, tmp_path):
    deltas = [("A", "npv", EUR, 1e6), ("A", "cva", EUR, float("nan"))]
    warnings = ["Sensitivities are left empty for a reason.", "PFE is rough."]
    status, printed = command(store(tmp_path / "r", deltas, kinds=["zero"], complete=False, warnings=warnings))
    assert (status, printed.split()[0]) == (3, "INCOMPLETE")
    assert [each in printed for each in warnings] == [True, False]
    assert "quotes of kind fx_spot, hazard_rate, recovery. Their risk is in none of the figures" in printed
    assert next(line for line in printed.splitlines() if line.startswith("CVA ")).count("not computed") == 4


def test_refusals(command, stored, tmp_path):
    before, plain = (stored / "run.json").read_bytes(), store(tmp_path / "plain", deltas=())
    for arguments, words in [
        ([plain], "it holds no sensitivities"),
        ([tmp_path], "it holds no results"),
        ([stored, "--confidence", 99], "write 0.99 for 99%"),
        ([stored, "--confidence", "nan"], "is not above 0.5"),
        ([stored, "--horizon", 0], "not a whole number"),
        ([stored, "--dates", "us"], "month_first"),
        ([stored, "--hold", "hazard_rate:Oaks"], "did you mean 'Oak'?"),
        ([stored, *(f"--hold={kind}" for kind in {row[2][0] for row in DELTAS})], "no figure depends on"),
        ([stored, "--out", stored], "which a VaR does not replace"),
        ([stored, "--out", stored / "var"], "inside a results folder"),
        ([stored, "--out", tmp_path], "which no run wrote"),
    ]:
        status, printed = command(*arguments)
        assert (status, words in printed) == (2, True), printed
    assert (stored / "run.json").read_bytes() == before
