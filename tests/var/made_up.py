"""Stored runs with made-up sensitivities, and seeded histories."""

from functools import cache

import numpy as np
import pandas as pd

from grid.results.result import Result
from grid.results.store import publish
from tests import jobs

KEY = ["kind", "name", "expiry", "tenor", "strike"]
EUR, USD, SPOT = ("zero", "EUR", "", "1Y", ""), ("zero", "USD", "", "1Y", ""), ("fx_spot", "EURUSD", "", "", "")
HAZARD = ("hazard_rate", "Oak", "", "5Y", "")
TODAY = {EUR: 0.02, USD: 0.04, SPOT: 1.1, HAZARD: 0.02}
OWNERS = {"A": "Oak", "B": "Oak", "C": "=Elm"}
DELTAS = [  # set, measure, quote, delta
    ("A", "npv", EUR, 5e6),
    ("A", "npv", SPOT, -8e5),
    ("A", "cva", EUR, 1e5),
    ("A", "cva", HAZARD, 3e5),
    ("A", "dva", EUR, -4e4),
    ("B", "npv", EUR, -2e6),
    ("B", "npv", USD, 3e6),
    ("C", "npv", SPOT, 2e5),
]


@cache
def _plain_run():
    sets = [{"netting_set": name, "counterparty": owner} for name, owner in OWNERS.items()]
    market = jobs.flat_market({"EUR": 0.02, "USD": 0.04}, {"EURUSD": 1.1}) + jobs.credit("Oak") + jobs.credit("=Elm")
    trades = [jobs.fx_forward(netting_set=name) for name in OWNERS]
    return jobs.run_job(trades, market, sets, simulation={"paths": 64, "dates": "1Y"})


def sensitivity_tables(deltas, gammas=(), owners=OWNERS, today=TODAY):
    """`gammas` are (set, measure, pair, gamma). Each error is a hundredth of its figure."""
    rows = [
        (name, owners[name], measure, *key, today[key], delta, abs(delta) / 100) for name, measure, key, delta in deltas
    ]
    columns = ["netting_set", "counterparty", "measure", *KEY, "value", "delta", "delta_se"]
    tables = {"sensitivities": pd.DataFrame(rows, columns=columns).assign(method="bump")}
    if gammas:
        rows = [
            (name, owners[name], measure, "fx_spot", pair, 0.01, 1.0, 0.0, gamma, 0.0)
            for name, measure, pair, gamma in gammas
        ]
        figures = ["step", "delta", "delta_se", "gamma", "gamma_se"]
        tables["gammas"] = pd.DataFrame(rows, columns=[*columns[:5], *figures]).assign(method="bump")
    for name, table in list(tables.items()):
        figures = [column for column in table if column.startswith(("delta", "gamma"))]
        keys = [column for column in table.columns[2:] if column not in figures]
        tables[f"book_{name}"] = table.groupby(keys, sort=False)[figures].sum(skipna=False).reset_index()
    return tables


def store(folder, deltas=DELTAS, gammas=(), kinds=("zero", "fx_spot", "hazard_rate", "recovery"), **record):
    run = _plain_run()
    tables = {**run.tables, **(sensitivity_tables(deltas, gammas) if deltas else {})}
    record = {**run.record, "tables": list(tables), "sensitivities": {"kinds": list(kinds)}, **record}
    publish(Result(tables, record, run._files), folder)
    return folder


def levels(days=251, seed=1, today=TODAY):
    """A column for each quote and a row for each weekday up to as_of: correlated walks that end near today's values."""
    rng = np.random.default_rng(seed)
    steps = 0.6 * rng.standard_normal((days, 1)) + 0.8 * rng.standard_normal((days, len(today)))
    walks = np.cumsum(steps, axis=0) - steps.sum(axis=0) + 1.0
    columns = {
        key: value * np.exp(0.006 * walk) if key[0] == "fx_spot" else value + 2e-4 * walk
        for (key, value), walk in zip(today.items(), walks.T, strict=True)
    }
    return pd.DataFrame(columns, pd.bdate_range(end=jobs.AS_OF, periods=days)).round(7)


def history(wide):
    rows = [(f"{day:%Y-%m-%d}", *key, value) for key in wide for day, value in wide[key].dropna().items()]
    return pd.DataFrame(rows, columns=["date", *KEY, "value"]).sort_values("date", kind="stable", ignore_index=True)
