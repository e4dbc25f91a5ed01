"""The data of the report's section on capital."""

from collections.abc import Mapping
from typing import Any

from grid.inputs.xva_settings import Capital
from grid.report.embedding import Tables, columns_of, largest_first, rows_of

MAX_SETS = 10_000

_SA_CCR = ["collateral", "replacement_cost", "add_on", "multiplier", "ead_sa_ccr"]
_FIGURES = [*_SA_CCR, "ead_effective_epe", "ead_effective_epe_se", "risk_weight", "capital", "capital_se"]


def capital_data(tables: Tables) -> dict[str, Any] | None:
    if (capital := tables.get("capital")) is None:
        return None
    names = largest_first(capital, "netting_set", ["capital", "ead"])
    listed = names[:MAX_SETS]
    rows = columns_of(rows_of(capital, "netting_set", listed), ["scenario", "netting_set", "counterparty", *_FIGURES])
    sums = capital.groupby("scenario", as_index=False)[["ead", "capital"]].sum()
    return {"rows": rows, "sums": columns_of(sums, list(sums.columns)), "total": len(names), "listed": len(listed)}


def capital_terms(record: Mapping[str, Any]) -> Capital:
    """A job that asks for KVA without a [capital] section has the defaults."""
    return Capital.model_validate(record["settings"]["capital"] or {})
