"""Identity: a job of many units, each run whole on a worker, gives the tables of one that is cut into slices."""

import threading

import pytest

import grid
from cluster.parcel import Parcel
from grid.running import checkpoint, plan
from grid.running.executor import ThreadExecutor
from grid.running.run import Run, execute_stages
from tests import jobs
from tests.commodities import desk
from tests.engine.test_reproducibility import contents
from tests.hybrids.test_every_model import HELD, inputs
from tests.notes.products import INVERSE, note
from tests.xva import desks

SCENARIOS = {f"up{n}": {"shifts": [{"kind": "zero", "add": 0.001 * n}]} for n in range(1, 4)}
EXTRAS = {
    "margin": {"xva": {"measures": ["cva", "mva", "colva"]}, "real_world": {"rates": {"EUR": {"drift": 0.002}}}},
    "capital": {"capital": {}, "xva": {"measures": ["cva", "kva"]}},
    "sensitivities": {"sensitivities": {"kinds": ["hazard_rate"]}},
}


class CutOff(Exception):
    pass


@pytest.fixture(autouse=True)
def small_groups(monkeypatch):
    monkeypatch.setattr(plan, "GROUP_TRADES", 3)
    monkeypatch.setattr(plan, "BUCKET_BYTES", 3 * 8 * 64 * 3)


def job_of(extra):
    option = jobs.swaption(exercise="2028-12-20 2029-12-20")
    trades = [jobs.swap(), jobs.fx_forward(), option if extra == "capital" else note(**INVERSE, target=0.05)]
    trades += [each | {"netting_set": "B"} for each in (jobs.cross_currency_swap(), jobs.cap(), option)]
    sets = {"B": desks.csa(threshold=1e3, **{"dynamic_margin": "both"} if extra == "margin" else {})}
    return desks.load(trades, sets, simulation={"paths": 64, "dates": "1Y"}, scenario=SCENARIOS, **EXTRAS[extra])


@pytest.mark.parametrize("extra", EXTRAS)
def test_the_bits_are_those_of_slices(extra):
    job, labels = job_of(extra), []
    whole = grid.run(job, workers=2, progress=lambda _, label: labels.append(label))
    assert "simulate, parts 1 to 2 of 2" in labels
    assert contents(whole) == contents(grid.run(job, workers=1, bucket_dates=2))


def test_it_goes_on_from_a_checkpoint_on_other_workers(tmp_path, monkeypatch):
    def progress(fraction, label):
        if label == "simulate, parts 3 to 4 of 4":
            raise CutOff

    monkeypatch.setattr(checkpoint, "WORK_PER_WRITE", 0.0)
    monkeypatch.setattr("grid.running.run.WHOLE_WAVES", 2)
    job, labels = job_of("capital"), []
    with pytest.raises(CutOff):
        grid.run(job, tmp_path / "out", workers=1, progress=progress)
    resumed = grid.run(job, tmp_path / "out", workers=2, resume=True, progress=lambda _, label: labels.append(label))
    assert {label for label in labels if "part" in label} == {"simulate, parts 3 to 4 of 4"}
    assert contents(resumed) == contents(grid.run(job, workers=1))


def test_four_linear_units_run_whole_with_a_checkpoint_within_their_stage(tmp_path, monkeypatch):
    def progress(fraction, label):
        if fraction > 0.6:  # with the third unit
            raise CutOff

    monkeypatch.setattr(checkpoint, "WORK_PER_WRITE", 0.0)
    monkeypatch.setattr(plan, "BUCKET_BYTES", 2**20)
    job, labels = jobs.make_job([jobs.swap()], simulation={"paths": 64, "dates": "1Y"}, scenario=SCENARIOS), []
    with pytest.raises(CutOff):
        grid.run(job, tmp_path / "out", workers=1, progress=progress)
    monkeypatch.setattr("grid.running.run.check_memory", lambda job, workers, dates, where: checked.append(dates))
    checked = []
    resumed = grid.run(job, tmp_path / "out", workers=1, resume=True, progress=lambda _, label: labels.append(label))
    assert checked == [None]  # as for the first run, whose units were whole too
    assert {label for label in labels if "part" in label} == {"simulate, part 2 of 2"}
    assert contents(resumed) == contents(grid.run(job, workers=1, bucket_dates=2))


@pytest.mark.parametrize(("limit", "value"), [("GROUP_TRADES", 1), ("GROUP_VALUES", 32), ("BUCKET_BYTES", 64)])
def test_four_long_units_keep_their_buckets(limit, value, monkeypatch):
    monkeypatch.setattr(plan, "BUCKET_BYTES", 2**20)
    job = jobs.make_job([jobs.swap(), jobs.fx_forward()], simulation={"paths": 64, "dates": "1Y"}, scenario=SCENARIOS)
    assert plan.can_run_whole(job, plan.make_plan(job, None), 2)
    monkeypatch.setattr(plan, limit, value)
    assert not plan.can_run_whole(job, plan.make_plan(job, None), 2)


def test_a_book_of_every_model_loses_nothing_on_the_way_to_the_workers(monkeypatch):
    monkeypatch.setattr(plan, "_LEAST_UNITS", 4)
    settings, tables = inputs(
        [*HELD.values(), desk.asian()], simulation={"paths": 64, "dates": "1Y"}, scenario=SCENARIOS
    )
    job, labels = grid.load_job(settings, **tables), []
    whole = grid.run(job, workers=1, progress=lambda _, label: labels.append(label))
    assert not any("bucket" in label for label in labels)
    assert contents(whole) == contents(grid.run(job, workers=1, bucket_dates=2))


def test_its_calls_survive_the_trip_to_another_process():
    class Pickling(ThreadExecutor):
        def share(self, value):
            return super().share(Parcel.pack(value).open())

        hold = share

    run = Run(job := job_of("margin"), Pickling(1), out=None)
    for stage in run.stages():
        stage.execute()
    assert contents(run.result) == contents(grid.run(job, workers=1))


def test_a_run_that_is_stopped_between_stages_leaves_no_call_running(monkeypatch):
    def progress(fraction, label):
        if label == "simulate, part 2 of 4":
            raise CutOff

    monkeypatch.setattr("grid.running.run.WHOLE_WAVES", 1)
    before, stages = (
        threading.active_count(),
        Run(job_of("capital"), ThreadExecutor(1), out=None, progress=progress).stages(),
    )
    with pytest.raises(CutOff):
        execute_stages(stages)
    assert threading.active_count() <= before


def test_units_whose_calls_were_abandoned_are_not_taken_for_done():
    stages = Run(job_of("capital"), ThreadExecutor(1), out=None).stages()
    while (stage := next(stages)).kind != "simulate":
        stage.execute()
    stages.close()
    with pytest.raises(RuntimeError, match="abandoned"):
        stage.execute()
