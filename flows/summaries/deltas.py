"""The book's largest CVA deltas, for the terminal."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from flows.text import aligned, counted, plain

if TYPE_CHECKING:
    from grid import Result

MOST_DELTAS = 5
LONGEST_NAME = 30


def delta_lines(result: "Result", amount: Callable[[float], str]) -> list[str]:
    if (table := result.tables.get("book_sensitivities")) is None:
        return []
    from grid.results.desk_units import desk_moves

    own = table[table["measure"] == "cva"]
    units, moves = desk_moves(own)
    own = own.assign(unit=units, delta=own["delta"] * moves, delta_se=own["delta_se"] * moves)
    largest = own[own["delta"].abs() > 0.0].sort_values("delta", key=abs, ascending=False, kind="stable")
    rows = [
        [_quote(row), amount(row["delta"]), amount(row["delta_se"]), row["unit"]]
        for row in largest.head(MOST_DELTAS).to_dict("records")
    ]
    lines = aligned([["Largest CVA deltas", "Delta", "Std error", "Per"], *rows]) if rows else []
    absent = sum(map(math.isnan, table["delta"]))
    return lines + [f"{counted(absent, 'delta')} of the book could not be computed."] * bool(absent)


def _quote(row: dict[str, object]) -> str:
    """A long name is cut, and its tenor kept."""
    kind, name, *rest = (row[key] for key in ("kind", "name", "expiry", "tenor", "strike"))
    shown = plain(name) if len(plain(name)) <= LONGEST_NAME else plain(name)[: LONGEST_NAME - 3] + "..."
    return " ".join(part for part in (kind, shown, *rest) if isinstance(part, str) and part)
