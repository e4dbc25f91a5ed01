"""`[calibration]` in a job."""

import hashlib
import json
from datetime import date

import numpy as np
import pytest

import grid
from tests.inputs.editing import faults_of
from tests.jobs import day, fx_forward, quote
from tests.stored.desk import MODELS, TRADES, VOLATILITIES, VOLS_UP, write_desk

FITTED = ["rates.EUR", "fx.GBP", "fx.USD", "cross.GBPUSD"]


@pytest.fixture
def reusing(stored, tmp_path):
    def write(name="job", file=stored, use="reuse", **settings):
        return write_desk(tmp_path / name, calibration={use: str(file)}, **settings)

    return write


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.suffix in (".csv", ".parquet")}


def models(file, scenario="base"):
    return json.loads(file.read_bytes())["scenarios"][scenario]["models"]


def test_a_run_stores_the_same_file_as_a_calibration_on_other_workers(stored, fresh):
    assert (fresh / "models.json").read_bytes() == stored.read_bytes()


def test_reuse_on_the_same_day_gives_the_same_bytes_and_keeps_the_file_as_an_input(reusing, stored, fresh, tmp_path):
    record = grid.run(reusing(), tmp_path / "out").record
    assert tables(tmp_path / "out") == tables(fresh)
    assert record["calibration"] == {"use": "reuse", "file": str(stored), "as_of": "2026-12-18", "reused": FITTED}
    assert record["input_sha256"]["calibration.json"] == hashlib.sha256(stored.read_bytes()).hexdigest()
    assert record["warnings"] == grid.open_result(fresh).warnings

    grid.run(tmp_path / "out" / "inputs", tmp_path / "again")
    assert tables(tmp_path / "again") == tables(fresh)


def test_a_results_folder_serves_a_job_without_volatility_quotes(reusing, fresh):
    result = grid.run(reusing(file=fresh, volatilities=[], scenario={}))
    assert result.calibration.empty
    assert result.profiles.equals(grid.open_result(fresh).profiles.query("scenario == 'base'"))


def test_reused_models_are_compared_with_the_days_quotes_and_not_fitted_to_them(reusing, fresh):
    moved = [row | {"value": 1.2 * row["value"]} for row in VOLATILITIES]
    result, before = grid.run(reusing(volatilities=moved)), grid.open_result(fresh)
    assert result.profiles.equals(before.profiles)
    swaptions = result.calibration.query("model == 'rates.EUR'")
    np.testing.assert_allclose(swaptions.market, 1.2 * swaptions.fitted, rtol=1e-4)
    assert any("rates.EUR fits these quotes poorly" in warning for warning in result.warnings)


def test_an_old_calibration_keeps_its_dates_and_its_age_through_a_chain_of_runs(reusing, stored, tmp_path):
    later = {"trades": [fx_forward(), fx_forward(pair="GBPUSD", strike=1.3)], "scenario": {}, "volatilities": []}
    first = grid.run(reusing("first", as_of=day(5), **later), tmp_path / "out")
    second = grid.run(reusing("second", file=tmp_path / "out", as_of=day(10), **later))
    assert not any("days before as_of" in warning for warning in first.warnings)
    assert any("fitted up to 10 days before as_of" in warning for warning in second.warnings)
    assert second.record["models"]["fx.GBP"].endswith("reused from 2026-12-18")
    (knot,) = models(stored)["fx.GBP"]["knot_days"]
    assert knot - 10 in second.record["plan"]["step_days"]


def test_a_book_that_outlasts_the_fit_is_warned_of(reusing):
    job = grid.load_job(reusing(trades=[*TRADES, fx_forward(end=date(2036, 12, 18))]))
    (warning,) = [warning for warning in job.warnings if "calibration" in warning]
    assert warning.endswith("rates.EUR fitted for flows up to 2029-12-24, and this book's go on to 2036-12-18.")


