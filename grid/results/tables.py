"""The result tables. Rows are in order of scenario (the base first), name and date."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from engine.measures.adjustments import ADJUSTMENTS
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from grid.conventions.days import as_dates, to_day
from grid.job import Job
from grid.results.additive import Level
from grid.results.capital import capital_tables
from grid.results.carried import with_carried
from grid.results.decomposition import decomposition_tables
from grid.results.limits import limits_table
from grid.results.margin_checks import margin_checks_table
from grid.results.surfaces import surface_tables
from grid.results.totals import ScenarioTotals
from grid.running.calibration import Calibration

_CALIBRATION = dict.fromkeys(("scenario", "model", "kind", "name", "expiry", "tenor", "strike"), "str") | {
    "market": "float64",
    "fitted": "float64",
}
_BOUNDS = dict.fromkeys(("scenario", "trade_id", "method", "side"), "str") | {"value": "float64", "value_se": "float64"}


def build_tables(
    job: Job, calibrations: Sequence[Calibration], totals: Sequence[ScenarioTotals]
) -> dict[str, pd.DataFrame]:
    sets = {
        "netting_set": [s.name for s in job.netting_sets],
        "counterparty": [s.counterparty for s in job.netting_sets],
    }
    counterparties = {"counterparty": list(dict.fromkeys(sets["counterparty"]))}
    tables = {"valuations": valuations_table(job, totals)}
    for prefix, names, level in (
        ("", sets, "sets"),
        ("counterparty_", counterparties, "counterparties"),
        ("book_", {}, "book"),
    ):
        by_scenario = {each.scenario.name: getattr(each, level) for each in totals}
        tables |= {prefix + name: table for name, table in level_tables(job, names, by_scenario).items()}
    for name in [name for name in tables if name.startswith("book_")]:
        tables[name]["complete"] = not job.withheld
    tables["valuations"] = with_carried(
        tables["valuations"], job.settings.columns.trades.carry, job.book.carried, len(totals)
    )
    in_order = [each.carried for each in sorted(job.netting_sets, key=lambda each: each.name)]
    tables["xva"] = with_carried(tables["xva"], job.settings.columns.netting_sets.carry, in_order, len(totals))
    if job.withheld:
        tables["quarantine"] = pd.DataFrame(job.withheld).astype("str")
    if job.limits is not None:
        tables["limits"] = limits_table(job, tables["counterparty_profiles"])
    if totals[0].margin_checks:
        tables["margin_checks"] = margin_checks_table(job, totals)
    if job.settings.capital_terms:
        tables |= capital_tables(job, totals)
    tables["calibration"] = _calibration(calibrations)
    tables |= surface_tables(calibrations)
    if not np.isnan(job.book.reference_npvs).all():
        tables["breaks"] = _breaks(job, totals[0])
    if job.settings.solver.bounds:
        tables["bounds"] = _bounds(job, totals)
    if any(each.adjustments for each in totals):
        tables["smile_adjustments"] = _smile_adjustments(job, totals)
    if job.requests:
        tables |= decomposition_tables(job, totals)
    return tables


def texts(values: Sequence[str], rows: Any) -> Any:
    return pd.array(values, dtype="str").take(rows)


def level_tables(job: Job, names: dict[str, list[str]], by_scenario: dict[str, Level]) -> dict[str, pd.DataFrame]:
    """The tables of netting sets, of counterparties or of the book."""
    key = next(iter(names.values()), [""])
    order, quantiles = np.array(sorted(range(len(key)), key=key.__getitem__)), job.settings.simulation.tail_quantiles
    scenario, name = np.repeat(np.arange(len(by_scenario)), len(key)), np.tile(order, len(by_scenario))
    levels = list(by_scenario.values())
    labels = {"scenario": texts(list(by_scenario), scenario)} | {c: texts(own, name) for c, own in names.items()}
    dates, tables = as_dates(to_day(job.settings.as_of) + job.date_days).astype(str).tolist(), {}
    for table, first in levels[0].items():
        figures = {column: _stacked([each[table][column] for each in levels], order) for column in first}
        own, shape = labels, next(iter(first.values())).shape[1:]
        if shape:
            places = np.tile(np.indices(shape).reshape(len(shape), -1), len(name))
            own = {column: labels[column].repeat(math.prod(shape)) for column in list(labels)[:2]}
            own |= {"date": texts(dates, places[0]), "time": job.date_days[places[0]] / DAYS_PER_YEAR}
            own |= {"quantile": np.take(quantiles, places[1])} if len(shape) > 1 else {}
        tables[table] = pd.DataFrame(own | figures, copy=False)
    return tables


def _stacked(by_scenario: Sequence[Floats], order: Ints) -> Floats:
    """Flat, with each scenario's rows in `order`, and no -0."""
    column = np.empty((len(by_scenario), *by_scenario[0].shape))
    for own, rows in zip(column, by_scenario, strict=True):
        np.add(rows[order], 0.0, out=own)
    return column.ravel()


