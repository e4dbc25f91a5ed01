"""Nodes that join and die, and runs that share a pool, on a real Ray of several nodes."""

import threading
import time

import pytest

from cluster.embedded import embedded_ray
from cluster.service import descendants, kill
from cluster.session import RaySession
from grid.running.executor import Call
from tests.cluster import calls

LARGE = 50_000  # doubles; Ray keeps such a value on the node that made it


@pytest.fixture(scope="module")
def cluster(offline):
    with embedded_ray(1) as head, pytest.MonkeyPatch.context() as patch:
        patch.setenv("RAY_AUTH_TOKEN", head.token)
        with RaySession(head.service.address()) as session:
            yield head, session.open_pool()


def run(executor, batch):
    return [handle for (handle,) in executor.run(batch, lambda: None)]


def test_an_urgent_run_goes_first(cluster):
    from cluster.pool import Share

    pool, order, started = cluster[1], [], threading.Event()
    naps = [Call(calls.nap, (0.1,))] * 10
    other = threading.Thread(target=Share(pool, 1).run, args=(naps, lambda: order.append("other") or started.set()))
    other.start()
    started.wait()
    Share(pool, 0).run(naps, lambda: order.append("urgent"))
    other.join()
    first = order.index("urgent")
    assert order[first : first + 10] == ["urgent"] * 10 and order[-1] == "other"


def test_a_run_that_ends_frees_the_actor_that_has_its_call(cluster):
    from cluster.pool import Share

    def check():
        if pool.seats[0].label:
            raise InterruptedError

    pool = cluster[1]
    with pytest.raises(InterruptedError):
        run(Share(pool, 0, check), [Call(calls.nap, (3600.0,))])
    assert pool.fetch(*run(pool, [Call(calls.identity, (7,))])) == 7


def test_a_new_node_gets_work_and_its_death_costs_only_that(cluster, tmp_path):
    head, pool = cluster
    log = str(tmp_path / "log")
    with embedded_ray(1, head) as node:
        node.service.address()
        deadline = time.monotonic() + 120
        while sum(seat.is_ready for seat in pool.seats) < 2 and time.monotonic() < deadline:
            run(pool, [Call(calls.nap, (0.2,))])
        first = run(pool, [Call(calls.filled, (LARGE, n)) for n in range(20)])
        second = run(pool, [Call(calls.doubled, (each, log)) for each in first])
        lost = sum(each.node == pool.seats[1].node for each in second)
        del first  # so that these have to be made again too
        kill(descendants(node.service.pid))
    assert 0 < lost < 20
    assert pool.fetch(*run(pool, [Call(calls.total, tuple(second))])) == 2 * LARGE * sum(range(20))
    assert len((tmp_path / "log").read_text()) <= 20 + lost
