"""Backfills on threads, and the history that they leave."""

import errno
import json
import shutil
import threading
import time
from datetime import date
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest

import grid
from flows.cli import execute
from flows.service.overview import Overview
from grid.days import arrival
from grid.days.arrival import DailyJob
from grid.days.history import History
from grid.results import store
from tests.days.desk import DAYS, edit, write_daily_job, write_quotes


@pytest.fixture
def job(tmp_path):
    return write_daily_job(tmp_path / "job")


@pytest.fixture(autouse=True)
def history(tmp_path, monkeypatch):
    monkeypatch.setenv("EXPOSURE_GRID_HOME", str(tmp_path / "home"))
    return History(tmp_path / "home" / "history" / "book")


def backfill(job, first=DAYS[0], last=None):
    return execute(["backfill", str(job), "--from", first, "--to", last or first, "--local", "--workers", "1"])


def table(history, name):
    rows = pd.read_parquet(history.folder / "tables" / name)
    return rows.query("scenario == 'base'") if "scenario" in rows else rows


def test_a_range_of_business_days_reads_in_one_call_and_each_day_is_compared(job, history, tmp_path):
    assert backfill(job, DAYS[0], DAYS[-1]) == 0
    xva, changes = (table(history, name).query("counterparty == 'ACME'") for name in ("counterparty_xva", "changes"))
    assert xva.as_of.tolist() == DAYS
    assert xva.cva.iloc[2] == grid.run(grid.load_job(job, as_of=date(2026, 12, 24))).counterparty_xva.cva[0]
    assert changes.status.tolist() == ["not compared", *["compared"] * 3]
    assert changes.previous_as_of.tolist() == ["", *DAYS[:3]]
    assert changes.cva_change.tolist() == pytest.approx(xva.cva.diff().tolist(), nan_ok=True)
    last = grid.open_result(history.current(date(2026, 12, 28)))
    assert (last.record["calibration"]["use"], last.record["calibration"]["as_of"]) == ("start", DAYS[2])
    assert not any("not used" in warning for warning in last.warnings)
    assert grid.run(history.current(date(2026, 12, 28)) / "inputs").xva.equals(last.xva)
    moved = History(Path(shutil.move(history.folder, tmp_path / "moved")))
    assert len(table(moved, "book_xva")) == len(DAYS)


def test_a_missing_day_fails_by_name_and_the_others_run(job, history, capsys):
    (job / "quotes" / f"{DAYS[1]}.csv").unlink()
    assert backfill(job, DAYS[0], DAYS[2]) == 2
    assert f"quotes/{DAYS[1]}.csv: cannot read" in capsys.readouterr().err
    assert [str(day) for day in history.days()] == [DAYS[0], DAYS[2]]


def test_old_quotes_never_pass_in_silence(job, capsys):
    write_quotes(job, DAYS[1], 0)
    assert backfill(job, DAYS[0], DAYS[1]) == 0
    assert f"The quotes are those of {DAYS[0]}" in capsys.readouterr().err
    edit(job / "job.toml", "{as_of}", DAYS[0])
    edit(job / "job.toml", "on_error", f"as_of = {DAYS[0]}\non_error")
    assert backfill(job, DAYS[2]) == 2
    assert "inputs.market has no {as_of}" in capsys.readouterr().err


def test_a_day_run_again_keeps_the_earlier_version_until_the_new_one_is_whole(job, history, monkeypatch):
    def full_disk(path):
        raise OSError(errno.ENOSPC, "No space left on device")

    day = date.fromisoformat(DAYS[0])
    backfill(job)
    first = table(history, "xva")
    write_quotes(job, DAYS[0], 9)
    with monkeypatch.context() as patch:
        patch.setattr(store, "flush_to_disk", full_disk)
        assert backfill(job) == 1
    edit(job / "trades.csv", "0.024", "2.4")
    assert backfill(job) == 3
    assert table(history, "xva").equals(first)
    edit(job / "trades.csv", "2.4", "0.024")
    assert backfill(job) == 0
    assert table(history, "xva").cva[0] > first.cva[0]
    versions = [grid.open_result(folder) for folder in history.versions(day)]
    assert [each.record["complete"] for each in versions] == [True, False, True]
    assert versions[0].xva.cva[0] == first.cva[0]


