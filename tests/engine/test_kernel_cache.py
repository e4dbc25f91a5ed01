"""The disk cache of compiled kernels."""

import os
import subprocess
import sys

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
