"""The text of docs/validation.md."""

import re
import textwrap
from collections.abc import Iterable, Sequence

from published.figures import Figure, Source

_OPENING = """
    Published figures beside ours. `uv run python benchmarks/validation.py` computes all of ours and writes this page,
    in about five minutes of one core; name a source, such as `basel`, to print its section alone. The inputs are in
    `benchmarks/published`. [Performance](performance.md#accuracy) has the comparisons with other software and among our
    own methods.

    A price must agree within the tolerance shown. An error, or a gain in variance, must be no worse than the source's,
    which says that our method is as good and not that it is the same. *Our error* is a standard error, or a solver's
    estimate of its own; it is blank where there is none. The command fails on a miss that its evidence does not
    explain.
"""


def whole(sources: Sequence[Source]) -> str:
    blocks = ["# Validation", *_paragraphs(_OPENING), summary(sources), *_misses(sources)]
    return "\n\n".join([*blocks, *(block for source in sources for block in section(source))]) + "\n"


def summary(sources: Sequence[Source]) -> str:
    def counts(figures: list[Figure]) -> list[int]:
        return [len(figures), met := sum(each.holds for each in figures), len(figures) - met]

    rows = [[f"[{each.name}](#{_anchor(each.name)})", *counts(each.figures)] for each in sources]
    total = ["all", *counts([figure for each in sources for figure in each.figures])]
    return _table(["source", "figures", "met", "missed"], [*rows, total])


def section(source: Source) -> list[str]:
    blocks = [f"## {source.name}", *_paragraphs(source.citation)]
    for table in source.tables:
        header = ["figure", "where", "theirs", "ours", "our error", "tolerance", "verdict"]
        blocks += [f"### {table.title}", *_paragraphs(table.method), _table(header, map(_row, table.figures))]
    return blocks + (["### Not reproduced", *_paragraphs(source.left_out)] if source.left_out else [])


def _misses(sources: Sequence[Source]) -> list[str]:
    rows = [
        [source.name, each.name, " ".join(each.cause.split()) or "**unexplained**"]
        for source in sources
        for each in source.figures
        if not each.holds
    ]
    return ["## Misses", _table(["source", "figure", "why"], rows)] if rows else []


def _row(figure: Figure) -> list[str]:
    error = "" if figure.error is None else format(figure.error, figure.form)
    if figure.error and not float(error.replace(",", "")):
        error = f"{figure.error:.0e}"
    verdict = "met" if figure.holds else "**[missed](#misses)**"
    return [
        figure.name,
        figure.place,
        figure.theirs,
        format(figure.ours, figure.form),
        error,
        figure.tolerance,
        verdict,
    ]


def _table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    return "\n".join(f"| {' | '.join(map(str, row))} |" for row in (header, ["---"] * len(header), *rows))


def _paragraphs(text: str) -> list[str]:
    return [
        textwrap.fill(" ".join(each.split()), 130, break_long_words=False, break_on_hyphens=False)
        for each in text.strip().split("\n\n")
    ]


def _anchor(heading: str) -> str:
    return re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-")