def test_a_withheld_counterparty_is_not_a_move(job, history):
    backfill(job, DAYS[0])
    edit(job / "trades.csv", "0.024", "2.4")
    backfill(job, DAYS[1])
    edit(job / "trades.csv", "2.4", "0.024")
    backfill(job, DAYS[2])
    changes = table(history, "changes").query("counterparty == 'ACME'")
    assert changes.status.tolist() == ["not compared", "withheld", "not compared"]
    assert changes.cva_change.isna().all()
    assert table(history, "book_xva").complete.tolist() == [True, False, True]


def test_retention_removes_old_days_whole(tmp_path, history):
    backfill(write_daily_job(tmp_path / "job", end_of_day="keep_days = 2"), DAYS[0], DAYS[2])
    assert table(history, "book_xva").as_of.tolist() == DAYS[1:3]
    assert sorted(path.name for path in (history.folder / "days").iterdir()) == DAYS[1:3]


@pytest.mark.parametrize("file", ["history.json", f"days/{DAYS[0]}/1/run.json"])
def test_a_later_format_is_refused(job, history, capsys, file):
    backfill(job)
    (history.folder / file).write_text(json.dumps({"format_version": 2}))
    assert backfill(job) == 2 and len(history.versions(date.fromisoformat(DAYS[0]))) == 1
    assert "newer than this release" in capsys.readouterr().err


@pytest.mark.parametrize("file", ["history.json", f"days/{DAYS[0]}/1/run.json"])
def test_the_dashboard_shows_no_figures_from_a_later_format_and_says_why(job, history, file):
    backfill(job)
    records = SimpleNamespace(latest=lambda *_: [], next_end_of_day=lambda: None, end_of_day=None)
    overview = Overview(SimpleNamespace(schedule=None, pool=SimpleNamespace(seats=[]), records=records), "")
    assert f"days/{DAYS[0]}/report" in overview.render()
    record = json.loads((path := history.folder / file).read_text())
    path.unlink()
    path.write_text(json.dumps(record | {"format_version": 2}))
    assert "newer than this release" in (page := overview.render()) and DAYS[0] + "/report" not in page


def test_a_late_file_is_waited_for_until_the_deadline(job, monkeypatch):
    monkeypatch.setattr(arrival, "SETTLE_SECONDS", 0.1)
    daily, awaited = DailyJob.read(job, date(2026, 12, 29)), []
    with pytest.raises(grid.InputError, match=r"2026-12-29\.csv: it had not arrived by the deadline"):
        daily.wait_for_files(time.time() + 0.2, awaited.append)
    threading.Timer(0.3, write_quotes, (job, "2026-12-29")).start()
    daily.wait_for_files(time.time() + 60.0, awaited.append)
    assert awaited[0] == awaited[-1] == [job / "quotes" / "2026-12-29.csv"]


def test_a_trade_without_a_counterparty_puts_every_move_and_limit_in_doubt(job, history):
    backfill(job, DAYS[0])
    edit(job / "trades.csv", "S2,B", "S2,BB")
    backfill(job, DAYS[1])
    edit(job / "trades.csv", "S2,BB", "S2,B")
    backfill(job, DAYS[2])
    assert set(table(history, "changes").status) == {"not compared"}
    assert set(table(history, "limits").query("as_of == @DAYS[1]").status) == {"breach", "unsure"}


@pytest.mark.parametrize("obstacle", ["currency", "real world", "damage"])
def test_a_previous_day_that_cannot_be_compared_costs_only_the_comparison(job, history, obstacle, capsys):
    backfill(job, DAYS[0])
    if obstacle == "damage":
        (history.current(history.days()[0]) / "profiles.parquet").unlink()
    elif obstacle == "real world":
        with (job / "job.toml").open("a") as file:
            file.write("\n[real_world.fx.USD]\ndrift = 0.01\n")
    else:
        edit(job / "job.toml", 'base_currency = "EUR"', 'base_currency = "USD"')
        edit(job / "job.toml", "model.fx.USD", "model.fx.EUR")
    assert backfill(job, DAYS[1]) == 0
    assert "Nothing is compared" in capsys.readouterr().err
    assert set(table(history, "changes").status) == {"not compared"}
