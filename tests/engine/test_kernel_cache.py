"""The disk cache of compiled kernels."""

import os
import subprocess
import sys
from pathlib import Path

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


def test_a_run_on_cached_kernels_imports_neither_the_compiler_nor_scipys_slow_parts(tmp_path):
    make_book = Path(__file__).parents[2] / "benchmarks" / "make_book.py"
    subprocess.run([sys.executable, make_book, tmp_path, "--mix=bermudan", "--trades=30", "--paths=32"], check=True)
    program = "import sys, grid; print(grid.run(sys.argv[1]).book_xva.cva[0], *sys.modules)"
    first, (cva, *modules) = (
        subprocess.check_output([sys.executable, "-c", program, tmp_path], text=True).split() for _ in range(2)
    )
    assert cva == first[0] and float(cva) > 0.0
    assert {"scipy.special", "scipy.linalg"}.isdisjoint(modules)
