"""Text that is safe to show, whatever a user's files hold."""

from collections.abc import Sequence

from grid.text import counted, plain

__all__ = ["aligned", "counted", "out_of_memory", "plain"]


def out_of_memory(error: MemoryError) -> str:
    cause = f" ({plain(error)})" if str(error) else ""
    return f"Error: out of memory{cause}. Use fewer paths, dates, scenarios or --workers, or run with more memory."


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """A table's lines: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])]).rstrip() for name, *figures in rows
    ]
