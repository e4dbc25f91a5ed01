"""`exposure-grid calibrate` on a real embedded Ray and Prefect server."""

import grid
from tests.flows.support import query, run
from tests.stored.desk import write_desk


def test_two_actors_write_the_same_file_as_one_thread_and_the_flow_is_recorded(env, state, tmp_path):
    job = write_desk(tmp_path / "job")
    grid.calibrate(job, tmp_path / "thread.json", workers=1)
    done = run("calibrate", job, "--out", tmp_path / "actors.json", "--workers", 2, env=env)
    assert done.status == 0, done.stderr
    assert (tmp_path / "actors.json").read_bytes() == (tmp_path / "thread.json").read_bytes()
    assert done.survivors() == []

    ((identity,),) = query(state, f"select id from flow_run where parameters like '%{tmp_path / 'actors.json'}%'")
    rows = query(state, f"select name, state_type from task_run where flow_run_id = '{identity}' order by start_time")
    assert rows == [(name, "COMPLETED") for name in ("load", "calibrate", "publish")]
    ((summary,),) = query(state, "select data from artifact where key = 'calibration-summary'")
    assert "fx.USD: Heston" in summary
