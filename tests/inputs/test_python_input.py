import tomllib

import numpy as np
import pandas as pd
import pytest

import grid
from tests.inputs.editing import SAMPLE, TABLES, assert_same_tables, faults_of, sample


def read(table, **options):
    return pd.read_csv(SAMPLE / f"{table}.csv", keep_default_na=False, na_values=[""], **options)


def dated(frame, convert):
    columns = frame.columns.intersection(["start", "end", "date"])
    return frame.assign(**{column: convert(pd.to_datetime(frame[column])) for column in columns})


FORMS = {
    "inferred": lambda frame: frame,
    "nullable": lambda frame: frame.convert_dtypes(),
    "arrow": lambda frame: frame.convert_dtypes(dtype_backend="pyarrow"),
    "categories": lambda frame: frame.astype("category"),
    "None for gaps": lambda frame: frame.astype(object).where(frame.notna(), None),
    "timestamps": lambda frame: dated(frame, lambda days: days),
    "timestamps as objects": lambda frame: dated(frame, lambda days: days.astype(object)),
    "zoned timestamps": lambda frame: dated(frame, lambda days: days.dt.tz_localize("Asia/Tokyo")),
    "dates": lambda frame: dated(frame, lambda days: days.dt.date),
    "single precision": lambda frame: frame.astype(dict.fromkeys(frame.select_dtypes("number"), "float32")),
    "named index": lambda frame: frame.set_index(list(frame.columns[:2])),
    "index that repeats a column": lambda frame: frame.set_index(frame.columns[0], drop=False),
    "shuffled": lambda frame: frame.sample(frac=1.0, random_state=1),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_frames_give_the_tables_that_files_give(sample_result, form):
    job = grid.load_job(SAMPLE, **{table: form(read(table)) for table in TABLES})
    assert_same_tables(grid.run(job), sample_result)


def test_ids_stay_text(sample_result):
    assert {"007", "NA"} < set(sample_result.valuations.trade_id)


def test_integer_names_that_became_floats_still_match(sample_result):
    job = grid.load_job(SAMPLE, trades=read("trades", dtype={"netting_set": float}))
    assert_same_tables(grid.run(job), sample_result)


def test_an_id_that_pandas_took_for_a_gap_is_refused():
    (fault,) = faults_of(SAMPLE, trades=pd.read_csv(SAMPLE / "trades.csv"))
    assert (fault.file, fault.row) == ("trades", 3)
    assert "trade_id is missing" in fault.cause


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("rate", np.nan, "rate is missing"),
        ("rate", np.inf, "is not a number"),
        ("rate", [0.02, 0.03], "is not a number"),
        ("end", pd.Timestamp("2031-09-15 17:00"), "is not a date"),
        ("end", pd.NaT, "end is missing"),
        ("trade_id", "\ud800", "not UTF-8"),
    ],
)
def test_a_faulty_cell_is_cited_by_its_row_in_a_file(column, value, words):
    trades = read("trades").astype(object)
    trades.at[0, column] = value
    (fault,) = faults_of(SAMPLE, trades=trades)
    assert (fault.file, fault.row) == ("trades", 2)
    assert words in fault.cause


@pytest.mark.parametrize("trades", ["trades.csv", [{"trade_id": "A"}], pd.DataFrame(), pd.DataFrame([[1, 2]])])
def test_what_is_no_table_of_trades_is_refused(trades):
    assert [fault.file for fault in faults_of(SAMPLE, trades=trades)] == ["trades"]


@pytest.fixture
def settings():
    return tomllib.loads(sample()["job.toml"]) | {"inputs": {table: SAMPLE / f"{table}.csv" for table in TABLES}}


def test_a_mapping_may_hold_paths_and_values_from_numpy_and_pandas(sample_result, settings):
    dates = pd.to_datetime(sample_result.book_profiles.date.unique())
    settings["as_of"] = pd.Timestamp(settings["as_of"])
    settings["simulation"] |= {"paths": np.int64(320), "pfe_quantile": np.float64(0.95), "dates": dates}
    assert_same_tables(grid.run(grid.load_job(settings)), sample_result)


@pytest.mark.parametrize("change", [{"own_name": None}, {"as_of": pd.NaT}, {"simulation": {"paths": 1}}, {1: 2}])
def test_a_fault_in_a_mapping_has_no_row(settings, change):
    assert [(fault.file, fault.row) for fault in faults_of(settings | change)] == [("settings", None)]
