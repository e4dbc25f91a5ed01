"""Figures before and after a what-if. Both are on the same paths, so a change has a much smaller error than either."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.measures.profiles import MEANS, Estimate
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES
from grid.conventions.days import as_dates, to_day
from grid.job import Job
from grid.resolving.earlier import MARK
from grid.results.additive import TOTAL
from grid.results.limits import limits_table
from grid.results.totals import ScenarioTotals

_FIGURES = dict.fromkeys(("before", "before_se", "after", "after_se", "change", "change_se"), "float64")


class _Figure(NamedTuple):
    value: Floats  # () or (dates,)
    by_scramble: Floats


def change_tables(job: Job, totals: Sequence[ScenarioTotals], *, is_all_earlier: bool) -> dict[str, pd.DataFrame]:
    """`is_all_earlier` if no trade is left, and the job is of the sets as they were."""
    dates, tables = as_dates(to_day(job.settings.as_of) + job.date_days).astype(str).tolist(), {}
    for level, (prefix, column) in enumerate((("", "netting_set"), ("counterparty_", "counterparty"))):
        rows: dict[str, list[tuple[Any, ...]]] = {"xva": [], "profiles": []}
        for each in totals:
            sides: dict[tuple[str, str], dict[bool, _Figure]] = {}
            for (name, is_earlier), measure, figure in _figures(job, each, level):
                sides.setdefault((name, measure), {})[is_earlier or is_all_earlier] = figure
            for (name, measure), own in sorted(sides.items(), key=lambda item: item[0][0]):
                key, figures = (each.scenario.name, name, measure), _compared(own.get(True), own.get(False))
                if figures.ndim == 1:
                    rows["xva"].append((*key, *figures))
                else:
                    rows["profiles"] += [(*key, date, *row) for date, row in zip(dates, figures.T, strict=True)]
        for name, dated in (("xva", ()), ("profiles", ("date",))):
            kinds = dict.fromkeys(("scenario", column, "measure", *dated), "str") | _FIGURES
            tables[prefix + name] = pd.DataFrame(rows[name], columns=list(kinds)).astype(kinds)
    if job.limits:
        tables["limits"] = _limits(job, tables["counterparty_profiles"], is_all_earlier)
    return tables


def of_sets(table: pd.DataFrame, sets: Collection[str]) -> pd.DataFrame:
    return table[table["netting_set"].isin(sets)].reset_index(drop=True) if "netting_set" in table else table


def _figures(job: Job, totals: ScenarioTotals, level: int) -> Iterator[tuple[tuple[str, bool], str, _Figure]]:
    """Each with its name, whether it is the earlier copy, and its measure."""
    names = dict.fromkeys(s.owner if level else (s.name.removesuffix(MARK), s.is_earlier) for s in job.netting_sets)
    groups = [group[level] for group in totals.samples]
    members = [(sums, tails, i) for sums, tails in groups for i in range(len(sums.npv))]
    for name, (sums, tails, i) in zip(names, members, strict=True):
        pfe = _Figure(tails.value[i, 0], tails.by_scramble[i, 0])
        peak, adjustments = pfe.value.argmax(), sums.with_total()
        found = {"npv": _mean(np.full(SCRAMBLES, sums.npv[i]))}
        found |= {measure: _mean(adjustments[measure][i]) for measure in (*job.settings.measures, TOTAL)}
        found |= {"peak_pfe": _Figure(pfe.value[peak], pfe.by_scramble[peak]), "pfe": pfe}
        found |= {measure: _mean(sums.means[i, MEANS.index(measure)]) for measure in ("ee", "ene")}
        yield from ((name, measure, figure) for measure, figure in found.items())


def _mean(by_scramble: Floats) -> _Figure:
    return _Figure(Estimate.of(by_scramble).value, by_scramble)


def _compared(old: _Figure | None, new: _Figure | None) -> Floats:
    """The _FIGURES, along the first axis."""
    either = old or new
    assert either
    nothing = _Figure(0.0 * either.value, 0.0 * either.by_scramble)
    old, new = old or nothing, new or nothing
    change = _Figure(new.value - old.value, new.by_scramble - old.by_scramble)
    return np.array([x for each in (old, new, change) for x in (each.value, Estimate.of(each.by_scramble).error)]) + 0.0


def _limits(job: Job, profiles: pd.DataFrame, is_all_earlier: bool) -> pd.DataFrame:
    is_earlier, table = np.array([each.is_earlier or is_all_earlier for each in job.netting_sets]), pd.DataFrame()
    for when, own in (("before", is_earlier), ("after", ~is_earlier)):
        pfe = profiles[profiles["measure"] == "pfe"].rename(columns={when: "pfe", f"{when}_se": "pfe_se"})
        side = limits_table(replace(job, maturities=job.maturities * own), pfe)
        table = side[["counterparty", "tenor", "limit"]].copy() if when == "before" else table
        for column in ("pfe", "pfe_se", "utilisation", "status"):
            table[f"pfe_{when}_se" if column == "pfe_se" else f"{column}_{when}"] = side[column]
    return table
