"""The report's sections, in page order.

To add one, list it in SECTIONS and write templates/sections/NAME.html and static/sections/NAME.js.
Both see what its `data` function returns as `data.NAME`; returning None leaves the section out.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from grid.report.book import adjustments_in
from grid.report.capital import capital_data
from grid.report.decomposition import decomposition_data
from grid.report.embedding import Tables, columns_of, largest_first, matrix_of, rows_of
from grid.report.sensitivities import sensitivities_data

MAX_TRADES = 2_000
MAX_BREAKS = 2_000

SectionData = dict[str, Any] | None


@dataclass(frozen=True)
class Section:
    name: str
    title: str
    data: Callable[[Tables], SectionData]


def _always(tables: Tables) -> SectionData:
    """For a section that needs only the shared `data.book`."""
    return {}


def _if_stressed(tables: Tables) -> SectionData:
    return {} if len(tables["book_xva"]) > 1 else None


def _if_margined(tables: Tables) -> SectionData:
    return {} if "book_collateral" in tables else None


def _trades(tables: Tables) -> SectionData:
    valuations, shares = tables["valuations"], adjustments_in(tables)
    trade_ids = largest_first(valuations, "trade_id", [*shares, "npv"])
    listed = trade_ids[:MAX_TRADES]
    columns = ["scenario", "trade_id", "netting_set", "counterparty", "type", "npv"]
    columns += [name + end for name in shares for end in ("", "_se")]
    rows = columns_of(rows_of(valuations, "trade_id", listed), columns)
    return {"rows": rows, "total": len(trade_ids), "listed": len(listed)}


def _calibration(tables: Tables) -> SectionData:
    calibration = tables.get("calibration")
    if calibration is None or calibration.empty:
        return None
    columns = ["scenario", "model", "kind", "name", "expiry", "tenor", "strike", "market", "fitted"]
    return {"rows": columns_of(calibration, columns)}


def _surfaces(tables: Tables) -> SectionData:
    if "lmm_surfaces" not in tables:
        return None
    models, keys = [], ["scenario", "model"]
    correlations = tables["lmm_correlations"].groupby(keys)
    for (scenario, model), rows in tables["lmm_surfaces"].groupby(keys, sort=False):
        years = np.unique(rows["time"]).tolist()
        found = {name: matrix_of(rows, "time", "time_to_fixing", name) for name in ("volatility", "skew")}
        pairs = correlations.get_group((scenario, model))
        found["correlation"] = matrix_of(pairs, "time_to_fixing2", "time_to_fixing", "correlation")
        models.append({"scenario": scenario, "model": model, "years": years} | found)
    return {"models": models}


def _breaks(tables: Tables) -> SectionData:
    compared = tables.get("breaks")
    if compared is None:
        return None
    broken = compared[compared["status"] == "break"]
    listed = broken.sort_values("difference", key=abs, ascending=False, kind="stable").head(MAX_BREAKS)
    rows = columns_of(listed, ["trade_id", "netting_set", "npv", "reference_npv", "difference", "tolerance"])
    return {"rows": rows, "compared": len(compared), "total": len(broken), "listed": len(listed)}


SECTIONS = (
    Section("summary", "Summary", _always),
    Section("profiles", "Profiles", _always),
    Section("collateral", "Collateral", _if_margined),
    Section("adjustments", "Adjustments", _always),
    Section("sensitivities", "Sensitivities", sensitivities_data),
    Section("scenarios", "Scenarios", _if_stressed),
    Section("counterparties", "Counterparties", _always),
    Section("netting_sets", "Netting sets", _always),
    Section("capital", "Capital", capital_data),
    Section("decomposition", "Decomposition", decomposition_data),
    Section("trades", "Trades", _trades),
    Section("calibration", "Calibration", _calibration),
    Section("surfaces", "Surfaces", _surfaces),
    Section("breaks", "Breaks", _breaks),
)
