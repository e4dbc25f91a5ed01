"""Runs with nothing configured, on a real embedded Ray and Prefect server."""

import contextlib
import json
import signal
import sqlite3
import sys
import time
from pathlib import Path

import pytest

from tests.flows.support import PATIENCE, Watched, query, run, tables, write_job

pytestmark = pytest.mark.end_to_end

SHADOW = "raise SystemExit('the wrong module was imported')\n"


@pytest.fixture(scope="module")
def two_at_once(env, local_tables, tmp_path_factory):
    """Two overlapping runs that race to create the database, from a job folder full of modules with our names."""
    folder = write_job(tmp_path_factory.mktemp("shadowed") / "job")
    (folder / "flows").mkdir()
    for module in ("tasks", "grid", "engine", "cluster", "flows/__init__", "prefect", "numpy"):
        (folder / f"{module}.py").write_text(SHADOW)
    with (
        Watched("run", ".", "--out", "one", "--workers", 1, "--bucket-dates", 2, env=env, cwd=folder) as one,
        Watched("run", ".", "--out", "two", "--workers", 2, "--bucket-dates", 5, env=env, cwd=folder) as two,
    ):
        one.until(lambda: two.look() or (folder / "one").exists() or (folder / "two").exists())
        runs = {"one": one.finish(), "two": two.finish()}
    for done in runs.values():
        assert done.status == 0, done.stderr
    return folder, runs


def flow_run_of(state, out):
    [row] = [
        (identity, state_type, json.loads(parameters))
        for identity, state_type, parameters in query(state, "select id, state_type, parameters from flow_run")
        if json.loads(parameters)["out"] == str(out)
    ]
    return row


def test_tables_are_byte_identical_on_threads_one_actor_and_two(two_at_once, local_tables):
    folder, _ = two_at_once
    assert tables(folder / "one") == local_tables
    assert tables(folder / "two") == local_tables


def test_the_flow_run_is_recorded_with_a_task_for_each_stage_and_bucket(two_at_once, state):
    folder, _ = two_at_once
    identity, state_type, parameters = flow_run_of(state, folder / "one")
    assert state_type == "COMPLETED"
    assert parameters == {
        "job": str(folder),
        "out": str(folder / "one"),
        "workers": 1,
        "address": None,
        "bucket_dates": 2,
        "resume": False,
        "as_of": None,
    }
    rows = query(state, f"select name, state_type from task_run where flow_run_id = '{identity}' order by start_time")
    assert {state_type for _, state_type in rows} == {"COMPLETED"}
    kinds = [name.split()[0] for name, _ in rows]
    assert (kinds[0], kinds[-1]) == ("load", "publish")
    assert {"plan", "calibrate", "solve", "aggregate"} <= set(kinds)
    assert kinds.count("simulate") >= 4  # about nine dates, two at a time


def test_the_artifact_holds_the_summary_as_a_code_block(two_at_once, state):
    folder, _ = two_at_once
    identity, _, _ = flow_run_of(state, folder / "two")
    [(data,)] = query(state, f"select data from artifact where flow_run_id = '{identity}' and type = 'markdown'")
    lines = [line for line in json.loads(data).splitlines() if line]
    assert any("[red]*Bolt*" in line for line in lines)
    assert all(line.startswith("    ") and line.isprintable() for line in lines)


def test_the_terminal_gets_the_summary_and_no_chatter(two_at_once):
    _, runs = two_at_once
    for done in runs.values():
        assert "CVA" in done.stdout and "rates_up" in done.stdout
        ours = ("Starting Ray and Prefect", "Setting up the run history")
        assert [line for line in done.stderr.splitlines() if not line.startswith(ours) and line[3:4] != "%"] == []


def test_all_sockets_are_on_loopback(two_at_once):
    _, runs = two_at_once
    for done in runs.values():
        assert done.listening == {"127.0.0.1"}
        assert done.peers == {"127.0.0.1"}


def test_the_services_get_private_homes_and_credentials(two_at_once, env, state):
    _, runs = two_at_once
    ray, prefect = (runs["one"].environments[module] for module in ("cluster.head", "flows.server_process"))
    assert ray["HOME"] != env["HOME"] and not Path(ray["HOME"]).exists()
    assert ray["RAY_AUTH_MODE"] == "token"
    assert ray["RAY_AUTH_TOKEN"] != runs["two"].environments["cluster.head"]["RAY_AUTH_TOKEN"]
    assert prefect["PREFECT_HOME"] == str(state / "prefect")
    assert prefect["PREFECT_SERVER_API_AUTH_STRING"]
    assert [file.name for file in Path(env["HOME"]).iterdir()] == ["ray_bootstrap_config.yaml"]


