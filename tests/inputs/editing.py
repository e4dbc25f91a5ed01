"""The sample jobs as texts, and ways to change them."""

from pathlib import Path

import numpy as np
import pytest

import grid
from engine.measures.adjustments import ADJUSTMENTS

SAMPLE = Path(__file__).parent / "sample"
OPTION_SAMPLE = SAMPLE.with_name("option_sample")
TABLES = ("trades", "market", "netting_sets", "fixings")


def sample(original=SAMPLE):
    return {path.name: path.read_text(encoding="utf-8") for path in sorted(original.iterdir())}


def write(folder, files):
    folder.mkdir(exist_ok=True)
    for name, content in files.items():
        (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def edited(folder, *edits, original=SAMPLE):
    """The sample in `folder`. An edit (file, old, new) replaces the first `old`, or appends if that is empty."""
    files = sample(original)
    for name, old, new in edits:
        assert old in files[name]
        files[name] = files[name].replace(old, new, 1) if old else files[name] + new
    return write(folder, files)


def faults_of(job, **frames):
    with pytest.raises(grid.InputError) as refusal:
        grid.load_job(job, **frames)
    return refusal.value.faults


def figures_asked_for(result, table):
    empty = [name + suffix for name in {*ADJUSTMENTS} - {*result.record["measures"]} for suffix in ("", "_se")]
    return table.select_dtypes("number").drop(columns=empty, errors="ignore").to_numpy()


def assert_finite(result):
    for name, table in result.tables.items():
        assert np.isfinite(figures_asked_for(result, table)).all(), name


def assert_same_tables(result, expected):
    assert list(result.tables) == list(expected.tables)
    for name, table in expected.tables.items():
        assert result.tables[name].equals(table), name
