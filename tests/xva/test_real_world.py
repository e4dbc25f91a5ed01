"""Real-world PFE and expected shortfall against the normal and lognormal laws."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

from tests import jobs
from tests.engine.checks import assert_agrees
from tests.options import runs
from tests.xva import desks

Z = norm.ppf(0.95)


def test_quantiles_and_shortfalls_of_a_lognormal_rate():
    real, levels = {"fx": {"USD": {"drift": 0.05, "volatility": 0.3}}}, np.array([0.9, 0.99])
    result = desks.lognormal(
        [desks.dollars()], days=(365,), simulation={"tail_quantiles": [0.99, 0.9]}, real_world=real
    )
    assert_agrees(result.profiles[1:], "pfe", 1e6 * math.exp(0.05 - 0.045 + 0.3 * Z), noise=1e3)
    for table in (result.tails, result.counterparty_tails, result.book_tails):
        assert table["quantile"].tolist() == [0.9, 0.99] * 2
        assert_agrees(table[2:], "pfe", 1e6 * np.exp(0.005 + 0.3 * norm.ppf(levels)), noise=5e3)
        assert_agrees(
            table[2:], "es", 1e6 * math.exp(0.05) * norm.cdf(0.3 - norm.ppf(levels)) / (1 - levels), noise=8e3
        )


@pytest.mark.parametrize(("pricing", "volatility"), [(0.01, None), (0.01, 0.02), (0.0, 0.02)])
def test_a_bond_is_priced_by_the_pricing_model_on_real_world_rates(pricing, volatility):
    """Hull and White's bond at the 5% quantile of a short rate that has the given drift and volatility."""
    real = {"rates": {"EUR": {"drift": -0.003} | ({"volatility": volatility} if volatility else {})}}
    model, a = {"rates": {"EUR": jobs.hull_white(pricing)}}, jobs.REVERSION
    result = desks.run(
        [jobs.cash_flow(end=jobs.day(7300))], model=model, simulation=runs.simulation([1825], 32768), real_world=real
    )

    def g(years, reversion=a):
        return -math.expm1(-reversion * years) / reversion

    level = -0.003 * g(5) - Z * (volatility or pricing) * math.sqrt(g(5, 2 * a))
    convexity = 0.5 * pricing**2 * g(15) * (g(15) * g(5, 2 * a) + g(5) ** 2)
    assert_agrees(result.profiles[1:], "pfe", 1e6 * math.exp(-0.02 * 15 - g(15) * level - convexity), noise=3e3)


def test_correlations_can_differ():
    """Dollars for pounds at the same volatility cancel if the two move as one."""
    trades = [desks.dollars(), desks.dollars(currency="GBP", position="pay")]
    market = jobs.flat_market(dict.fromkeys(("EUR", "USD", "GBP"), 0.0), {"EURUSD": 1.0, "EURGBP": 1.0})
    model = {"rates": dict.fromkeys(("EUR", "USD", "GBP"), jobs.DETERMINISTIC)}
    model["fx"] = dict.fromkeys(("USD", "GBP"), jobs.black_scholes())
    profile = desks.run(
        trades, None, market, model=model, real_world={"correlations": {"EURUSD:GBPEUR": -1.0}}
    ).profiles
    assert profile.pfe.max() < 1.0 < 1e4 < profile.ee[1]


@pytest.mark.parametrize("model", desks.MODELS)
def test_only_pfe_changes_and_not_at_all_without_a_difference(model):
    trades, sets = [jobs.swap(), jobs.fx_forward(netting_set="B"), jobs.swap(netting_set="C")], {"C": desks.csa()}
    rates = {
        "hull_white": {"drift": 0.005, "volatility": 0.02},
        "lmm": {"market_price_of_risk": 0.3, "volatility_scale": 1.3},
    }
    real = {
        "fx": {"USD": {"drift": -0.05, "volatility": 0.2}},
        "rates": {"EUR": rates[model]} if model in rates else {},
    }
    plain, same, other = (
        desks.run(trades, sets, model=desks.MODELS[model], real_world=each) for each in (None, {}, real)
    )
    pd.testing.assert_frame_equal(same.profiles, plain.profiles, rtol=1e-9)
    for name, table in plain.tables.items():
        kept = [column for column in table if "pfe" not in column]
        pd.testing.assert_frame_equal(other.tables[name][kept], table[kept], rtol=1e-7, atol=1e-3)
    moved = other.xva.peak_pfe / plain.xva.peak_pfe
    assert (moved[:2] > 1.2).all() if model in rates else moved[1] > 1.2
    assert other.record["pfe_measure"] == "real_world"
