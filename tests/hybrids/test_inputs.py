"""What is refused, and by which name."""

import numpy as np
import pytest

import grid
from engine.backward.problem import margin_days
from engine.trades.cash_flows import ASSET_SIGNS, LONGEST_ASSET, by_currency, currency_code
from tests import jobs
from tests.hybrids import equities
from tests.hybrids.equities import DECLARED, HESTON, STOCK
from tests.notes import products
from tests.options import runs

VG = {"type": "variance_gamma", "c": 5.0, "g": 20.0, "m": 30.0}
CROSS = jobs.fx_option(pair="GBPUSD")
SPOT, YIELD = equities.quotes()


def fault_of(trades, quotes=(), **settings):
    with pytest.raises(grid.InputError) as refusal:
        jobs.make_job(trades, jobs.flat_market() + list(quotes), **settings)
    (fault,) = refusal.value.faults
    return fault


@pytest.mark.parametrize(
    ("usd", "inputs", "cause"),
    [
        (VG | {"m": 1.0}, {}, "model.fx.USD has m = 1, at which the forward does not exist"),
        (VG | {"type": "cgmy", "y": 2.0}, {}, "has y = 2, at which"),
        (VG | {"c": 1e9}, {}, "has a volatility of"),
        ({"type": "cgmy", "y": 0.5}, {}, "lacks c, g, m, and the fx_vol quotes of USDEUR or EURUSD are too few"),
        (VG, {"quotes": jobs.correlations({"EURUSD:EUR": 0.2})}, "USDEUR is under a Lévy model, whose jumps are"),
        (VG, {"wrong_way": {"CP_A": {"volatility": 0.5, "correlations": {"EURUSD": 0.3}}}}, "under a Lévy model"),
        (VG, {"real_world": {"fx": {"USD": {"volatility": 0.2}}}}, "does not apply to a Lévy model"),
        (VG, {"trades": [CROSS]}, "is on a cross of USD, under a Lévy model, with GBP, under heston"),
        (VG, {"trades": [jobs.fx_touch()], "simulation": {"method": "cos"}}, "by method cos under a Lévy model"),
        (VG, {"trades": [products.note(**products.PRODUCTS["prdc"])]}, "cannot be valued with USD under a Lévy model"),
        (
            {"type": "variance_gamma"},
            {
                "trades": [CROSS | {"type": "fx_forward", "option_type": ""}],
                "quotes": [jobs.quote("fx_vol", "GBPUSD", 0.1, "", "1Y", "ATM")],
            },
            "cannot be fitted to its cross with GBP",
        ),
    ],
)
def test_levy_models(usd, inputs, cause):
    inputs = {"trades": [jobs.fx_option()], "model": runs.hybrid(USD=usd, GBP=jobs.heston())} | inputs
    assert cause in fault_of(**inputs).cause


@pytest.mark.parametrize(
    ("inputs", "file", "cause"),
    [
        ({"trades": [equities.option(equity="BRK.A")]}, "trades", "equity 'BRK.A' is not a known equity"),
        ({"quotes": [YIELD]}, "trades", "needs the price of BRK.B"),
        ({"quotes": [SPOT]}, "trades", "needs the dividends of BRK.B"),
        ({"quotes": [SPOT | {"value": -1.0}, YIELD]}, "market", "equity_spot BRK.B is -1"),
        ({"quotes": equities.quotes(dividends=[(30, 80.0)])}, "market", "= 80 is 80% of the forward price"),
        ({"quotes": [SPOT, YIELD, jobs.quote("equity_vol", STOCK, 0.2, "", "1Y", "90%")]}, "market", "cannot be in %"),
        ({"quotes": [SPOT, YIELD, *jobs.correlations({"BRK.C:USD": 0.1})]}, "market", "BRK.C is no currency, pair or"),
        (
            {"quotes": [SPOT, YIELD, *jobs.correlations({"BRK.B:BRK.B.variance": 0.1})]},
            "market",
            "a parameter of Heston",
        ),
        ({"model": equities.models(None)}, "settings", "model.equity.BRK.B has no volatility"),
        ({"trades": [equities.touch(**runs.barrier("up_in", 99.0))]}, "trades", "has already reached its barrier"),
        ({"equity": {STOCK: {"currency": "dollar"}}}, "settings", "is not a currency"),
        ({"equity": DECLARED | {"GBP": {"currency": "USD"}}}, "settings", "equity.GBP has the name of a currency"),
        (
            {"equity": {"SAP": {"currency": "EUR"}}, "trades": [jobs.fx_option(pair="SAPUSD")]},
            "trades",
            "SAP is an equity of this job, not a currency",
        ),
    ],
)
def test_equities(inputs, file, cause):
    usual = {
        "trades": [equities.option()],
        "quotes": [SPOT, YIELD],
        "equity": DECLARED,
        "model": equities.models(HESTON),
    }
    fault = fault_of(**usual | inputs)
    assert (file in fault.file, cause in fault.cause) == (True, True), fault


