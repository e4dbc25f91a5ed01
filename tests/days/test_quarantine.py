"""Identity: the counterparties that are left get the figures of a job that never had the others."""

from datetime import date

import pytest

import grid
from flows.cli import execute
from tests.days.desk import DAYS, edit, write_daily_job

DAY = date.fromisoformat(DAYS[0])
QUOTES = f"quotes/{DAYS[0]}.csv"


@pytest.fixture
def job(tmp_path):
    return write_daily_job(tmp_path / "job")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("trades.csv", "0.024", "2.4"),
        ("trades.csv", "EURIBOR6M", "EURIBOR7M"),
        ("trades.csv", "2027-01-15", "2026-01-15"),  # which needs a fixing
        (QUOTES, "recovery,ACME,,,,0.4", "recovery,ACME,,,,40"),
        (QUOTES, "hazard_rate,ACME,,5Y,,0.02\n", ""),
    ],
)
def test_a_fault_withholds_its_counterparty_alone(job, file, old, new):
    edit(job / file, old, new)
    result = grid.run(grid.load_job(job, as_of=DAY))
    assert set(result.quarantine.counterparty) == {"ACME"}
    assert not (result.record["complete"] or result.book_xva.complete.any() or result.book_profiles.complete.any())
    assert result.warnings[0].startswith("INCOMPLETE") and "ACME" in result.warnings[0]
    assert result.limits.status.tolist() == ["withheld", "withheld", "ok"]

    clean = write_daily_job(job.with_name("clean"))
    edit(clean / "trades.csv", "S1,A,swap,pay,10000000,2027-01-15,2031-01-15,0.024,EURIBOR6M,,\n", "")
    edit(clean / "netting_sets.csv", "A,ACME\n", "")
    assert result.profiles.equals(grid.run(grid.load_job(clean, as_of=DAY)).profiles)


def test_one_bad_trade_takes_all_of_its_counterpartys_sets(job):
    edit(job / "netting_sets.csv", "A,ACME", "A,ACME\nC,[red]*Bolt*")
    edit(job / "trades.csv", "F1,B,fx_forward,long", "F1,C,fx_forward,lang")
    result = grid.run(grid.load_job(job, as_of=DAY))
    assert result.quarantine.netting_set.tolist() == ["B", "C"]
    assert set(result.valuations.trade_id) == {"S1"}


def test_a_trade_of_an_unknown_set_is_withheld_with_a_warning_about_all(job):
    edit(job / "trades.csv", "F1,B", "F1,NEW")
    warnings = grid.load_job(job, as_of=DAY).warnings
    assert "netting set 'NEW'" in warnings[0] and "any counterparty may lack some" in warnings[1]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        (QUOTES, "EURUSD,,,,1.1", "EURUSD,,,,-1.1"),
        (QUOTES, "recovery,BANK,,,,0.4", "recovery,BANK,,,,40"),
        ("trades.csv", ",,,EURUSD,1.13", ""),  # the file is cut short
        ("trades.csv", ",swap,", ",swop,"),  # nothing would be left
        ("job.toml", "seed = 1", "sead = 1"),
    ],
)
def test_other_faults_still_refuse_the_job(job, file, old, new):
    edit(job / file, old, new)
    with pytest.raises(grid.InputError, match=file):
        grid.load_job(job, as_of=DAY)


def test_the_commands_exit_3_and_name_the_fault(job, tmp_path, capsys):
    edit(job / "trades.csv", "0.024", "2.4")
    for command in (["check"], ["run", "--local", "--out", str(tmp_path / "out")]):
        assert execute([*command, str(job), "--as-of", DAYS[0]]) == 3
        printed = "".join(capsys.readouterr())
        assert "INCOMPLETE" in printed and "trades.csv, row 2" in printed
    assert 'id="incomplete"' in (tmp_path / "out" / "report.html").read_text()


def test_a_withheld_counterparty_still_serves_as_a_proxy_and_in_a_scenario(job):
    edit(job / "trades.csv", "0.024", "2.4")
    edit(job / "job.toml", 'kind = "zero", name = "EUR"', 'kind = "hazard_rate", name = "ACME"')
    edit(job / "job.toml", "[inputs]", '[credit]\nproxy = "ACME"\n[inputs]')
    assert {each.counterparty for each in grid.load_job(job, as_of=DAY).withheld} == {"ACME"}


def test_a_repeated_trade_withholds_the_counterparties_of_both_rows(job):
    edit(job / "netting_sets.csv", "A,ACME", "A,ACME\nC,BANK")
    edit(job / "trades.csv", "F1,B", "F1,C")
    edit(job / "trades.csv", "S2,B", "S1,B")
    assert {each.counterparty for each in grid.load_job(job, as_of=DAY).withheld} == {"ACME", "[red]*Bolt*"}