def valuations_table(job: Job, totals: Sequence[ScenarioTotals]) -> pd.DataFrame:
    book = job.book
    trade = np.tile(np.arange(len(book.ids)), len(totals))
    names = {
        "scenario": texts([each.scenario.name for each in totals], np.repeat(np.arange(len(totals)), len(book.ids))),
        "trade_id": texts(book.ids, trade),
        "netting_set": texts(book.netting_sets, trade),
        "counterparty": texts([each.counterparty for each in job.netting_sets], job.set_of_trade[trade]),
        "type": texts(book.types, trade),
    }
    figures = {column: np.concatenate([each.trades[column] for each in totals]) + 0.0 for column in totals[0].trades}
    # Always the same columns, since a reader of the history takes them from its first day.
    shares = {name + end: figures.pop(name + end, np.nan) for name in ADJUSTMENTS for end in ("", "_se")}
    return pd.DataFrame(names | figures | shares, copy=False)


def _calibration(calibrations: Sequence[Calibration]) -> pd.DataFrame:
    rows = [
        (each.scenario.name, ".".join(key), quote.kind, quote.name, *quote.written, quote.value, fitted)
        for each in calibrations
        for key, values in each.fitted.items()
        for quote, fitted in zip(each.scenario.recipes[key].basket, values, strict=True)
    ]
    return pd.DataFrame(rows, columns=list(_CALIBRATION)).astype(_CALIBRATION)


def _bounds(job: Job, totals: Sequence[ScenarioTotals]) -> pd.DataFrame:
    rows = [
        (each.scenario.name, job.book.ids[trade], method, "upper" if is_upper else "lower", value, error)
        for each in totals
        for trade, (method, is_upper, value, error) in sorted(each.bounds)
    ]
    return pd.DataFrame(rows, columns=list(_BOUNDS)).astype(_BOUNDS)


def _smile_adjustments(job: Job, totals: Sequence[ScenarioTotals]) -> pd.DataFrame:
    rows = [
        (each.scenario.name, job.book.ids[trade], each.trades["npv"][trade], value)
        for each in totals
        for trade, value in sorted(each.adjustments)
    ]
    columns = {"scenario": "str", "trade_id": "str", "npv": "float64", "adjustment": "float64"}
    return pd.DataFrame(rows, columns=list(columns)).astype(columns)


def _breaks(job: Job, base: ScenarioTotals) -> pd.DataFrame:
    book, limits, spots = job.book, job.settings.breaks, base.scenario.market.spot
    given = np.flatnonzero(~np.isnan(book.reference_npvs))
    # Only a trade that has ended can be in a currency without a spot.
    notional = book.notionals[given] * np.array([spots.get(book.notional_currencies[trade], 0.0) for trade in given])
    npv, tolerance = base.trades["npv"][given], np.maximum(limits.absolute, limits.of_notional * notional)
    difference = npv - book.reference_npvs[given]
    return pd.DataFrame(
        {
            "trade_id": texts(book.ids, given),
            "netting_set": texts(book.netting_sets, given),
            "npv": npv,
            "reference_npv": book.reference_npvs[given],
            "difference": difference,
            "tolerance": tolerance,
            "status": texts(["ok", "break"], (np.abs(difference) > tolerance).astype(np.int64)),
        }
    )
