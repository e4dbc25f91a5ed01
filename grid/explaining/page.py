"""An explanation's report: one file that opens offline, in the style of a run's."""

from typing import Any

import numpy as np
import pandas as pd

from grid.explaining import steps
from grid.report.embedding import columns_of
from grid.report.page import rendered, static
from grid.results.result import Result

MOST_SETS, MOST_ROWS = 2000, 2000
_SCRIPTS = ("format", "dom", "table", "chart", "explanation")
_FIGURES = ("change", "change_se", "predicted", "total", "total_se")


def render_page(explanation: Result) -> str:
    tables, book = explanation.tables, explanation.tables["book_waterfall"]
    rows = book[book["measure"] == steps.MEASURES[0]]
    labels = [steps.title(step, name) for step, name in zip(rows["step"], rows["name"], strict=True)]
    trades = tables["changed_trades"]
    trades = trades.assign(step=trades["step"].map(steps.TITLES), size=trades["new"].sub(trades["old"], fill_value=0.0))
    data = {
        "currency": explanation.record["base_currency"],
        "steps": labels,
        "book": columns_of(book, _FIGURES),
        "sets": _largest_sets(tables["waterfall"], len(labels)),
        "trades": _largest_rows(trades, "size"),
        "flows": _largest_rows(tables["cash_flows"], "value"),
    }
    return rendered(
        "explanation.html",
        [static(f"{name}.js") for name in _SCRIPTS],
        record=explanation.record,
        data=data,
        counts={
            "sets": len(tables["waterfall"]) // len(book),
            "trades": len(trades),
            "flows": len(tables["cash_flows"]),
        },
        most={"sets": MOST_SETS, "trades": MOST_ROWS, "flows": MOST_ROWS},
    )


def _largest_sets(waterfall: pd.DataFrame, length: int) -> list[dict[str, Any]]:
    """By their largest step in either measure."""
    size = len(steps.MEASURES) * length
    changes = waterfall["change"].abs().fillna(0.0).to_numpy().reshape(-1, len(steps.MEASURES), length).max(axis=2)
    ranks = np.argsort(np.argsort(-changes, axis=0, kind="stable"), axis=0).min(axis=1)
    chosen = [waterfall.iloc[i * size : (i + 1) * size] for i in np.argsort(ranks, kind="stable")[:MOST_SETS]]
    return [
        {"name": own["netting_set"].iloc[0], "counterparty": own["counterparty"].iloc[0]} | columns_of(own, _FIGURES)
        for own in chosen
    ]


def _largest_rows(table: pd.DataFrame, by: str) -> list[dict[str, Any]]:
    columns = columns_of(table.sort_values(by, key=abs, ascending=False, kind="stable").head(MOST_ROWS), list(table))
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]
