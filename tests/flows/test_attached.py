"""Runs on a Ray cluster and a Prefect server that are there already."""

import os
import shutil
import socket
import sys
import time
from unittest import mock

import pytest

from cluster.embedded import embedded_ray
from cluster.service import Service
from flows.command_line.example import example_folder
from flows.prefect_environment import server_environment
from tests.days.desk import edit
from tests.flows.support import PATIENCE, query, run, tables

pytestmark = pytest.mark.end_to_end

CREDENTIALS = "desk:secret"


@pytest.fixture(scope="module")
def server_state(tmp_path_factory):
    return tmp_path_factory.mktemp("server")


@pytest.fixture(scope="module")
def services(env, server_state):
    """The environment of a user with both, and the cluster's address."""
    home = server_state / "prefect"
    home.mkdir()
    server_env = server_environment(env, home, CREDENTIALS)
    with (
        mock.patch.dict(os.environ, env, clear=True),
        embedded_ray(2) as cluster,
        Service("The server", "flows.server_process", [], env=server_env, cwd=home) as server,
    ):
        names = {"PREFECT_API_URL": server.address(), "PREFECT_API_AUTH_STRING": CREDENTIALS}
        yield {**env, **names, "RAY_AUTH_TOKEN": cluster.token}, cluster.service.address()


@pytest.fixture
def silent_address():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{silent.getsockname()[1]}"


def test_a_run_joins_both_and_starts_neither(services, small_job, local_tables, server_state, tmp_path):
    env, address = services
    out = tmp_path / "out"
    done = run("run", small_job, "--out", out, "--address", address, "--workers", 8, env=env)
    assert done.status == 0, done.stderr
    assert done.environments == {}
    assert tables(out) == local_tables

    published = f"""select 1 from task_run join flow_run on flow_run.id = flow_run_id
        where parameters like '%{out}%' and task_run.name like 'publish%' and task_run.state_type = 'COMPLETED'"""
    deadline = time.monotonic() + PATIENCE
    while not query(server_state, published) and time.monotonic() < deadline:
        time.sleep(0.1)
    assert query(server_state, published)


def test_a_job_that_is_too_large_for_the_driver_is_refused(services, tmp_path):
    env, address = services
    job = shutil.copytree(example_folder(), tmp_path / "job")
    edit(job / "job.toml", "8192", str(2**24))
    edit(job / "job.toml", "12x1M,60x3M", "4000x1D")
    edit(job / "job.toml", "[credit]", "[solver]\nmemory_gib = 1000\n[credit]")
    done = run("run", job, "--out", tmp_path / "out", "--address", address, env=env)
    assert done.status == 2 and "its driver needs memory of at least" in done.stderr, done.stderr


def test_the_flow_runs_by_itself_from_plain_parameters(services, small_job, local_tables, tmp_path):
    env, address = services
    env = {**env, "RAY_ADDRESS": address, "PREFECT_HOME": str(tmp_path / "prefect")}
    script = "import sys, flows; flows.exposure_flow(*sys.argv[1:])"
    done = run("-c", script, small_job, tmp_path / "out", env=env, program=sys.executable)
    assert done.status == 0, done.stderr
    assert done.environments == {}
    assert tables(tmp_path / "out") == local_tables


def test_a_server_that_refuses_the_credentials_is_an_error(services, small_job, tmp_path):
    env, address = services
    env = {**env, "PREFECT_API_AUTH_STRING": "desk:wrong"}
    done = run("run", small_job, "--out", tmp_path / "out", "--address", address, env=env)
    assert done.status == 1
    assert "401" in done.stderr and "Traceback" not in done.stderr


def test_an_unreachable_server_is_an_error(env, small_job, silent_address, tmp_path):
    url = f"http://{silent_address}/api"
    done = run("run", small_job, "--out", tmp_path / "out", env={**env, "PREFECT_API_URL": url})
    assert done.status == 1
    assert f"The Prefect server at {url} cannot be used" in done.stderr and "Traceback" not in done.stderr
    assert done.survivors() == []


def test_an_unreachable_cluster_is_an_error(env, small_job, silent_address, tmp_path):
    done = run("run", small_job, "--out", tmp_path / "out", env={**env, "RAY_ADDRESS": silent_address})
    assert done.status == 1
    assert f"No Ray cluster answers at {silent_address}" in done.stderr and "Traceback" not in done.stderr
    assert done.survivors() == []
