"""A service without credentials, on a cluster of three nodes. Reference: the tables of an undisturbed local run."""

import json
from base64 import b64encode
from random import Random

import pytest

import grid
from tests.days.desk import edit
from tests.flows.support import tables, write_job
from tests.service.kills import VICTIMS, killed_run, write_long_job
from tests.service.support import Served, ThreeNodes, environment, eventually

pytestmark = pytest.mark.end_to_end


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with ThreeNodes(environment(tmp_path_factory.mktemp("service"))) as cluster:
        yield cluster


@pytest.fixture(scope="module")
def served(cluster):
    with Served(cluster.env) as served:
        yield served


@pytest.fixture(scope="module")
def long_job(tmp_path_factory):
    job = write_long_job(tmp_path_factory.mktemp("long") / "job")
    grid.run(job, job.with_name("out"))
    return job, tables(job.with_name("out"))


def test_a_submission_is_a_copy(served, tmp_path):
    grid.run(job := write_job(tmp_path / "<script>[red]{0}\n\x1b[2J"), tmp_path / "local")
    identity = served.ask("submit", job)["id"]
    edit(job / "trades.csv", "0.024", "0.03")
    assert served.ended(identity)["state"] == served.ask("status", identity)["state"] == "completed"
    assert served.tables(identity, tmp_path / "out") == tables(tmp_path / "local")
    assert identity in [run["id"] for run in served.ask("status")]
    eventually(lambda: any("Peak PFE" in entry["message"] for entry in served.ask("logs", identity)))
    assert r"<script>[red]{0}\n\x1b[2J" in served.call("status", identity).stdout
    panels = served.http.get(f"{served.page}/panels").text
    assert "&lt;script&gt;[red]" in panels and "<script>" not in panels


def test_runs_share_the_workers_and_a_cancel_frees_them(served, tmp_path):
    endless = write_job(tmp_path / "endless", paths=2**20, dates="1400x1D")
    first, second, third, queued = (served.ask("submit", endless)["id"] for _ in range(4))
    eventually(lambda: all((served.status(run)["stage"] or "").startswith("simulate") for run in (first, second)))
    assert served.status(queued)["state"] == "scheduled"
    assert served.call("results", first, "--out", tmp_path / "out").returncode == 1
    for run in (queued, first, second, third):
        assert served.ask("cancel", run)["state"] == "cancelled"
    eventually(lambda: "0 of 3 busy" in served.http.get(f"{served.page}/panels").text)
    assert served.ask("submit", write_job(tmp_path / "job"), "--wait")["state"] == "completed"


def test_a_run_that_is_deleted_in_prefect_frees_its_workers(served, tmp_path):
    identity = served.ask("submit", write_job(tmp_path / "endless", paths=2**20, dates="1400x1D"))["id"]
    eventually(lambda: (served.status(identity)["stage"] or "").startswith("simulate"))
    eventually(lambda: served.http.delete(f"{served.prefect}/api/flow_runs/{identity}").is_success)
    eventually(lambda: all("0 of 3 busy" in served.http.get(f"{served.page}/panels").text for _ in range(20)))


def test_a_quarantine_ends_in_another_state_with_results(served, tmp_path):
    edit(write_job(tmp_path / "job") / "trades.csv", "0.024", "2.4")
    refused = served.call("submit", tmp_path / "job")
    assert refused.returncode == 2 and "trades.csv, row 2" in refused.stderr
    edit(tmp_path / "job" / "job.toml", "own_name", 'on_error = "quarantine"\nown_name')
    done = served.call("submit", tmp_path / "job", "--wait", "--json")
    run = json.loads(done.stdout)
    assert (done.returncode, run["state"], run["state_name"]) == (3, "failed", "Incomplete")
    assert "ACME" in run["message"]
    assert served.call("results", run["id"], "--out", tmp_path / "out").returncode == 3
    assert not grid.open_result(tmp_path / "out").record["complete"]


@pytest.mark.parametrize("way", ["up", "absolute", "link"])
def test_a_job_cannot_read_outside_its_folder(served, tmp_path, way):
    job = write_job(tmp_path / "job")
    outside = (job / "market.csv").rename(tmp_path / "market.csv")
    (job / "link.csv").symlink_to(outside)
    name = {"up": "../market.csv", "absolute": outside, "link": "link.csv"}[way]
    edit(job / "job.toml", "[simulation]", f'[inputs]\nmarket = "{name}"\n[simulation]')
    done = served.call("submit", job)
    assert done.returncode == 2 and "outside the job's folder" in done.stderr


def test_the_service_checks_a_request_itself(served, tmp_path):
    def post(files, **headers):
        body = {"name": "x", "job": "job.toml", "files": {k: b64encode(v.encode()).decode() for k, v in files.items()}}
        return served.http.post(f"{served.page}/api/runs", json=body, headers=headers)

    own, kept = {"X-Exposure-Grid": "1"}, set((served.state / "submissions").iterdir())
    for files in ({"job.toml": "", str(tmp_path / "stray"): "x"}, {"job.toml": f'inputs.trades = "{tmp_path}/x"'}):
        answer = post(files, **own)
        assert answer.status_code == 422 and "outside" in answer.text
    assert list(tmp_path.iterdir()) == [] and set((served.state / "submissions").iterdir()) == kept
    assert post({}).status_code == post({}, Host="elsewhere.invalid", **own).status_code == 403


def test_the_commands_find_the_service_through_prefect_alone(served, tmp_path):
    elsewhere = served.env | {"EXPOSURE_GRID_HOME": str(tmp_path)}
    assert "No service is running" in served.call("status", env=elsewhere).stderr
    assert served.call("status", env=elsewhere | {"PREFECT_API_URL": f"{served.prefect}/api"}).returncode == 0
    assert served.call("status", "00000000-0000-0000-0000-000000000000").returncode == 2
    assert "running on" in served.call("serve").stderr


@pytest.mark.parametrize("victim", VICTIMS)
def test_a_kill_loses_nothing(served, cluster, long_job, victim, tmp_path):
    job, undisturbed = long_job
    found, said = killed_run(victim, Random(victim), served, cluster, job, tmp_path / "out")
    assert found == undisturbed
    assert ("Resuming from the checkpoint" in said) == (victim in ("service", "driver"))
