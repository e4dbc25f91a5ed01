"""Sensitivities on a real embedded Ray and Prefect server."""

import pytest

import grid
from tests.flows.support import run, tables, write_job

pytestmark = pytest.mark.end_to_end


def test_two_actors_give_the_tables_of_one_thread(env, tmp_path):
    job = write_job(tmp_path / "job")
    with (job / "job.toml").open("a") as file:
        file.write("\n[sensitivities]\ngammas = true\n")
    with (job / "market.csv").open("a") as file:
        file.write("fx_vol,EURUSD,2Y,,ATM,0.1\ncorrelation,EUR:USD,,,,0.4\n")
    (job / "job.toml").write_text((job / "job.toml").read_text().replace("volatility = 0.1\n", ""))
    local = grid.run(job, tmp_path / "thread", workers=1)
    assert {"adjoint", "jacobian", "bump"} <= {part for each in local.sensitivities.method for part in each.split("+")}
    done = run("run", job, "--out", tmp_path / "actors", "--workers", 2, "--bucket-dates", 3, env=env)
    assert done.status == 0, done.stderr
    assert tables(tmp_path / "actors") == tables(tmp_path / "thread")
