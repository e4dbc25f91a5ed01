"""The disk cache of compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from grid.running.warmup import load_kernels

HELPER = "from engine.numerics.jit import inlined\n\n@inlined\ndef scaled(x):\n    return {} * x\n"
KERNEL = """from engine.numerics.jit import is_cached, kernel
from scaling import scaled

@kernel()
def apply(x):
    return scaled(x)

print(is_cached(__name__), apply(1.0))
"""


def test_an_edit_to_an_inlined_function_in_another_file_is_noticed(tmp_path):
    (tmp_path / "program.py").write_text(KERNEL)

    def run(factor):
        (tmp_path / "scaling.py").write_text(HELPER.format(factor))
        env = os.environ | {"PYTHONDONTWRITEBYTECODE": "1"}
        return subprocess.check_output([sys.executable, tmp_path / "program.py"], text=True, env=env).split()

    assert [run(2), run(2), run(3)] == [["False", "2.0"], ["True", "2.0"], ["False", "3.0"]]


LOAD_ALL = """import grid.running.run, grid.risk.running
from engine.numerics.jit import _KERNELS

loaded = 0
for _, dispatcher in _KERNELS:
    kernel = dispatcher()
    for signature, *_ in kernel._cache._cache_file._load_index():
        loaded += kernel._cache.load_overload(signature, kernel.targetctx) is not None
print(loaded)
"""


def test_every_cached_kernel_links_in_a_process_that_has_compiled_nothing():
    """A symbol that only the compiler's set-up provides would abort that process."""
    load_kernels()
    assert int(subprocess.check_output([sys.executable, "-c", LOAD_ALL])) >= 10


def test_a_run_on_cached_kernels_does_without_scipys_slow_imports(tmp_path):
    make_book = Path(__file__).parents[2] / "benchmarks" / "make_book.py"
    subprocess.run([sys.executable, make_book, tmp_path, "--mix=bermudan", "--trades=30", "--paths=32"], check=True)
    program = "import sys, grid; print(grid.run(sys.argv[1]).book_xva.cva[0], *sys.modules)"
    env = os.environ | {"OPENBLAS_NUM_THREADS": "1"}  # as the command sets it
    first, (cva, *modules) = (
        subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True, env=env).split() for _ in range(2)
    )
    assert cva == first[0] and float(cva) > 0.0
    assert {"scipy.special", "scipy.linalg"}.isdisjoint(modules)


BLAS_THREADS = """from threadpoolctl import threadpool_info
from grid.running.executor import Call, ThreadExecutor

def threads():
    import scipy.linalg
    return ({library["num_threads"] for library in threadpool_info()},)

print(ThreadExecutor(1).run([Call(threads, ())], lambda: None)[0][0].value)
"""


@pytest.mark.parametrize("allowed", ["1", "2"])
def test_a_blas_that_a_call_is_first_to_import_has_one_thread_too(allowed):
    env = os.environ | {"OPENBLAS_NUM_THREADS": allowed}
    assert subprocess.check_output([sys.executable, "-c", BLAS_THREADS], text=True, env=env).strip() == "{1}"
