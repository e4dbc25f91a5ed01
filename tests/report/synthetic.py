"""Made-up result tables, in the shapes that a run gives the report."""

import numpy as np
import pandas as pd

AS_OF = pd.Timestamp("2026-12-18")


def results(*, sets=12, counterparties=5, trades=60, dates=21, scenarios=("base", "rates_up", "usd_down"), warnings=()):
    """Tables and a run record. `sets`, `counterparties` and `trades` are each a count or a list of names."""
    rng = np.random.default_rng(1)
    sets, counterparties, trades = _names("NS", sets), _names("Bank ", counterparties), _names("T", trades)
    owner = {name: counterparties[i % len(counterparties)] for i, name in enumerate(sets)}
    days = pd.DatetimeIndex([AS_OF + pd.DateOffset(months=3 * i) for i in range(dates)])

    tables = {}
    for profiles, xva, key, names in [
        ("profiles", "xva", "netting_set", sets),
        ("counterparty_profiles", "counterparty_xva", "counterparty", counterparties),
        ("book_profiles", "book_xva", "book", ["book"]),
    ]:
        tables[profiles], tables[xva] = _level(rng, key, sorted(names), scenarios, days)
    tables["xva"]["counterparty"] = tables["xva"]["netting_set"].map(owner)
    for name in ("book_profiles", "book_xva"):
        del tables[name]["book"]

    valuations = _rows(scenario=scenarios, trade_id=trades)
    valuations["netting_set"] = [sets[i % len(sets)] for i in range(len(trades))] * len(scenarios)
    valuations["counterparty"] = valuations["netting_set"].map(owner)
    valuations["type"] = rng.choice(["swap", "fx_forward", "cross_currency_swap"], len(valuations))
    valuations["npv"] = rng.normal(0, 1e6, len(valuations))
    valuations["cva"] = rng.normal(5e3, 2e4, len(valuations))
    valuations["cva_se"] = rng.uniform(20, 300, len(valuations))
    valuations[["dva", "dva_se"]] = 0.5 * valuations[["cva", "cva_se"]]
    tables["valuations"] = valuations

    breaks = valuations.loc[: len(trades) - 1, ["trade_id", "netting_set", "npv"]]
    breaks["difference"] = np.where(breaks.index % 20 == 0, -500.0 - breaks.index, 1.0)
    breaks["reference_npv"] = breaks["npv"] - breaks["difference"]
    breaks["tolerance"] = 100.0
    breaks["status"] = np.where(breaks["difference"].abs() > 100, "break", "ok")
    tables["breaks"] = breaks
    tables["calibration"] = _calibration(scenarios)

    counts = {"trades": trades, "netting_sets": sets, "counterparties": counterparties, "scenarios": scenarios}
    record = {
        "version": "0.1.0",
        "as_of": f"{AS_OF:%Y-%m-%d}",
        "base_currency": "EUR",
        "paths": 8192,
        "seed": 1,
        "pfe_quantile": 0.975,
        "counts": {"dates": dates} | {name: len(items) for name, items in counts.items()},
        "warnings": list(warnings),
        "models": {"rates.EUR": "Hull-White, mean reversion 0.03", "fx.USD": "Black-Scholes"},
    }
    return tables, record


def _names(prefix, names):
    return [f"{prefix}{i + 1}" for i in range(names)] if isinstance(names, int) else list(names)


def _rows(**levels):
    return pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)


def _level(rng, key, names, scenarios, days):
    shape = (len(scenarios), len(names), 1)
    time = ((days - AS_OF).days / 365).to_numpy()
    age = np.linspace(0, 1, len(days))
    size = 1e8 / len(names) ** 0.5 * rng.lognormal(0, 0.7, shape[1:]) * rng.uniform(0.8, 1.2, shape)
    value = size * rng.uniform(-0.1, 0.1, shape) * (1 - age)
    spread = size * np.sqrt(age) * (1 - age)
    ee = np.maximum(value, 0) + 0.4 * spread
    measures = {"expected_value": value, "ee": ee, "ene": ee - value, "pfe": ee + 1.3 * spread}
    for name in ("expected_value", "ee", "ene"):
        measures["discounted_" + name.removeprefix("expected_")] = measures[name] * np.exp(-0.03 * time)

    profiles = _rows(scenario=scenarios, **{key: names}, date=days.strftime("%Y-%m-%d"))
    profiles["time"] = np.tile(time, len(scenarios) * len(names))
    for name, values in measures.items():
        profiles[name] = values.ravel()
        profiles[f"{name}_se"] = (spread * rng.uniform(0.005, 0.02)).ravel()

    xva = _rows(scenario=scenarios, **{key: names})
    xva["npv"] = value[..., 0].ravel()
    for name, values in {
        "cva": 0.05 * ee.mean(axis=2),
        "dva": 0.03 * measures["ene"].mean(axis=2),
        "peak_pfe": measures["pfe"].max(axis=2),
        "epe": ee[..., :5].mean(axis=2),
        "eepe": 1.1 * ee[..., :5].mean(axis=2),
    }.items():
        xva[name] = values.ravel()
        xva[f"{name}_se"] = xva[name] * rng.uniform(0.002, 0.006)
    xva["total"], xva["total_se"] = xva["cva"] - xva["dva"], np.hypot(xva["cva_se"], xva["dva_se"])
    return profiles, xva


def _calibration(scenarios):
    quotes = [
        ("rates.EUR", "swaption_normal_vol", "EURIBOR6M", f"{i}Y", f"{10 - i}Y", "ATM", 0.008 - 1e-4 * i)
        for i in range(1, 10)
    ] + [("fx.USD", "fx_vol", "EURUSD", f"{i}Y", "", "", 0.07 + 0.002 * i) for i in range(1, 6)]
    return pd.DataFrame(
        [(scenario, *quote, quote[-1] * 1.002) for scenario in scenarios for quote in quotes],
        columns=["scenario", "model", "kind", "name", "expiry", "tenor", "strike", "market", "fitted"],
    )