def test_no_process_outlives_a_run(two_at_once):
    _, runs = two_at_once
    for done in runs.values():
        assert len(done.family) >= 5
        assert done.survivors() == []


KILL_A_PROCESS = """
import sys
import psutil
import flows

killed = []

def kill(fraction, label):
    if label.startswith("simulate") and not killed:
        family = psutil.Process().children(recursive=True)
        killed.extend(child for child in family if sys.argv[3] in " ".join(child.cmdline()))
        killed[0].kill()

result = flows.run_job(sys.argv[1], sys.argv[2], workers=1, bucket_dates=1, progress=kill)
print(len(killed), len(result.tables["book_xva"]))
"""


def test_killing_the_actor_changes_nothing(small_job, env, local_tables, tmp_path):
    done = run("-c", KILL_A_PROCESS, small_job, tmp_path / "out", "ray::Worker", env=env, program=sys.executable)
    assert (done.status, done.stdout) == (0, "1 2\n"), done.stderr
    assert tables(tmp_path / "out") == local_tables


FAIL_MIDWAY = """
import sys
from flows import cli
from flows.command_line import progress

def fail(self, fraction, label):
    if label.startswith("simulate"):
        raise ArithmeticError("midway")

progress.ProgressDisplay.update = fail
cli.main()
"""


def test_a_failed_run_exits_1_is_recorded_and_leaves_only_its_checkpoint(small_job, env, state, tmp_path):
    done = run("-c", FAIL_MIDWAY, "run", small_job, "--out", tmp_path / "out", env=env, program=sys.executable)
    assert done.status == 1
    assert done.stderr.count("ArithmeticError: midway") == 1
    assert flow_run_of(state, tmp_path / "out")[1] == "FAILED"
    assert done.survivors() == []
    assert [file.name for file in tmp_path.iterdir()] == [".out.checkpoint"]


@pytest.fixture
def long_run(env, state, tmp_path):
    job = write_job(tmp_path / "job", paths=2**18, dates="1400x1D")
    with Watched("run", job, "--out", tmp_path / "out", "--bucket-dates", 1, env=env) as command:
        yield command


def is_simulating(state, out):
    with contextlib.suppress(sqlite3.OperationalError, ValueError):  # no database or no flow run yet
        identity, _, _ = flow_run_of(state, out)
        return query(state, f"select 1 from task_run where flow_run_id = '{identity}' and name like 'simulate%'")
    return False


@pytest.mark.parametrize(
    ("number", "status", "message"), [(signal.SIGINT, 130, "Interrupted."), (signal.SIGTERM, 1, "Terminated.")]
)
def test_a_signal_during_the_run_ends_everything(long_run, state, tmp_path, number, status, message):
    long_run.until(lambda: is_simulating(state, tmp_path / "out"))
    long_run.process.send_signal(number)
    long_run.finish()
    assert (long_run.status, long_run.stderr.splitlines()[-1]) == (status, message)
    assert "Traceback" not in long_run.stderr
    assert long_run.survivors() == []
    assert flow_run_of(state, tmp_path / "out")[1] == "CRASHED"
    assert sorted(file.name for file in tmp_path.iterdir()) == [".out.checkpoint", "job"]


def test_ctrl_c_while_the_services_start_ends_everything(long_run):
    long_run.until(lambda: len(long_run.family) >= 3)
    long_run.process.send_signal(signal.SIGINT)
    assert long_run.finish().status == 130, long_run.stderr
    assert long_run.survivors() == []


def test_the_services_end_by_themselves_when_the_driver_is_killed(long_run, state, tmp_path):
    long_run.until(lambda: is_simulating(state, tmp_path / "out"))
    long_run.process.kill()
    deadline = time.monotonic() + PATIENCE
    while long_run.survivors() and time.monotonic() < deadline:
        time.sleep(0.1)
    assert long_run.survivors() == []
    assert not Path(long_run.environments["cluster.head"]["HOME"]).exists()
