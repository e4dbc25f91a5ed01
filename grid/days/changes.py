"""A day's result beside the previous day's."""

from dataclasses import replace

import numpy as np
import pandas as pd

from grid.inputs.settings import BASE_SCENARIO
from grid.results.result import Result

MEASURES = ("npv", "cva", "peak_pfe", "epe")
_BASIS = ("base_currency", "view", "pfe_quantile", "pfe_measure")


def with_changes(result: Result, previous: Result | None) -> Result:
    """With the table `changes`, and a warning if the quotes are those of the `previous` result."""
    warnings = result.warnings
    if previous and any(previous.record.get(key) != result.record[key] for key in _BASIS):
        why = "its currency, its view, or the quantile or paths of its PFE differ"
        warnings.append(f"Nothing is compared with {previous.record['as_of']}: {why}.")
        previous = None
    now = _figures(result)
    before = _figures(previous) if previous else now.iloc[:0]
    names = now.index.union(before.index).union(_withheld(result))
    is_now, is_before = names.isin(now.index), names.isin(before.index)
    was_withheld = names.isin(_withheld(previous) if previous else [])
    cases = {
        "withheld": names.isin(_withheld(result)),
        "not compared": was_withheld | (previous is None or _has_strays(previous) or _has_strays(result)),
        "gone": ~is_now,
        "new": ~is_before,
    }
    status = np.select(list(cases.values()), list(cases), "compared")
    now, before = now.reindex(names), before.reindex(names)
    moves = now.fillna(0.0) - before.fillna(0.0)
    moves[np.isin(status, ["withheld", "not compared"])] = np.nan
    labels = {"counterparty": names, "status": status, "previous_as_of": previous.record["as_of"] if previous else ""}
    figures = {name + end: own[name].to_numpy() for name in MEASURES for end, own in (("", now), ("_change", moves))}
    tables = {**result.tables, "changes": pd.DataFrame(labels).astype("str").assign(**figures)}
    if previous and has_same_quotes(result, previous):
        warnings.insert(0, f"The quotes are those of {previous.record['as_of']}, byte for byte.")
    return replace(result, tables=tables, record={**result.record, "tables": list(tables), "warnings": warnings})


def has_same_quotes(result: Result, previous: Result) -> bool:
    return result.record["input_sha256"]["market.csv"] == previous.record["input_sha256"]["market.csv"]


def _figures(result: Result) -> pd.DataFrame:
    table = result.tables["counterparty_xva"]
    return table[table["scenario"] == BASE_SCENARIO].set_index("counterparty")[list(MEASURES)]


def _has_strays(result: Result) -> bool:
    """Trades without a known counterparty, which any might lack."""
    return "quarantine" in result.tables and bool((result.tables["quarantine"]["counterparty"] == "").any())


def _withheld(result: Result) -> list[str]:
    return sorted(set(result.tables["quarantine"]["counterparty"]) - {""}) if "quarantine" in result.tables else []
