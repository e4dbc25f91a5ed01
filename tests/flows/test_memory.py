"""A job that cannot fit in memory is refused before it starts."""

import re
import subprocess
import tracemalloc

import numpy as np
import psutil
import pytest

import grid
from flows.cli import execute
from grid.running import memory_check, memory_limits
from grid.running.executor import Placement
from grid.running.memory_check import check_memory
from grid.running.memory_limits import DATA, MemoryLimit, machine_limit
from grid.running.memory_need import GRIDS, PROGRAM, MemoryNeed
from grid.running.warmup import load_kernels
from tests.flows.support import COMMAND, PATIENCE, write_job
from tests.jobs import credit, flat_market, fx_touch, make_job, swap

GIB = 2**30


@pytest.fixture
def limit(monkeypatch):
    def set_to(machine, process=None):
        monkeypatch.setattr(memory_check, "machine_limit", lambda: MemoryLimit(machine, "the machine's"))
        monkeypatch.setattr(memory_check, "process_limits", lambda: [MemoryLimit(process, DATA)] if process else [])

    return set_to


def swaps(sets, **simulation):
    return make_job([swap(netting_set=f"N{n}") for n in range(sets)], simulation=simulation)


@pytest.mark.parametrize(("sets", "paths", "dates"), [(1, 2**17, "6x3M"), (100, 32, "60x1M")])
def test_the_estimate_is_near_what_a_run_allocates(sets, paths, dates):
    """Reference: tracemalloc, which sees NumPy's arrays and Python's objects. The estimate is meant to err low."""
    job = swaps(sets, paths=paths, dates=dates)
    load_kernels()
    tracemalloc.start()
    try:
        grid.run(job, workers=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    need = MemoryNeed.of(job, 1, None).threads
    assert 0.35 < (need.total() - need[PROGRAM]) / peak < 1.1


def test_the_slices_of_one_group_count_side_by_side():
    sets, market = [{"netting_set": "A", "counterparty": "C", "netting": "false"}], [*flat_market(), *credit("C")]
    job = make_job([swap()] * 100, market, sets, simulation={"paths": 2**15})
    one, two, three = (MemoryNeed.of(job, workers, None).threads.total() for workers in (1, 2, 3))
    assert three - two == two - one > 0


def test_grids_that_counterparties_share_count_once():
    jobs = (make_job([fx_touch(netting_set=f"N{n}") for n in range(count)]) for count in (1, 10))
    one, ten = (MemoryNeed.of(job, 1, None).actor[GRIDS] for job in jobs)
    assert one == ten > 0


def test_a_run_is_refused_just_above_the_limit_and_writes_nothing(limit, tmp_path):
    need = MemoryNeed.of(job := swaps(1), 1, None).threads.total()
    limit(need - 1)
    with pytest.raises(grid.InputError, match=f"at least {need / GIB:.2f} GiB, and the machine's is"):
        grid.run(job, tmp_path / "out", workers=1)
    assert list(tmp_path.iterdir()) == []
    limit(need)
    assert grid.run(job, workers=1).book_xva.cva[0] > 0


@pytest.mark.parametrize(
    ("shape", "options", "remedy"),
    [
        ((1, 2**24, "3M"), (1, 1), "lower simulation.paths"),
        ((1000, 32, "2000x1D"), (1, None), "use fewer simulation.dates, scenarios or netting sets"),
        ((1, 2**20, "1000x1D"), (1, 1000), "lower --bucket-dates"),
        ((16, 2**21, "1x1Y"), (8, 1), "use fewer --workers than 8"),
    ],
)
def test_the_refusal_says_what_to_lower(limit, shape, options, remedy):
    limit(GIB)
    with pytest.raises(grid.InputError, match=f"Fix: {remedy}"):
        check_memory(swaps(shape[0], paths=shape[1], dates=shape[2]), *options)


def test_workers_count_on_this_machine_alone(limit):
    job = make_job(
        [swap(netting_set=f"N{n}") for n in range(20)],
        netting_sets=[{"netting_set": f"N{n}", "counterparty": "C"} for n in range(20)],
        market=[*flat_market(), *credit("C")],
        simulation={"paths": 2**24},
    )
    for limits, words in (((GIB,), "it needs"), ((1000 * GIB, GIB), "each worker needs")):
        limit(*limits)
        check_memory(job, 64, None, Placement.ATTACHED)
        with pytest.raises(grid.InputError, match=words):
            check_memory(job, 1, None, Placement.EMBEDDED)
    with pytest.raises(grid.InputError, match="its driver needs"):
        check_memory(swaps(3, paths=2**24), 1, None, Placement.ATTACHED)


@pytest.mark.parametrize(
    ("membership", "files", "expected"),
    [
        ("0::/a/b", {"a/b/memory.max": "max", "a/memory.max": "2000", "memory.max": "3000"}, 2000),
        ("0::/out/of/sight", {"memory.max": "3000"}, 3000),
        ("4:memory:/a\n3:cpu:/b\n0::/", {"memory/a/memory.limit_in_bytes": "1000\n"}, 1000),
        ("4:memory:/", {"memory/memory.limit_in_bytes": str(2**63 - 4096)}, None),
        ("0::/", {}, None),
    ],
)
def test_the_tightest_cgroup_counts(membership, files, expected, tmp_path, monkeypatch):
    for name, text in (files | {"own": membership}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(memory_limits, "_MEMBERSHIPS", tmp_path / "own")
    monkeypatch.setattr(memory_limits, "_CGROUPS", tmp_path)
    assert machine_limit().size == (expected or psutil.virtual_memory().total)


@pytest.mark.parametrize("arguments", [["check"], ["run", "--out", "out", "--local"], ["run", "--out", "out"]])
def test_the_commands_refuse_with_status_2(arguments, limit, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("flows.launch.services", None)  # nothing may start
    limit(GIB // 2)
    assert execute([arguments[0], str(write_job(tmp_path / "job", paths=2**24)), *arguments[1:]]) == 2
    assert re.fullmatch(r"the job: .* GiB.*simulation\.paths.*\nThe input was refused.*\n", capsys.readouterr().err)


def test_check_warns_of_a_job_that_fits_with_fewer_workers_only(limit, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(memory_check, "available_cores", lambda: 8)
    limit(MemoryNeed.of(grid.load_job(job := write_job(tmp_path / "job", paths=2**22)), 1, None).threads.total())
    assert execute(["check", str(job)]) == 0
    assert re.search("^Warning: .* use fewer --workers", capsys.readouterr().out, re.MULTILINE)


def test_under_ulimit_the_embedded_ray_is_refused_in_favour_of_threads(small_job, env, tmp_path):
    limited = ["sh", "-c", 'ulimit -v 2097152 && exec "$@"', "sh", COMMAND, "run", small_job, "--out", tmp_path / "out"]
    done = subprocess.run(limited, env=env, capture_output=True, text=True, timeout=PATIENCE)
    assert done.returncode == 2
    assert re.fullmatch(r"the embedded Ray: .*ulimit -v is 2.00 GiB.*--local.*\nThe input.*\n", done.stderr)


def test_running_out_of_memory_is_one_line(monkeypatch, capsys):
    monkeypatch.setattr("flows.command_line.commands.check", lambda job, as_of: np.empty(2**58))
    assert execute(["check", "job"]) == 1
    assert re.fullmatch(r"Error: out of memory \(Unable to allocate .*paths.*\n", capsys.readouterr().err)
