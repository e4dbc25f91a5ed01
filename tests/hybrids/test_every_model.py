"""One book that mixes every model, and the page that says what runs under which."""

import runpy
from datetime import date
from pathlib import Path

import pytest

import grid
from grid.running import plan
from grid.trades.types import TRADE_TYPES
from tests import jobs
from tests.commodities import desk
from tests.engine.checks import assert_agrees, profile
from tests.engine.test_reproducibility import contents
from tests.hybrids import equities
from tests.lmm.models import smile

ROOT, END = Path(__file__).parents[2], date(2028, 12, 15)
GAMMA = {"type": "variance_gamma", "c": 5.0, "g": 25.0, "m": 35.0}
CGMY = {"type": "cgmy", "c": 0.5, "g": 6.0, "m": 12.0, "y": 0.6}
STOCKS, COMMODITIES = {"AAA": "USD", "BBB": "GBP", "CCC": "USD"}, {"OIL": "USD", "GAS": "GBP", "WHEAT": "CHF"}
MODEL = {
    "rates": {"EUR": jobs.hull_white(), "USD": smile("USD"), "GBP": jobs.hull_white(), "CHF": jobs.DETERMINISTIC},
    "fx": {"USD": jobs.heston(), "GBP": jobs.black_scholes(), "CHF": GAMMA},
    "equity": {"AAA": equities.HESTON, "BBB": jobs.black_scholes(0.2), "CCC": CGMY},
    "commodity": {"OIL": desk.SMILE, "GAS": desk.SMILE | {"factors": 3}, "WHEAT": desk.LOGNORMAL},
}
CORRELATIONS = {"EUR:USD": 0.3, "USDEUR:USD": -0.3, "GBPEUR:GBP": 0.3, "USDEUR:GBPEUR": 0.3, "AAA:BBB": 0.3}
CORRELATIONS |= {"AAA:USDEUR": 0.4, "BBB:GBPEUR": 0.4, "OIL:USDEUR": -0.3, "OIL:USD": 0.4, "OIL:GAS": 0.3}
CORRELATIONS |= {"GAS:GBPEUR": 0.4, "GAS:GBP": 0.4, "WHEAT:EUR": 0.3, "WHEAT:AAA": 0.1}
HELD = {
    **{name: jobs.cash_flow(currency=name, end=END, notional=6e5) for name in MODEL["rates"]},
    **{name: equities.forward(equity=name, end=END, strike=1e-6, notional=6e3) for name in STOCKS},
    **{name: desk.forward(commodity=name, end=jobs.day(-7, END), strike=0.0, payment_lag=5) for name in COMMODITIES},
}


def inputs(trades, **settings):
    market = jobs.flat_market(jobs.ZERO_RATES | {"CHF": 0.005}, jobs.SPOTS | {"EURCHF": 0.95})
    market += [row for name in STOCKS for row in equities.quotes(name, dividends=[(100, 2.0), (465, 2.5)])]
    market += [row for name in COMMODITIES for row in desk.futures(name)]
    return jobs.job_inputs(
        trades,
        market + jobs.correlations(CORRELATIONS) + settings.pop("quotes", []),
        model=MODEL,
        equity={name: {"currency": currency} for name, currency in STOCKS.items()},
        commodity={name: {"currency": currency, "sector": "other"} for name, currency in COMMODITIES.items()},
        **settings,
    )


def test_bonds_stocks_and_commodities_are_martingales_once_converted_and_discounted():
    """Identity. Each correlation of a price with its currency asks for a drift of 1.5% or more."""
    trades = [each | {"netting_set": name} for name, each in HELD.items()]
    dates = [jobs.day(100), jobs.day(400), jobs.day(-1, END)]
    settings, tables = inputs(trades, simulation={"paths": 16384, "dates": dates})
    result = grid.run(grid.load_job(settings, **tables), workers=1)
    assert [each for each in result.warnings if "cut short" not in each] == []
    for name, today in result.xva.set_index("netting_set").npv.items():
        assert_agrees(profile(result, name), "discounted_value", today, noise=0.002 * today)


def test_workers_buckets_and_row_order_change_nothing(monkeypatch):
    monkeypatch.setattr(plan, "GROUP_TRADES", 4)
    running = {"start": date(2027, 2, 1), "end": date(2028, 1, 31), "payment_lag": 5, "netting_set": "B"}
    trades = [
        *HELD.values(),
        jobs.swap(index="SOFR", end=END, netting_set="B"),
        equities.option(300, equity="BBB", netting_set="B"),
        desk.swap(**running),
        desk.asian(commodity="GAS", **running),
    ]
    margined = {"csa": "bilateral", "threshold": 1e4, "margin_period": "10BD", "flows_paid": False}
    settings, tables = inputs(
        trades,
        netting_sets=[{"netting_set": "A", "counterparty": "X"}, {"netting_set": "B", "counterparty": "Y"} | margined],
        quotes=jobs.credit("X") + jobs.credit("Y"),
        simulation={"paths": 272, "dates": "5M"},
        xva={"measures": ["kva"]},
        real_world={"commodity": {"OIL": {"volatility_scale": 1.2}}},
    )
    first = grid.run(grid.load_job(settings, **tables), workers=1)
    assert first.record["plan"]["groups"] == 2
    shuffled = {name: table.sample(frac=1.0, random_state=4) for name, table in tables.items()}
    assert contents(grid.run(grid.load_job(settings, **shuffled), workers=3, bucket_dates=1)) == contents(first)


def test_the_table_of_trades_models_and_methods_is_the_code_s():
    script = runpy.run_path(str(ROOT / "docs" / "make_coverage.py"))
    page = script["PAGE"].read_text(encoding="utf-8")
    assert page == script["page"](), "run python docs/make_coverage.py"
    assert all(f"`{name}`" in page for name in TRADE_TYPES)


@pytest.mark.end_to_end
def test_the_example_gives_its_table():
    folder = ROOT / "examples" / "hybrid"
    result = grid.run(grid.load_job(folder))
    assert result.warnings == []
    xva, trades = result.xva.set_index("scenario"), result.valuations
    shares = trades.groupby(["scenario", trades.trade_id.str.split("-").str[0]]).cva.sum()
    lines = (line.split("|")[1:-1] for line in (folder / "README.md").read_text().splitlines() if line[:3] == "| `")
    shown = {name.strip(" `"): [int(cell.replace(",", "")) for cell in cells] for name, *cells in lines}
    assert shown.keys() == {*xva.index}
    for name, figures in shown.items():
        found = [*xva.loc[name, ["npv", "peak_pfe", "cva"]], *shares[name][["rates", "fx", "equity", "oil"]]]
        assert found == pytest.approx(figures, rel=2e-3, abs=50)
