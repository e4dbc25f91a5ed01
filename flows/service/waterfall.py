"""The dashboard's waterfall of the latest day."""

from functools import lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from grid.days.explanation import DayExplanation
from grid.days.history import record_of
from grid.explaining import steps


def waterfall_panel(version: Path) -> dict[str, Any] | None:
    """Of a day in the history; None if it has neither an explanation nor a failure to make one."""
    day = DayExplanation(version)
    if day.folder.exists():
        return _explained(day.folder, day.folder.stat().st_mtime)
    return {"failure": failure[:1000]} if (failure := day.failure) else None


@lru_cache(2)
def _explained(folder: Path, written: float) -> dict[str, Any]:
    record, table = record_of(folder), pd.read_parquet(folder / "book_waterfall.parquet")
    npv, cva = (_bars(table[table["measure"] == name], name) for name in steps.MEASURES)
    return {
        "failure": None,
        "since": record["explanation"]["old"]["as_of"],
        "warnings": record["warnings"],
        "rows": list(zip(npv, cva, strict=True)),
    }


def _bars(rows: pd.DataFrame, measure: str) -> list[dict[str, Any]]:
    """Each with its place, in percent of the span that the running total covers."""
    low, span = rows["total"].min(), rows["total"].max() - rows["total"].min()
    scale = 100.0 / span if span > 1e-6 else 0.0
    return [
        row
        | {
            "title": steps.title(row["step"], row["name"]),
            "is_end": row["step"] in (steps.OLD, steps.NEW),
            "is_gain": (row["total"] > before) == (measure == "npv"),
            "left": scale * (min(before, row["total"]) - low),
            "width": scale * abs(row["total"] - before),
        }
        for row, before in zip(rows.to_dict("records"), rows["total"].shift().fillna(rows["total"]), strict=True)
    ]
