"""The commands that start no service."""

import re
import shutil
from importlib.metadata import version

import pytest

from flows.cli import execute
from flows.command_line.example import example_folder
from tests.flows.support import TRADES, run, tables, write_job


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.fixture
def faulty_job(tmp_path):
    job = write_job(tmp_path / "faulty")
    (job / "trades.csv").write_text(TRADES.replace("S1,A,swap", "S1,A,[red]\x1b[2Jswop").replace("5000000", "five"))
    return job


@pytest.mark.parametrize(
    "arguments", [["--help"], ["init", "demo"], ["check", "{job}"], ["run", "{job}", "--out", "out", "--local"]]
)
def test_neither_ray_nor_prefect_is_imported(arguments, small_job, env, tmp_path):
    arguments = [argument.format(job=small_job) for argument in arguments]
    done = run(*arguments, env={**env, "PYTHONPROFILEIMPORTTIME": "1"}, cwd=tmp_path)
    assert done.status == 0, done.stderr
    imported = set(re.findall(r"^import time:.*\| +(\w+)", done.stderr, re.MULTILINE))
    assert "flows" in imported
    assert not imported & {"ray", "prefect"}


def test_threads_and_bucket_size_do_not_change_the_tables(small_job, local_tables, tmp_path, capsys):
    out = tmp_path / "out"
    assert execute(["run", str(small_job), "--out", str(out), "--local", "--workers", "1", "--bucket-dates", "1"]) == 0
    assert tables(out) == local_tables
    assert str(out / "report.html") in capsys.readouterr().out


def test_version(capsys):
    assert execute(["--version"]) == 0
    assert capsys.readouterr().out == f"exposure-grid {version('exposure-grid')}\n"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "write an example job"),
        (["run", "job"], "required: --out"),
        (["run", "job", "--out", ""], "the path is empty"),
        (["run", "job", "--out", "out", "--local", "--address", "head:6379"], "not allowed with argument --local"),
        (["run", "job", "--out", "out", "--workers", "0"], "at least 1"),
        (["run", "job", "--out", "out", "--bucket-dates", "many"], "at least 1"),
        (["check", "job", "\x1b[2J"], r"\x1b[2J"),
        (["check", "no-such-job"], "no-such-job"),
    ],
)
def test_bad_arguments_exit_2(arguments, complaint, capsys):
    assert execute(arguments) == 2
    assert complaint in capsys.readouterr().err


def test_a_table_in_place_of_the_job_is_told_what_to_name(small_job, capsys):
    assert execute(["check", str(small_job / "trades.csv")]) == 2
    assert "name a job.toml" in capsys.readouterr().err


def test_check_describes_a_valid_job(small_job, capsys):
    assert execute(["check", str(small_job)]) == 0
    assert re.match("The job is valid: .*2026-12-18", capsys.readouterr().out)


def test_check_prints_each_fault_on_a_line_as_plain_text(faulty_job, capsys):
    assert execute(["check", str(faulty_job)]) == 2
    first, second, verdict = capsys.readouterr().err.splitlines()
    assert "row 2" in first and r"[red]\x1b[2J" in first and "\x1b" not in first
    assert "row 3" in second
    assert verdict == "The input was refused: 2 faults."


def test_a_refused_job_starts_nothing_and_leaves_earlier_results(small_job, faulty_job, env, tmp_path):
    out = tmp_path / "out"
    assert execute(["run", str(small_job), "--out", str(out), "--local"]) == 0
    before = contents(out)
    done = run("run", faulty_job, "--out", out, env={**env, "EXPOSURE_GRID_HOME": str(tmp_path / "state")})
    assert (done.status, done.stdout) == (2, "")
    assert "Traceback" not in done.stderr
    assert done.environments == {} and not (tmp_path / "state").exists()
    assert contents(out) == before


def test_faults_of_the_job_and_the_destination_come_together(faulty_job, tmp_path, capsys):
    out = tmp_path / "thesis"
    out.mkdir()
    (out / "chapter.txt").write_text("mine")
    assert execute(["run", str(faulty_job), "--out", str(out), "--local"]) == 2
    complaint = capsys.readouterr().err
    assert "trades.csv" in complaint and "thesis" in complaint
    assert contents(out) == {out / "chapter.txt": b"mine"}


@pytest.mark.parametrize(
    "error", [OSError(28, "No space left on device"), ZeroDivisionError("a defect"), SystemExit(0)]
)
def test_any_other_failure_exits_1(error, monkeypatch, capsys):
    def fail(job, as_of):
        raise error

    monkeypatch.setattr("flows.command_line.commands.check", fail)
    assert execute(["check", "job"]) == 1
    complaint = capsys.readouterr().err
    assert str(error) in complaint
    assert ("Traceback" in complaint) != isinstance(error, OSError)


def test_init_writes_a_valid_job(tmp_path):
    demo = tmp_path / "new" / "demo"
    assert execute(["init", str(demo)]) == 0
    assert execute(["check", str(demo)]) == 0


def test_init_overwrites_nothing_and_then_writes_nothing(tmp_path, capsys):
    shutil.copy(example_folder() / "market.csv", tmp_path / "trades.csv")
    before = contents(tmp_path)
    assert execute(["init", str(tmp_path)]) == 2
    assert "trades.csv: the file exists already" in capsys.readouterr().err
    assert execute(["init", str(tmp_path / "trades.csv" / "demo")]) == 2
    assert contents(tmp_path) == before
