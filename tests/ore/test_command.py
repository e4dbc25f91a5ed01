"""The command, and files that are damaged or hostile."""

import csv

import pytest

from flows.cli import execute
from grid.inputs import ceilings
from grid.ore import job_folder
from tests.ore import files
from tests.ore.files import swap

BOND = "Bond", {"Issuer": "X"}


@pytest.fixture
def command(tmp_path, capsys):
    def run(*flags, trades=None, **contents):
        folder = files.write(tmp_path / "ore", trades, **contents)
        status = execute(["import-ore", str(folder), "--out", str(tmp_path / "job"), *flags])
        return status, "".join(capsys.readouterr())

    return run


def test_a_folder_becomes_a_job_that_is_never_overwritten(command, tmp_path):
    assert command()[0] == execute(["check", str(tmp_path / "job")]) == 0
    status, printed = command()
    assert status == 2
    assert "not empty" in printed


def test_nothing_is_written_unless_unsupported_trades_are_skipped(command, tmp_path):
    trades = {"good": swap(), "=bad&#x9b;": BOND}
    status, printed = command(trades=trades)
    assert (status, [path.name for path in tmp_path.iterdir()]) == (2, ["ore"])
    assert "trade '=bad\\x9b': trade type 'Bond' is not supported" in printed
    status, printed = command("--skip-unsupported", trades=trades)
    assert status == 0
    assert all("'SET' lacks 1 of its trades" in text for text in (printed, (tmp_path / "job" / "job.toml").read_text()))
    with (tmp_path / "job" / job_folder.LEFT_OUT).open(encoding="utf-8") as file:
        first = next(csv.DictReader(file))
    assert (first["status"], first["id"], first["netting_set"]) == ("skipped", "'=bad\x9b", "SET")


def test_what_the_job_still_needs_is_named(command):
    status, printed = command(market=files.market().replace("ACME", "OTHER"))
    assert status == 3
    assert "ACME" in printed.partition("does not run yet")[2]


def test_a_failure_leaves_nothing_half_written(command, tmp_path, monkeypatch):
    def fail(*unused):
        raise OSError("no space")

    monkeypatch.setattr(job_folder, "write_left_out", fail)
    assert command()[0] == 1
    assert [path.name for path in tmp_path.iterdir()] == ["ore"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_files_from_windows_give_the_same_job(imported, encoding):
    texts = {"portfolio": files.portfolio({"T": swap()}), "market": files.market().replace(" ", ";")}
    saved, usual = (
        imported(**{kind: text.replace("\n", "\r\n").encode(encoding) for kind, text in texts.items()}),
        imported(),
    )
    assert (saved.portfolio.rows, saved.quotes) == (usual.portfolio.rows, usual.quotes)


@pytest.mark.parametrize(
    ("contents", "message"),
    [
        ({"portfolio": '<!DOCTYPE a [<!ENTITY b "c">]><Portfolio>&b;</Portfolio>'}, "document type"),
        ({"portfolio": '<!DOCTYPE a [<!ENTITY b SYSTEM "input1.txt">]><Portfolio>&b;</Portfolio>'}, "document type"),
        ({"portfolio": "<Portfolio>" + "<a>" * ceilings.XML_DEPTH}, "nested"),
        ({"portfolio": "<Portfolio><a>" + "<b/>" * 200_001}, "elements and attributes"),
        ({"portfolio": "<Portfolio><a>" + "b" * 40_000}, "longer than"),
        ({"portfolio": '<?xml version="1.0" encoding="nothing"?><Portfolio/>'}, "encoding"),
        ({"portfolio": files.portfolio({"T": swap()})[:-20]}, "damaged"),
        ({"portfolio": "<Portfolio>\n<Trade/></Portfolio>"}, "row 2: <Trade> is not a <Trade> with an id"),
        ({"portfolio": "<Portfolio/>"}, "no trades"),
        ({"portfolio": files.portfolio({"T": BOND})}, "No trade is left"),
        ({"portfolio": files.portfolio({"T": files.TRADES["forward"]})}, "--base-currency"),
        ({"market": None}, "no market file"),
        ({"market": files.market().replace("0.02\n", "0,02\n")}, "row 2: '20261218 ZERO/RATE/EUR/EUR/A365/10Y 0 02'"),
        ({"market": files.market() + "20261217 FX/RATE/EUR/USD 1.2"}, "--as-of"),
        ({"other": "20261218 FX/RATE/EUR/USD 1.2"}, "--market"),
        ({"fixings": "20261217 EUR-ESTER nan"}, "row 1: 'nan' is not a number"),
    ],
)
def test_bad_files_are_refused(command, contents, message):
    status, printed = command("--skip-unsupported", **contents)
    assert status == 2
    assert message in printed


@pytest.mark.parametrize(("ceiling", "message"), [("FILE_BYTES", "larger than"), ("ROWS", "more than 5 lines")])
def test_ceilings_hold(command, monkeypatch, ceiling, message):
    monkeypatch.setattr(ceilings, ceiling, 5)
    status, printed = command()
    assert status == 2
    assert message in printed
