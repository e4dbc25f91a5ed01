"""A decomposition on a real embedded Ray and Prefect server."""

import grid
from tests.flows.support import run, tables, write_job


def test_two_actors_give_the_tables_of_one_thread(env, tmp_path):
    job = write_job(tmp_path / "job")
    settings = (job / "job.toml").read_text()
    (job / "job.toml").write_text(settings.replace("seed = 1", 'method = "decomposition"\ntruncation_limit = 0.008'))
    local = grid.run(job, tmp_path / "thread", workers=1)
    assert set(local.methods.method) == {"decomposition", "control_variate"}
    done = run("run", job, "--out", tmp_path / "actors", "--workers", 2, "--bucket-dates", 3, env=env)
    assert done.status == 0, done.stderr
    assert tables(tmp_path / "actors") == tables(tmp_path / "thread")
