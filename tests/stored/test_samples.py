"""What a release stored opens whole in every later one.

Each folder in samples/ is a run's results without its report.html, and its models.json is a stored calibration. Never
write one again: when a format changes, add a sample of the new one.
"""

import json
import tomllib
from pathlib import Path

import pandas as pd
import pytest

import grid
from grid.inputs import calibration_file
from grid.report import render_report
from grid.results import result

SAMPLES = sorted((Path(__file__).parent / "samples").iterdir())
each_sample = pytest.mark.parametrize("folder", SAMPLES, ids=lambda folder: folder.name)


@pytest.mark.parametrize(
    ("file", "version"), [("run.json", result.FORMAT_VERSION), ("models.json", calibration_file.FORMAT_VERSION)]
)
def test_every_version_of_a_format_has_a_sample(file, version):
    sampled = {json.loads((folder / file).read_bytes())["format_version"] for folder in SAMPLES}
    assert sampled == set(range(1, version + 1))


def assert_opens_whole(folder):
    """Every table is there, and equals its CSV file."""
    opened = grid.open_result(folder)
    assert opened.record == json.loads((folder / "run.json").read_bytes())
    assert opened.tables.keys() == {path.stem for path in folder.glob("*.csv")}
    for name, table in opened.tables.items():
        text = pd.read_csv(folder / f"{name}.csv", dtype=str, keep_default_na=False)
        text = text.replace(dict.fromkeys(table.select_dtypes("number"), ""), "nan")
        assert text.astype(table.dtypes).equals(table), name
    return opened


@each_sample
def test_stored_results_open_whole(folder):
    opened = assert_opens_whole(folder)
    assert all(line in render_report(opened.tables, opened.record) for line in opened.record["models"].values())


@each_sample
def test_a_stored_calibration_still_means_the_same_models(folder, monkeypatch):
    """Reused on its own inputs, it gives the quotes that it gave then, to what a better pricer could change."""
    monkeypatch.chdir(folder / "inputs")
    job = tomllib.loads(Path("job.toml").read_text(encoding="utf-8")) | {"calibration": {"reuse": str(folder)}}
    now, then = grid.run(grid.load_job(job), workers=1), grid.open_result(folder)
    assert set(now.record["calibration"]["reused"]) == set(then.calibration.model)
    for name in then.tables.keys() & {"calibration", "lmm_surfaces", "lmm_correlations"}:
        pd.testing.assert_frame_equal(now.tables[name][then.tables[name].columns], then.tables[name], rtol=1e-3)


@pytest.mark.parametrize("folder", [each for each in SAMPLES if "frame" in (each / "run.json").read_text()])
def test_a_what_if_starts_from_stored_results(folder):
    stored = grid.open_result(folder)
    trade = stored.valuations.iloc[0]
    npv = grid.what_if(folder, remove=[trade.trade_id], workers=1).xva.query("measure == 'npv'").iloc[0]
    assert npv.before == pytest.approx(stored.xva.set_index("netting_set").npv[trade.netting_set], rel=1e-3)
    assert npv.change == pytest.approx(-trade.npv, rel=1e-3)
