import os

import pytest

from tests.cluster.offline import offline_environment
from tests.flows.support import run, tables, write_job


@pytest.fixture(scope="session")
def state(tmp_path_factory):
    """EXPOSURE_GRID_HOME. The tests share it, since creating the database is slow."""
    return tmp_path_factory.mktemp("state")


@pytest.fixture(scope="session")
def env(tmp_path_factory, state):
    return {
        "XDG_CACHE_HOME": os.path.expanduser("~/.cache"),  # noqa: PTH111 (compiled kernels may be there)
        **offline_environment(tmp_path_factory.mktemp("home")),
        "EXPOSURE_GRID_HOME": str(state),
    }


@pytest.fixture(scope="session")
def small_job(tmp_path_factory):
    return write_job(tmp_path_factory.mktemp("small") / "job")


@pytest.fixture(scope="session")
def local_tables(small_job, env, tmp_path_factory):
    out = tmp_path_factory.mktemp("local") / "out"
    done = run("run", small_job, "--out", out, "--local", env=env)
    assert done.status == 0, done.stderr
    return tables(out)
