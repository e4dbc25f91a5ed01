"""`end_of_day.explain`, in backfills."""

from datetime import date

import pytest

import grid
from flows.cli import execute
from flows.service.waterfall import waterfall_panel
from grid.days.explanation import DayExplanation
from grid.days.history import History
from tests.days.desk import DAYS, write_daily_job


def test_each_day_is_explained_and_a_failure_does_not_lose_the_day(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("EXPOSURE_GRID_HOME", str(tmp_path / "home"))
    job = write_daily_job(tmp_path / "job", end_of_day="explain = true", paths=64, dates="1Y")
    history = History(tmp_path / "home" / "history" / "book")

    def backfill(first, last):
        assert execute(["backfill", str(job), "--from", first, "--to", last, "--local", "--workers", "1"]) == 0
        return history.current(date.fromisoformat(last))

    second = backfill(*DAYS[:2])
    assert waterfall_panel(history.current(history.days()[0])) is None
    cva = grid.open_result(DayExplanation(second).folder).book_waterfall.query("measure == 'cva'")
    assert cva.change.sum() == pytest.approx(grid.open_result(second).changes.cva_change.sum())
    assert "Rates: EUR" in [row["title"] for row, _ in waterfall_panel(second)["rows"]]

    (second / "inputs" / "trades.csv").unlink()
    third = backfill(DAYS[2], DAYS[2])
    assert grid.open_result(third).record["as_of"] == DAYS[2]
    assert f"{DAYS[2]} is stored, but its change is not explained" in capsys.readouterr().err
    assert "trades.csv" in waterfall_panel(third)["failure"]
