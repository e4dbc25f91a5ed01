"""Writing and reading the file of a calibration."""

import codecs
import json
import os
import shutil

import pytest

import grid
from flows.cli import execute
from grid.inputs.calibration_file import checksum
from tests.stored.desk import write_desk


def changed(path, value, sign=True):
    """An edit that sets the value at a path such as a/b, and then mends the checksum if it is to `sign`."""

    def edit(text):
        *parents, last = path.split("/")
        part = content = json.loads(text)
        for name in parents:
            part = part[name]
        part[last] = value
        return json.dumps(content | {"checksum": checksum(content)} if sign else content)

    return edit


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        (lambda text: "", "not valid JSON"),
        (lambda text: text[: len(text) // 2], "not valid JSON"),
        (lambda text: "[" * 100_000, "not valid JSON"),
        (lambda text: "[]", "not a calibration"),
        (changed("format_version", 2), "version 2, is newer than this release reads"),
        (changed("format_version", "1"), "no valid format_version"),
        (changed("scenarios", {}), "there must be a scenario 'base'"),
        (changed("as_of", "Monday"), "damaged at as_of"),
        (changed("scenarios/base/models/fx.USD/v0", 0.01, sign=False), "changed after it was written"),
        (changed("scenarios/base/models/fx.USD/v0", float("nan")), "damaged at scenarios/base/models/fx.USD/v0"),
        (changed("scenarios/base/models/fx.GBP/knot_days", []), "one fewer than the volatilities"),
        (changed("scenarios/base/models/cross.GBPUSD/type", "deterministic"), "cross.GBPUSD"),
        (changed("scenarios/vols_up/models/fx.GBP", {"type": "deterministic"}), "same models"),
    ],
)
def test_a_damaged_file_is_refused_by_name(stored, tmp_path, capsys, edit, words):
    job = write_desk(tmp_path / "job", calibration={"reuse": "fit.json"})
    (job / "fit.json").write_text(edit(stored.read_text()))
    assert execute(["check", str(job)]) == 2
    (line,) = [line for line in capsys.readouterr().err.splitlines() if "Fix:" in line]
    assert "fit.json" in line
    assert words in line


def test_a_file_that_another_tool_laid_out_is_the_same_calibration(stored, tmp_path):
    job = write_desk(tmp_path / "job", calibration={"reuse": "fit.json"})
    content = json.loads(stored.read_text(), parse_float=lambda text: int(x) if (x := float(text)) % 1 == 0 else x)
    text = json.dumps(content, indent="\t", sort_keys=True).replace("\n", "\r\n")
    (job / "fit.json").write_bytes(codecs.BOM_UTF8 + text.encode())
    heston = grid.load_job(job).scenarios[0].reused["fx", "USD"].parameters
    assert heston == json.loads(stored.read_text())["scenarios"]["base"]["models"]["fx.USD"]


def test_the_command_writes_the_file_that_its_job_reuses(stored, tmp_path, capsys):
    job = write_desk(tmp_path / "job", calibration={"reuse": "fit.json"})
    for _ in range(2):  # new, and then over itself
        assert execute(["calibrate", str(job), "--out", str(job / "fit.json"), "--local"]) == 0
        assert (job / "fit.json").read_bytes() == stored.read_bytes()
    printed = capsys.readouterr().out
    assert "2 swaption_normal_vol quotes: RMSE 0.00 bp" in printed
    assert "fit.json is not read" in printed


def test_nothing_but_a_calibration_of_its_own_is_replaced(desk, fresh, tmp_path):
    (tmp_path / "notes.json").write_text("{}")
    for out, words in [
        (tmp_path / "notes.json", "is not a calibration"),
        (tmp_path / "notes.json" / "fit.json", "no file can be made"),
        (tmp_path, "not a file"),
        (fresh / "models.json", "part of a run's results"),
    ]:
        with pytest.raises(grid.InputError, match=words):
            grid.calibrate(desk, out)
    assert (tmp_path / "notes.json").read_text() == "{}"


def test_a_failed_write_leaves_the_earlier_file_and_nothing_else(stored, tmp_path, monkeypatch):
    def disk_full(descriptor):
        raise OSError("No space left on device")

    job = write_desk(tmp_path / "job", scenario={})
    (tmp_path / "fits").mkdir()
    out = tmp_path / "fits" / "fit.json"
    shutil.copy(stored, out)
    monkeypatch.setattr(os, "fsync", disk_full)
    with pytest.raises(OSError, match="No space"):
        grid.calibrate(job, out)
    assert {path: path.read_bytes() for path in out.parent.iterdir()} == {out: stored.read_bytes()}
