"""The pool, on a real embedded Ray with two CPUs."""

import os
import signal

import numpy as np
import pytest

from cluster.errors import ClusterError
from cluster.session import RaySession
from grid.faults import InputError
from grid.running.executor import Call, ThreadExecutor
from tests.cluster import calls
from tests.service.support import eventually

LARGE = 50_000  # doubles; Ray keeps values above 100 kB in the object store


@pytest.fixture(scope="module")
def pool(offline):
    with RaySession(workers=2) as session:
        yield session.open_pool(calls.warm_up)


def values(executor, batch):
    return [executor.fetch(handle) for (handle,) in executor.run(batch, lambda: None)]


def states_of_both_actors(pool):
    states = {}
    for _ in range(600):  # the second may still be starting
        states |= {state["pid"]: state for state in values(pool, [Call(calls.state, ())] * 20)}
        if len(states) == 2:
            return states
    raise AssertionError("only one actor took calls")


def test_outputs_come_back_in_order_and_each_call_is_reported(pool):
    reports = []
    outputs = pool.run([Call(divmod, (n, 7), outputs=2) for n in range(50)], lambda: reports.append(None))
    assert [tuple(map(pool.fetch, handles)) for handles in outputs] == [divmod(n, 7) for n in range(50)]
    assert len(reports) == 50


def test_no_calls_and_no_outputs(pool):
    assert pool.run([], lambda: None) == []
    assert pool.run([Call(tuple, (), outputs=0)], lambda: None) == [()]


def test_a_call_takes_hundreds_of_handles(pool):
    parts = pool.run([Call(calls.filled, (LARGE if n % 2 else 1, n)) for n in range(300)], lambda: None)
    expected = sum(n * (LARGE if n % 2 else 1) for n in range(300))
    assert values(pool, [Call(calls.total, tuple(handle for (handle,) in parts))]) == [expected]


def test_arrays_arrive_as_they_do_on_threads(pool):
    frozen = np.ones(LARGE)
    frozen.flags.writeable = False

    def layouts(executor):
        [(small,), (large,)] = executor.run([Call(calls.filled, (size, 1)) for size in (3, LARGE)], lambda: None)
        shared = executor.share(np.ones((300, 200), order="F"))
        return values(executor, [Call(calls.layout, (small, large, shared, np.ones(LARGE), np.ones((0, 3)), frozen))])

    assert layouts(pool) == layouts(ThreadExecutor(1))


def test_equal_values_are_shared_once_and_opened_once_by_each_actor(pool):
    first, again, other = (pool.share({"curve": np.full(LARGE, level)}) for level in (1.0, 1.0, 2.0))
    assert first is again and first is not other
    places = set(values(pool, [Call(calls.residence, (first,))] * 40))
    assert len(places) == len({pid for pid, _ in places})
    assert values(pool, [Call(calls.identity, (other,))])[0]["curve"][0] == 2.0


def test_actors_are_warm_and_single_threaded(pool):
    for state in states_of_both_actors(pool).values():
        assert state["warmed"] == [True]
        assert state["threads"] == {1}


def test_an_exception_keeps_its_type_names_the_call_and_is_not_retried(pool, tmp_path):
    with pytest.raises(InputError) as caught:
        values(pool, [Call(calls.refuse, (str(tmp_path / "log"),), label="calibrate base")])
    assert caught.value.faults[0].row == 3
    assert caught.value.__notes__ == ["in calibrate base"]
    assert "calls.py" in str(caught.value.__cause__)
    assert (tmp_path / "log").read_text() == "called\n"


def test_an_exception_that_cannot_be_unpickled_is_not_taken_for_a_death(pool, tmp_path):
    with pytest.raises(ClusterError, match=r"(?s)raised in solve.*no curve fits"):
        values(pool, [Call(calls.raise_unpicklable, (str(tmp_path / "log"),), label="solve")])
    assert (tmp_path / "log").read_text() == "called\n"


def test_a_wrong_number_of_outputs_is_an_error(pool):
    with pytest.raises(ValueError, match="returned 2 values, but 3 were declared"):
        pool.run([Call(divmod, (7, 2), outputs=3)], lambda: None)


