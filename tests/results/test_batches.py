"""Identity: blocks of paths give the same tables whether they go to workers singly or several in a call."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

import grid
from grid.running import checkpoint, slices
from grid.running.executor import Placement, ThreadExecutor
from grid.running.plan import block_batches
from grid.running.run import Run, execute_stages
from tests import jobs
from tests.engine.test_reproducibility import contents
from tests.results.test_resume import SCENARIOS, CutOff


class AsIfRemote(ThreadExecutor):
    placement = Placement.ATTACHED


@given(st.integers(1, 300), st.integers(1, 40))
def test_batches_hold_each_block_once_and_none_exceeds_a_worker_s_share(blocks, workers):
    batches = [list(range(blocks))[each] for each in block_batches(blocks, workers)]
    assert [block for each in batches for block in each] == list(range(blocks))
    assert all(1 <= len(each) < blocks / workers + 1 for each in batches)


def test_a_run_goes_on_from_a_checkpoint_in_other_batches(tmp_path, monkeypatch):
    def progress(fraction, label):
        fractions.append(fraction)
        if label.startswith("simulate bucket 3") and not messages:
            raise CutOff

    def run(workers, **options):
        options |= {"out": tmp_path / "out", "progress": progress, "notify": messages.append}
        running = Run(job, AsIfRemote(workers), **options)
        execute_stages(running.stages())
        return running.result

    monkeypatch.setattr(checkpoint, "WORK_PER_WRITE", 0.0)
    trades, fractions, messages = [jobs.swap(), jobs.cross_currency_swap(netting_set="B")], [], []
    job = jobs.make_job(trades, simulation={"paths": 16_384, "dates": "1Y"}, scenario=SCENARIOS)
    with pytest.raises(CutOff):
        run(2, bucket_dates=2)
    assert contents(result := run(3, resume=True)) == contents(grid.run(job))
    assert messages == ["Resuming from the checkpoint, at bucket 3 of part 1."]
    assert (result.record["plan"]["blocks"], fractions[-2]) == (8, pytest.approx(0.96))


def test_workers_that_join_get_calls_from_the_next_checkpoint(tmp_path, monkeypatch):
    class Growing(AsIfRemote):
        def run(self, calls, on_done):
            if calls and calls[0].function is slices.simulate:
                counts.append(len(calls))
                self.workers = 8
            return super().run(calls, on_done)

    monkeypatch.setattr(checkpoint, "WORK_PER_WRITE", 0.0)
    job, counts = jobs.make_job([jobs.swap()], simulation={"paths": 16_384, "dates": "1Y"}), []
    running = Run(job, Growing(1), out=tmp_path / "out", bucket_dates=2)
    execute_stages(running.stages())
    assert counts[:2] == [1, 8]
    assert contents(running.result) == contents(grid.run(job))
