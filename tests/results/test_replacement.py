"""A results folder is replaced whole or not at all, and only if all that is in it is ours."""

import shutil
from pathlib import Path

import pytest

import grid
from grid.results.store import publish
from tests.inputs.editing import SAMPLE, edited


def snapshot(folder):
    return {path.relative_to(folder): path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def link_in_place_of_a_table(out):
    (out / "xva.csv").rename(out.parent / "mine.csv")
    (out / "xva.csv").symlink_to(out.parent / "mine.csv")


FOREIGN = {
    "a note": lambda out: (out / "notes.txt").write_text("mine"),
    "a hidden file": lambda out: (out / ".keep").touch(),
    "an empty folder": lambda out: (out / "old").mkdir(),
    "a file among the inputs": lambda out: (out / "inputs" / "notes.txt").touch(),
    "an edited input": lambda out: (out / "inputs" / "trades.csv").write_text("mine"),
    "an edited table": lambda out: (out / "xva.csv").write_text("mine"),
    "a link": link_in_place_of_a_table,
    "no record": lambda out: (out / "run.json").unlink(),
    "a broken record": lambda out: (out / "run.json").write_text("{"),
    "another program's record": lambda out: (out / "run.json").write_text('{"files": {"run.json": ""}}'),
    "a record without files": lambda out: (out / "run.json").write_text('{"product": "exposure-grid", "files": 1}'),
}


@pytest.mark.parametrize("add", FOREIGN.values(), ids=FOREIGN)
def test_a_folder_with_anything_else_is_refused_before_the_run(earlier, add):
    add(earlier)
    before, stages = snapshot(earlier.parent), []
    with pytest.raises(grid.InputError, match="choose a new or empty folder"):
        grid.run(SAMPLE, earlier, progress=lambda *report: stages.append(report))
    assert snapshot(earlier.parent) == before
    assert not stages


@pytest.mark.parametrize("out", ["job", "job/trades.csv", "job/trades.csv/out", "empty", ".", "a\0b"])
def test_the_job_a_file_and_the_working_directory_are_refused(tmp_path, monkeypatch, out):
    job = edited(tmp_path / "job")
    (tmp_path / "empty").mkdir()
    monkeypatch.chdir(tmp_path / "empty")
    before = snapshot(tmp_path)
    with pytest.raises(grid.InputError):
        grid.run(job, tmp_path / out)
    assert snapshot(tmp_path) == before


def test_a_file_that_arrives_during_the_run_survives(earlier):
    before = snapshot(earlier.parent)
    with pytest.raises(grid.InputError, match=r"notes\.txt"):
        grid.run(SAMPLE, earlier, progress=lambda *_: (earlier / "notes.txt").write_text("mine"))
    (earlier.parent / ".out.checkpoint").unlink()
    assert snapshot(earlier.parent) == before | {Path("out/notes.txt"): b"mine"}


def test_our_results_are_replaced_and_nothing_of_them_stays(earlier, tmp_path):
    job = edited(tmp_path / "job", ("trades.csv", "9801.99", ""), ("job.toml", "seed = 1", "seed = 2"))
    (earlier / "report.html").unlink()
    earlier.chmod(0o700)
    grid.run(job, earlier)
    assert grid.open_result(earlier).record["seed"] == 2
    assert not list(earlier.glob("breaks.*"))
    assert earlier.stat().st_mode & 0o777 == 0o700
    assert sorted(path.name for path in tmp_path.iterdir()) == ["job", "out"]


@pytest.mark.parametrize("out", ["empty", "new/and/deep", "x" * 250, "link"], ids=lambda name: name[:12])
def test_new_empty_and_linked_folders_are_written(published, tmp_path, out):
    (tmp_path / "empty").mkdir()
    (tmp_path / "link").symlink_to(tmp_path / "empty")
    publish(published[0], tmp_path / out)
    assert snapshot(tmp_path / out) == snapshot(published[1])
    assert (tmp_path / "link").is_symlink()


@pytest.mark.parametrize("error", [OSError("No space left on device"), KeyboardInterrupt()])
@pytest.mark.parametrize(
    ("method", "victim"), [("write_bytes", ".json"), ("write_text", ".json"), ("rename", ".partial")]
)
def test_a_failed_write_leaves_earlier_results(published, earlier, monkeypatch, method, victim, error):
    before, original = snapshot(earlier.parent), getattr(Path, method)

    def failing(path, *args, **options):
        if path.suffix == victim:
            raise error
        return original(path, *args, **options)

    monkeypatch.setattr(Path, method, failing)
    with pytest.raises(type(error)):
        publish(published[0], earlier)
    assert snapshot(earlier.parent) == before


def test_refused_input_leaves_earlier_results(earlier, tmp_path):
    before = snapshot(earlier)
    with pytest.raises(grid.InputError):
        grid.run(edited(tmp_path / "job", ("trades.csv", "0.025", "2.5")), earlier)
    assert snapshot(earlier) == before


def test_a_moved_folder_is_still_ours(published, earlier):
    moved = Path(shutil.move(earlier, earlier.with_name("moved")))
    publish(published[0], moved)
    assert snapshot(moved) == snapshot(published[1])
