"""What a run says of its decomposition: each netting set's method, and each term's part in its exposure."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from grid.conventions.days import as_dates, to_day
from grid.faults import some
from grid.inputs.settings import CONTROL_VARIATE, DECOMPOSITION
from grid.job import Job
from grid.results.totals import ScenarioTotals

SIMULATION, REST = "simulation", "rest"
_CERTAIN = "nothing in it is random"
_MEASURES = ("ee", "ene", "discounted_ee", "discounted_ene")
_METHODS = (
    dict.fromkeys(("scenario", "netting_set", "method", "reason", "base_factor"), "str")
    | dict.fromkeys(("terms", "skipped_terms"), "int64")
    | dict.fromkeys(("truncation_error", "discretisation_error", "variance_ratio"), "float64")
)


def decomposition_tables(job: Job, totals: Sequence[ScenarioTotals]) -> dict[str, pd.DataFrame]:
    return {"methods": methods_table(job, totals), "decomposition": _contributions(job, totals, _by_name(job))}


def _by_name(job: Job) -> list[int]:
    return sorted(range(len(job.netting_sets)), key=lambda number: job.netting_sets[number].name)


def methods_table(job: Job, totals: Sequence[ScenarioTotals]) -> pd.DataFrame:
    order = _by_name(job)
    rows = [(each.scenario.name, job.netting_sets[i].name, *_method(job, each, i)) for each in totals for i in order]
    return pd.DataFrame(rows, columns=list(_METHODS)).astype(_METHODS)


def _method(job: Job, totals: ScenarioTotals, number: int) -> tuple[Any, ...]:
    if (own := totals.decomposed.get(number)) is None:
        return SIMULATION, job.requests[number].obstacle or _CERTAIN, "", 0, 0, *[np.nan] * 3
    simulation, reason = job.settings.simulation, ""
    if own.is_control and simulation.method == DECOMPOSITION:
        error = np.hypot(own.truncation_error, own.discretisation_error)
        reason = f"its error of {100 * error:.3g}% is above the limit of {100 * simulation.truncation_limit:g}%"
    errors = own.truncation_error, own.discretisation_error, own.variance_ratio
    return (
        CONTROL_VARIATE if own.is_control else DECOMPOSITION,
        reason,
        own.names[0],
        len(own.names),
        own.skipped,
        *errors,
    )


def _terms(job: Job, totals: ScenarioTotals, order: Sequence[int]) -> Iterator[tuple[tuple[Any, ...], Floats]]:
    """Each term's labels and (4, dates) contribution. With the rest, they add up to the profiles."""
    profiles = np.stack([totals.sets["profiles"][name] for name in _MEASURES], axis=1)
    for number in filter(totals.decomposed.__contains__, order):
        own, labels = totals.decomposed[number], (totals.scenario.name, job.netting_sets[number].name)
        parts = own.contributions.reshape(len(own.names), len(_MEASURES), -1).copy()
        parts[0, :, 0] = profiles[number, :, 0]
        for name, size, part in zip(own.names, own.orders, parts, strict=True):
            yield (*labels, name, size), part
        rest = profiles[number] - parts.sum(axis=0)
        if own.is_control or np.abs(rest).max() > 1e-9 * np.abs(profiles[number]).max():
            yield (*labels, REST, 3), rest


def _contributions(job: Job, totals: Sequence[ScenarioTotals], order: Sequence[int]) -> pd.DataFrame:
    found, days = [term for each in totals for term in _terms(job, each, order)], job.date_days
    kinds = dict.fromkeys(("scenario", "netting_set", "term"), "str") | {"order": "int64"}
    terms = pd.DataFrame([labels for labels, _ in found], columns=list(kinds)).astype(kinds)
    dates = pd.DataFrame({"date": pd.array(as_dates(to_day(job.settings.as_of) + days).astype(str), dtype="str")})
    figures = np.reshape([part for _, part in found], (-1, len(_MEASURES), len(days))) + 0.0
    rows = terms.merge(dates.assign(time=days / DAYS_PER_YEAR), how="cross")
    return rows.assign(**{name: figures[:, m].ravel() for m, name in enumerate(_MEASURES)})


def decomposition_warnings(job: Job, methods: pd.DataFrame) -> list[str]:
    """Of every set that did not get what the job asked for."""
    found, asked = (
        [],
        methods.netting_set.map({s.name: r.base_factor for s, r in zip(job.netting_sets, job.requests, strict=True)}),
    )
    names = methods.netting_set.where(
        methods.scenario == job.scenarios[0].name, methods.netting_set + " in " + methods.scenario
    )
    for lead, chosen, why in (
        (
            "Simulated instead of decomposed",
            (methods.method == SIMULATION) & (methods.reason != _CERTAIN),
            methods.reason,
        ),
        (
            "Simulated with the decomposition as a control variate",
            (methods.method == CONTROL_VARIATE) & (methods.reason != ""),
            methods.reason,
        ),
        (
            "The pilot chose another base factor",
            asked.notna() & (methods.method != SIMULATION) & (asked != methods.base_factor),
            "it does not depend on " + asked.fillna("").astype("str"),
        ),
    ):
        if len(rows := methods[chosen].drop_duplicates("netting_set").index):
            found.append(f"{lead}: netting set {some(names[rows] + ' (' + why[rows] + ')')}.")
    return found


def decomposition_record(methods: pd.DataFrame) -> dict[str, Any]:
    departures = methods.loc[methods.reason != "", ["scenario", "netting_set", "method", "reason"]]
    decomposed = methods.truncation_error[methods.method == DECOMPOSITION]
    return {
        "from_paths": ["pfe", "peak_pfe", "trade shares of cva"],
        "largest_truncation_error": float(decomposed.max()) if len(decomposed) else None,
        "departures": departures.to_dict("records"),
    }
