"""Figures before and after a what-if. Both are on the same paths, so a change has a much smaller error than either."""

from collections.abc import Collection, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from engine.measures.profiles import MEANS, Estimate
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES
from grid.conventions.days import as_dates, to_day
from grid.job import Job
from grid.results.additive import TOTAL
from grid.results.result import Result
from grid.results.totals import ScenarioTotals

_FIGURES = dict.fromkeys(("before", "before_se", "after", "after_se", "change", "change_se"), "float64")
_LIMIT_FIGURES = {"pfe": 0.0, "pfe_se": 0.0, "utilisation": 0.0, "status": "no trades"}  # without any trade


class Side(NamedTuple):
    job: Job
    totals: Sequence[ScenarioTotals]
    result: Result


class _Figure(NamedTuple):
    value: Floats  # () or (dates,)
    by_scramble: Floats


def change_tables(before: Side | None, after: Side | None, sets: Collection[str]) -> dict[str, pd.DataFrame]:
    either = after or before
    assert either
    days, tables = to_day(either.job.settings.as_of) + either.job.date_days, {}
    for level, (prefix, column) in enumerate((("", "netting_set"), ("counterparty_", "counterparty"))):
        old, new = (dict(_figures(side, level)) if side else {} for side in (before, after))
        order = {each.scenario.name: number for number, each in enumerate(either.totals)}
        keys = sorted({**new, **old}, key=lambda key: (order[key[0]], key[1]))
        rows: dict[str, list[tuple[Any, ...]]] = {"xva": [], "profiles": []}
        for key in [key for key in keys if level or key[1] in sets]:
            figures = _compared(old.get(key), new.get(key))
            if figures.ndim == 1:
                rows["xva"].append((*key, *figures))
            else:
                rows["profiles"] += [(*key, str(day), *own) for day, own in zip(as_dates(days), figures.T, strict=True)]
        for name, dated in (("xva", ()), ("profiles", ("date",))):
            kinds = dict.fromkeys(("scenario", column, "measure", *dated), "str") | _FIGURES
            tables[prefix + name] = pd.DataFrame(rows[name], columns=list(kinds)).astype(kinds)
    if "limits" in either.result.tables:
        tables["limits"] = _limits(either.result.tables["limits"], before, after)
    return tables


def _figures(side: Side, level: int) -> Iterator[tuple[tuple[str, str, str], _Figure]]:
    """By scenario, name and measure."""
    sets, measures = side.job.netting_sets, side.job.settings.measures
    names = list(dict.fromkeys(each.counterparty for each in sets)) if level else [each.name for each in sets]
    for totals in side.totals:
        groups = [group[level] for group in totals.samples]
        members = [(sums, tails, i) for sums, tails in groups for i in range(len(sums.npv))]
        for name, (sums, tails, i) in zip(names, members, strict=True):
            pfe = _Figure(tails.value[i, 0], tails.by_scramble[i, 0])
            peak, adjustments = pfe.value.argmax(), sums.with_total()
            found = {"npv": _mean(np.full(SCRAMBLES, sums.npv[i]))}
            found |= {measure: _mean(adjustments[measure][i]) for measure in (*measures, TOTAL)}
            found |= {"peak_pfe": _Figure(pfe.value[peak], pfe.by_scramble[peak]), "pfe": pfe}
            found |= {measure: _mean(sums.means[i, MEANS.index(measure)]) for measure in ("ee", "ene")}
            yield from (((totals.scenario.name, name, measure), figure) for measure, figure in found.items())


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


def _limits(limits: pd.DataFrame, before: Side | None, after: Side | None) -> pd.DataFrame:
    table = limits[["counterparty", "tenor", "limit"]].copy()
    for column, nothing in _LIMIT_FIGURES.items():
        for when, side in (("before", before), ("after", after)):
            name = f"pfe_{when}_se" if column == "pfe_se" else f"{column}_{when}"
            own = side.result.tables["limits"] if side else None
            table[name] = nothing if own is None else own[column].where(own["status"] != "no trades", nothing)
    return table