def test_a_new_scenario_runs_on_the_base_models_and_says_so(reusing):
    job = grid.load_job(reusing(scenario={"up": {"shifts": [{"kind": "zero", "add": 0.01}]}}))
    assert any("no scenario 'up' with the same shifts" in warning for warning in job.warnings)


def test_a_stored_scenario_is_accepted_where_its_shifts_left_a_model_as_it_was(reusing, tmp_path):
    """A cross's correlation is fitted to its ATM quote alone."""
    wing = {"shifts": [{"kind": "fx_vol", "name": "GBPUSD", "strike": "25C", "add": 0.001}]}
    quotes = [*VOLATILITIES, quote("fx_vol", "GBPUSD", 0.082, "", "1Y", "25C")]
    job = reusing(file=tmp_path / "wing.json", volatilities=quotes, scenario={"wing": wing})
    grid.calibrate(job, tmp_path / "wing.json")
    assert list(grid.load_job(job).scenarios[1].reused) == [tuple(name.split(".")) for name in FITTED]


def rates(**sections):
    return {"model": {"rates": MODELS["rates"] | sections}}


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"as_of": day(-1)}, "monday.json: it is of 2026-12-18, after the job's as_of"),
        ({"base_currency": "USD"}, "monday.json: its base currency is EUR, and the job's is USD"),
        (rates(EUR={"type": "deterministic"}), "monday.json has 'hull_white'"),
        (rates(EUR={"mean_reversion": 0.05}), "mean_reversion = 0.05, but the reused calibration has 0.03"),
        (rates(EUR={"volatility": 0.01}), "volatility = 0.01, but the reused calibration has a term structure"),
        ({"model": MODELS | {"fx": {"USD": {"kappa": 2.0}}}}, "kappa = 2.0, but the reused calibration has 1"),
        ({"scenario": {"other": VOLS_UP}}, "monday.json has no fit to those shifts"),
        ({"scenario": {"vols_up": {"shifts": VOLS_UP["shifts"][:1]}}}, "monday.json has no fit to those shifts"),
    ],
)
def test_a_calibration_that_does_not_match_the_job_is_refused(reusing, settings, words):
    assert words in str(faults_of(reusing(**settings))[0])


def test_a_model_that_the_file_lacks_is_refused_for_reuse_and_fitted_afresh_from_a_start(reusing, tmp_path):
    small = tmp_path / "small.json"
    grid.calibrate(write_desk(tmp_path / "small", trades=TRADES[:1]), small)
    assert any("without a model fx.USD" in str(fault) for fault in faults_of(reusing(file=small)))
    warnings = grid.load_job(reusing("start", file=small, use="start")).warnings
    assert any("no model fx.USD of the job's type, so its fit starts afresh" in warning for warning in warnings)
    assert any("is not used" in warning and "calibration" in warning for warning in warnings)


@pytest.mark.parametrize("section", [{}, {"reuse": "a", "start": "a"}, {"reuse": ""}, {"resue": "a"}, {"start": "a"}])
def test_the_section_names_exactly_one_file_that_exists(tmp_path, section):
    assert "calibration" in str(faults_of(write_desk(tmp_path / "job", calibration=section))[0])


def test_a_fit_from_a_start_follows_the_days_quotes(reusing, stored, tmp_path):
    moved = [row | {"value": 1.1 * row["value"]} for row in VOLATILITIES]
    grid.calibrate(reusing(use="start", volatilities=moved), tmp_path / "warm.json")
    grid.calibrate(write_desk(tmp_path / "cold", moved), tmp_path / "cold.json")
    warm, cold = models(tmp_path / "warm.json"), models(tmp_path / "cold.json")
    assert warm["rates.EUR"] == cold["rates.EUR"] != models(stored)["rates.EUR"]
    for name in ("v0", "xi", "rho"):
        assert warm["fx.USD"][name] == pytest.approx(cold["fx.USD"][name], rel=0.01)
    assert warm["fx.USD"] != cold["fx.USD"]  # the search took another way