def test_the_calls_of_a_killed_actor_are_resubmitted(pool, tmp_path):
    batch = [Call(calls.identity, (n,)) for n in range(30)]
    batch[5] = Call(calls.die_once, (str(tmp_path / "died"), 5))
    reports = []
    outputs = pool.run(batch, lambda: reports.append(None))
    assert [pool.fetch(handle) for (handle,) in outputs] == list(range(30))
    assert (tmp_path / "died").exists()
    assert len(reports) == 30


def test_outputs_outlive_all_the_actors_and_replacements_are_warm(pool):
    [(held,)] = pool.run([Call(calls.filled, (LARGE, 2))], lambda: None)
    shared = pool.share(np.ones(LARGE))
    before = states_of_both_actors(pool)
    for pid in before:
        os.kill(pid, signal.SIGKILL)
    assert values(pool, [Call(calls.total, (held, shared))]) == [3 * LARGE]
    after = states_of_both_actors(pool)
    assert not after.keys() & before.keys()
    assert all(state["warmed"] == [True] for state in after.values())


def test_a_call_that_keeps_killing_its_actor_ends_the_run_by_name(pool):
    with pytest.raises(ClusterError, match=r"(?s)died 4 times in slice 7\. The last cause: .*died"):
        values(pool, [Call(calls.identity, (1,)), Call(calls.die, (), label="slice 7")])


def test_a_full_cluster_is_an_error_and_not_a_hang(pool):
    from cluster.pool import ActorPool

    states_of_both_actors(pool)  # they hold both CPUs
    crowded_out = ActorPool(1, placement_seconds=1.0)
    try:
        with pytest.raises(ClusterError, match="no free CPU"):
            values(crowded_out, [Call(calls.identity, (1,))])
    finally:
        crowded_out.close()


@pytest.mark.parametrize("on_threads", [False, True])
def test_a_stream_keeps_its_order_whichever_call_ends_first(pool, on_threads):
    executor = ThreadExecutor(2) if on_threads else pool
    made = (Call(calls.after, (0.2 * (n % 5 == 0), n)) for n in range(20))
    assert [executor.fetch(handle) for (handle,) in executor.stream(made, 3)] == list(range(20))
    assert list(executor.stream([], 3)) == []


@pytest.mark.parametrize("on_threads", [False, True])
def test_a_stream_runs_only_so_far_ahead_while_nobody_reads_it(pool, on_threads, tmp_path):
    executor, log, asked = ThreadExecutor(2) if on_threads else pool, tmp_path / "log", []
    stream = executor.stream((asked.append(n) or Call(calls.doubled, (1.0, str(log))) for n in range(1000)), 4)
    next(stream)
    eventually(lambda: len(log.read_text()) == len(asked))
    stream.close()
    assert values(executor, [Call(calls.after, (0.2, 7))] * 2) == [7, 7]
    assert 5 <= len(log.read_text()) == len(asked) < 1000


def test_the_pool_goes_on_feeding_while_a_streams_first_call_is_held_up(pool, tmp_path):
    """That call ends only once eleven later ones have."""
    log = str(tmp_path / "log")
    stream = pool.stream([Call(calls.until_logged, (log, 11)), *[Call(calls.doubled, (1.0, log))] * 30], 3)
    assert [pool.fetch(handle) for (handle,) in stream] == [True] + [2.0] * 30


def test_outputs_that_wait_behind_a_slow_call_are_bounded(pool):
    asked = []
    stream = pool.stream((asked.append(n) or Call(calls.after, (1.0 * (n == 0), n)) for n in range(1000)), 3)
    next(stream)
    stream.close()
    assert len(asked) <= 12


def test_an_exception_that_is_falsy_is_raised_too(pool):
    with pytest.raises(calls.Empty):
        pool.run([Call(calls.raise_empty, ())], lambda: None)


def test_a_stream_resubmits_the_call_of_a_killed_actor_and_raises_what_a_call_raises(pool, tmp_path):
    dying = [Call(calls.die_once, (str(tmp_path / "died"), n)) for n in range(6)]
    assert [pool.fetch(handle) for (handle,) in pool.stream(dying, 2)] == list(range(6))
    with pytest.raises(InputError, match="no curve fits"):
        list(pool.stream([*dying, Call(calls.refuse, (str(tmp_path / "log"),)), *dying], 2))
