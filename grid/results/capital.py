"""Exposure at default today, by SA-CCR and by effective EPE, with the figures on the way to it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from grid.job import Job
from grid.results.totals import ScenarioTotals
from grid.running.group_terms import risk_weight


def capital_tables(job: Job, totals: Sequence[ScenarioTotals]) -> dict[str, pd.DataFrame]:
    return {
        name: pd.concat([table(job, each) for each in totals], ignore_index=True)
        for name, table in (("capital", _by_set), ("capital_trades", _by_position))
    }


def _by_set(job: Job, totals: ScenarioTotals) -> pd.DataFrame:
    capital, sets = job.settings.capital_terms, job.netting_sets
    assert capital
    table = pd.DataFrame(
        {
            "scenario": totals.scenario.name,
            "netting_set": [s.name for s in sets],
            "counterparty": [s.counterparty for s in sets],
        },
        dtype="str",
    )
    for name in totals.capital[0]:
        table["ead_sa_ccr" if name == "ead" else name] = np.concatenate([group[name] for group in totals.capital]) + 0.0
    suffixes = [suffix for suffix in ("", "_se", "_truncation") if f"eepe{suffix}" in totals.sets["xva"]]
    for suffix in suffixes:
        table[f"eepe{suffix}"] = totals.sets["xva"][f"eepe{suffix}"]
    for suffix in suffixes:
        table[f"ead_effective_epe{suffix}"] = capital.alpha * table[f"eepe{suffix}"]
    table["risk_weight"] = [risk_weight(job, number) for number in range(len(sets))]
    for suffix in suffixes:
        table[f"ead{suffix}"] = table.get(f"ead_{capital.method}{suffix}", 0.0)  # SA-CCR has no error
    for suffix in suffixes:
        table[f"capital{suffix}"] = capital.ratio * table["risk_weight"] * table[f"ead{suffix}"]
    return table.sort_values("netting_set", kind="stable")


def _by_position(job: Job, totals: ScenarioTotals) -> pd.DataFrame:
    columns = {
        name: np.concatenate([group[name] for group in totals.capital_positions])
        for name in totals.capital_positions[0]
    }
    order = np.argsort(trade := columns.pop("trade"), kind="stable")
    names = {"trade_id": job.book.ids, "netting_set": job.book.netting_sets}
    table = pd.DataFrame({name: pd.array(own, dtype="str").take(trade) for name, own in names.items()} | columns)
    table.insert(0, "scenario", totals.scenario.name)
    return table.astype(dict.fromkeys(("scenario", "asset_class", "hedging_set"), "str")).iloc[order]
