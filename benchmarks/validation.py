"""Reproduces the published figures that the docs cite, and writes ours beside them to docs/validation.md.

Given sources by name, such as `basel`, it prints their sections instead. It fails if a miss has no explanation.
"""

import sys
import time
from importlib import import_module
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SOURCES = ("andersen_piterbarg", "basel", "de_graaf", "karlsson", "schaetz")


def main(names: list[str]) -> None:
    if unknown := {*names} - {*SOURCES}:
        raise SystemExit(f"{', '.join(unknown)} is not one of {', '.join(SOURCES)}")
    sys.path.insert(0, str(ROOT))  # the cases are built as the tests build theirs
    from published import page
    from threadpoolctl import threadpool_limits

    sources = []
    for name in names or SOURCES:
        started, module = time.process_time(), import_module(f"published.{name}")
        with threadpool_limits(1):
            sources.append(module.reproduce())
        print(f"{name}: {time.process_time() - started:.0f} s", file=sys.stderr)
    if names:
        print("\n\n".join(block for source in sources for block in page.section(source)))
    else:
        (ROOT / "docs" / "validation.md").write_text(page.whole(sources), encoding="utf-8")
        print(page.summary(sources))
    if unexplained := [each.name for source in sources for each in source.figures if not (each.holds or each.cause)]:
        raise SystemExit(f"Unexplained misses: {'; '.join(unexplained)}")


if __name__ == "__main__":
    main(sys.argv[1:])
