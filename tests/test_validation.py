"""The validation command, on its quickest source."""

import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parent.parent


def test_the_page_holds_what_the_command_computes():
    command = [sys.executable, "-X", "utf8", ROOT / "benchmarks" / "validation.py", "basel"]
    printed = subprocess.run(command, capture_output=True, encoding="utf-8", check=True).stdout
    assert "| met |" in printed
    assert printed in (ROOT / "docs" / "validation.md").read_text(encoding="utf-8")