def test_shares_are_no_collateral():
    sets = [{"netting_set": "A", "counterparty": "C", "csa": "bilateral", "collateral_currency": "SAP"}]
    model = equities.models(None) | {"equity": {"SAP": HESTON}}
    inputs = {"netting_sets": sets, "equity": {"SAP": {"currency": "EUR"}}, "model": model}
    fault = fault_of([jobs.fx_forward()], equities.quotes("SAP") + jobs.credit("C"), **inputs)
    assert "collateral_currency SAP is an equity" in fault.cause


def test_dividends_that_stop_long_before_the_trades_are_pointed_out():
    market = jobs.flat_market() + equities.quotes(dividend_yield=0.0, dividends=[(30, 1.0)])
    job = jobs.make_job([equities.forward(900)], market, equity=DECLARED, model=equities.models(HESTON))
    assert any("BRK.B is taken to pay no dividend after 2027-01-17" in warning for warning in job.warnings)


def stock_job(trades, quotes=(), stock=HESTON, **settings):
    market = jobs.flat_market() + equities.quotes() + list(quotes)
    return jobs.make_job(trades, market, equity=DECLARED, model=equities.models(stock), **settings)


def test_a_misspelt_dividend_is_pointed_out_and_another_stock_is_not():
    quotes = [jobs.quote("dividend", "BRKB", 3.0, "3M"), *equities.quotes("OTHER")]
    (warning,) = stock_job([equities.forward()], quotes).warnings
    assert "the quotes of BRKB (for BRK.B?) are not used" in warning


@pytest.mark.parametrize(
    ("terms", "stock", "method", "doubt"),
    [
        (runs.barrier("up_out", 120.0), VG, "fdmc", "has a barrier under a Lévy model"),
        ({"exercise": "american"}, HESTON, "lsm", 'by a noisy rule under method "lsm"'),
    ],
)
def test_rough_exposure_is_warned_of_by_trade(terms, stock, method, doubt):
    trades = [equities.option(), equities.option(**terms)]
    (warning,) = stock_job(trades, stock=stock, simulation={"method": method}).warnings
    assert warning.startswith("Trade T001 ") and doubt in warning


def test_the_memory_of_an_american_counts_its_surfaces_around_dividends():
    """Reference: the surfaces that the solver's problem keeps."""
    planned, kept = [], []
    for days in ([], [90, 180, 270], [45, 90, 135, 180, 270, 400]):
        quotes = [jobs.quote("dividend", STOCK, 1.0, str(jobs.day(day))) for day in days]
        job = stock_job([equities.option(exercise="american")], quotes)
        planned.append(job.methods.grid_bytes[0])
        kept.append(len(margin_days(np.arange(1, 366), job.date_days, days[:5])))
    each = np.diff(planned) / np.diff(kept)
    assert each[0] == pytest.approx(each[1]) and planned[1] > 2.0 * planned[0]


def test_every_name_comes_back_from_its_code():
    rng = np.random.default_rng(3)
    names = {"".join(rng.choice([*ASSET_SIGNS], rng.integers(1, LONGEST_ASSET + 1))) for _ in range(500)}
    names = sorted(names | {"EUR", "ZZZ", "Z" * LONGEST_ASSET})
    found = by_currency(np.array([*map(currency_code, names)]))
    assert {name: rows.tolist() for name, rows in found} == {name: [row] for row, name in enumerate(names)}
