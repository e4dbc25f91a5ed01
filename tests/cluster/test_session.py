"""Starting, joining and leaving Ray."""

import os
import socket
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from cluster.embedded import embedded_ray
from cluster.environment import head_environment, loopback_unproxied
from cluster.errors import ClusterError
from cluster.service import Service, descendants, is_alive
from cluster.session import RaySession
from grid.running.executor import Call
from tests.cluster import calls


def echoes(pool):
    return [pool.fetch(handle) for (handle,) in pool.run([Call(calls.identity, (n,)) for n in range(9)], lambda: None)]


@pytest.fixture(scope="class")
def running_cluster(offline):
    with embedded_ray(2) as cluster:
        yield cluster


class TestAttached:
    @pytest.fixture
    def address(self, running_cluster, monkeypatch):
        monkeypatch.setenv("RAY_AUTH_TOKEN", running_cluster.token)
        return running_cluster.service.address()

    def test_ray_address_gives_a_worker_for_each_cpu(self, address, monkeypatch):
        monkeypatch.setenv("RAY_ADDRESS", address)
        with RaySession() as session:
            pool = session.open_pool()
            assert pool.workers == 2
            assert echoes(pool) == list(range(9))

    def test_more_workers_than_cpus_are_cut_down(self, address):
        with RaySession(address, workers=50) as session:
            pool = session.open_pool()
            assert pool.workers == 2
            assert echoes(pool) == list(range(9))

    def test_actors_that_find_no_cpu_hold_nothing_up(self, address):
        from cluster.pool import ActorPool

        with RaySession(address, workers=1) as session:
            assert echoes(session.open_pool()) == list(range(9))
            with closing(ActorPool(3)) as crowded:
                assert echoes(crowded) == list(range(9))

    def test_a_failed_warm_up_ends_the_run(self, address):
        with RaySession(address, workers=1) as session, pytest.raises(ImportError, match="no kernels here"):
            echoes(session.open_pool(calls.fail_to_warm_up))

    def test_the_cluster_demands_its_token(self, address, monkeypatch):
        monkeypatch.setenv("RAY_AUTH_TOKEN", "0" * 64)
        with RaySession(address) as session, pytest.raises(ClusterError, match=r"(?i)token"):
            session.open_pool()


def test_an_embedded_session_leaves_no_process_folder_or_variable():
    environment = dict(os.environ)
    others = set(descendants(os.getpid()))
    with RaySession(workers=1) as session:
        assert echoes(session.open_pool()) == list(range(9))
        family = set(descendants(os.getpid())) - others
        [head] = set(psutil.Process().children()) - others
        home = Path(head.environ()["HOME"])
        assert home != Path.home()
        assert home.stat().st_mode & 0o777 == 0o700
        assert (home / "ray_bootstrap_config.yaml").read_text() == "{}\n"
    assert len(family) >= 4  # the owner, the control store, the raylet and an actor
    assert not any(map(is_alive, family))
    assert not home.exists()
    assert {name: os.environ[name] for name in environment} == environment
    assert "RAY_AUTH_TOKEN" not in os.environ
    assert not sys.modules["ray._private.auto_init_hook"].enable_auto_connect


def test_the_guards_hold_whatever_the_user_has_set(tmp_path):
    contrary = {
        "RAY_USAGE_STATS_ENABLED": "1",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "1",
        "RAY_AUTH_MODE": "disabled",
        "RAY_REDIS_ADDRESS": "elsewhere:6379",
        "RAY_memory_usage_threshold": "0.9",
        "HOME": "/home/user",
    }
    env = head_environment(contrary, tmp_path, "secret")
    assert env["HOME"] == str(tmp_path)
    assert {name: value for name, value in env.items() if name.startswith("RAY_")} == {
        "RAY_USAGE_STATS_ENABLED": "0",
        "RAY_USAGE_STATS_REPORT_URL": "disabled",
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
        "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
        "RAY_AUTH_MODE": "token",
        "RAY_AUTH_TOKEN": "secret",
        "RAY_memory_usage_threshold": "0.9",
    }


@pytest.mark.parametrize(
    ("inherited", "expected"),
    [({}, "127.0.0.1"), ({"NO_PROXY": "intranet"}, "intranet,127.0.0.1"), ({"no_proxy": "*"}, "*")],
)
def test_loopback_is_exempt_from_proxies(inherited, expected):
    assert loopback_unproxied(inherited) == {"no_proxy": expected, "NO_PROXY": expected}


def test_an_address_where_nothing_listens_is_an_error():
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        with pytest.raises(ClusterError, match="No Ray cluster answers"):
            RaySession(f"127.0.0.1:{silent.getsockname()[1]}").__enter__()


@pytest.mark.parametrize("address", ["head", "head:port", "ray://head:10001", "http://head:8265"])
def test_a_malformed_address_is_an_error(address):
    with pytest.raises(ClusterError, match="is not a Ray address"):
        RaySession(address).__enter__()


def test_a_service_that_fails_to_start_shows_its_log(tmp_path):
    with (
        Service("The service", "no_such_module", [], env=os.environ, cwd=tmp_path) as service,
        pytest.raises(ClusterError, match=r"(?s)The service failed to start.*No module named no_such_module"),
    ):
        service.address()
