"""What-ifs, the service's home and checkpoints, as a release stored them. Never write a sample again: add one.

A home is kept as `tar` backs it up, with its links and without Prefect's database.
"""

import json
import shutil
import tarfile
from datetime import date
from pathlib import Path
from uuid import UUID

import pandas as pd
import pytest

import grid
from flows.cli import execute
from flows.service import schedule, store
from grid.days import history
from grid.results import result
from grid.running import checkpoint
from grid.running.archive import read_header
from tests.days.desk import DAYS, write_daily_job
from tests.stored.test_samples import assert_opens_whole

WHAT_IFS, HOMES, CHECKPOINTS = (
    sorted((Path(__file__).parent / f"{kind}_samples").iterdir()) for kind in ("what_if", "home", "checkpoint")
)
IN_A_HOME = {
    "history/*/history.json": history.FORMAT_VERSION,
    "service/schedule.json": schedule.FORMAT_VERSION,
    "submissions/*/submission.json": store.FORMAT_VERSION,
    "runs/*.json": store.FORMAT_VERSION,
}


def each(samples):
    return pytest.mark.parametrize("sample", samples, ids=lambda path: path.name)


def restore(sample, folder):
    with tarfile.open(sample) as archive:
        archive.extractall(folder, filter="data")
    return folder


def version_of(path):
    return json.loads(path.read_bytes())["format_version"]


@pytest.fixture
def home(tmp_path, monkeypatch):
    monkeypatch.setenv("EXPOSURE_GRID_HOME", str(tmp_path / "home"))
    return tmp_path / "home"


def test_every_version_of_each_format_has_a_sample(tmp_path):
    homes = [restore(sample, tmp_path / sample.name) for sample in HOMES]
    for pattern, newest in IN_A_HOME.items():
        assert {version_of(path) for own in homes for path in own.glob(pattern)} == {*range(1, newest + 1)}, pattern
    assert {version_of(folder / "run.json") for folder in WHAT_IFS} == {*range(1, result.FORMAT_VERSION + 1)}
    sampled = {read_header(folder / "checkpoint")["format_version"] for folder in CHECKPOINTS}
    assert sampled == {*range(1, checkpoint.FORMAT_VERSION + 1)}


@each(WHAT_IFS)
def test_a_stored_what_if_opens_whole(sample):
    opened = assert_opens_whole(sample)
    assert opened.record["what_if"]["removed"]
    assert (opened.xva.after - opened.xva.before).to_numpy() == pytest.approx(opened.xva.change, abs=1e-6, nan_ok=True)


@each(HOMES)
def test_a_stored_history_opens_and_takes_another_day(sample, home, tmp_path):
    kept = history.History(restore(sample, home) / "history" / "book")
    assert list(map(str, kept.days())) == DAYS[:2]
    latest = [assert_opens_whole(kept.current(day)) for day in kept.days()][-1]
    job = write_daily_job(tmp_path / "job", paths=64, dates="2Y")
    assert execute(["backfill", str(job), "--from", DAYS[2], "--to", DAYS[2], "--local", "--workers", "1"]) == 0

    changes = grid.open_result(kept.current(date.fromisoformat(DAYS[2]))).changes
    assert set(changes.status) == {"compared"}
    assert (changes.cva - changes.cva_change).to_numpy() == pytest.approx(latest.changes.cva)
    assert sorted({*pd.read_parquet(kept.folder / "tables" / "book_xva").as_of}) == DAYS[:3]


@each(HOMES)
def test_a_stored_schedule_and_submission_are_taken_up(sample, home):
    restore(sample, home)
    assert schedule.Schedule.kept() == schedule.Schedule("/srv/book", "0 19 * * 1-5", "Europe/Berlin")
    (submission,), (run,) = ([UUID(path.stem) for path in (home / name).iterdir()] for name in ("submissions", "runs"))
    assert str(store.Store().load(submission).settings.as_of) == DAYS[0]
    assert grid.open_result(store.Store().results(run)).record["as_of"] == DAYS[1]


@pytest.mark.parametrize(
    ("pattern", "read"),
    [
        ("service/schedule.json", lambda path: schedule.Schedule.kept()),
        ("submissions/*/submission.json", lambda path: store.Store().load(UUID(path.parent.name))),
        ("runs/*.json", lambda path: store.Store().results(UUID(path.stem))),
    ],
)
def test_the_service_refuses_a_later_format(pattern, read, home):
    (path,) = restore(HOMES[-1], home).glob(pattern)
    path.write_text(json.dumps(json.loads(path.read_bytes()) | {"format_version": IN_A_HOME[pattern] + 1}))
    with pytest.raises(grid.InputError, match="newer than this release"):
        read(path)


@each(CHECKPOINTS)
def test_a_checkpoint_of_other_software_is_known_as_such_and_not_used(sample, tmp_path):
    shutil.copy(sample / "checkpoint", tmp_path / ".out.checkpoint")
    said = []
    assert checkpoint.Checkpoint(tmp_path / "out", grid.load_job(sample / "job"), said.append).read() is None
    assert said == ["Starting afresh: the checkpoint is from another version."]
