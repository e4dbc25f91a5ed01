"""FX options between currencies under the market model."""

import math

import numpy as np
import pytest

from engine.numerics.black import implied_deviation
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.lmm.models import gaussian, smile
from tests.options.runs import barrier, name, on, option, run_each, simulation
from tests.options.smile_markets import vol

LINKED = jobs.correlations({"EUR:USD": 0.5, "USDEUR:EUR": 0.25, "USDEUR:USD": -0.35})


def test_normal_forwards_give_the_values_of_hull_white():
    """Reference: closed forms and the PDE under Hull-White without mean reversion, to 0.5% of a value."""
    trades = [
        option(730, 1.14),
        option(730, 1.14, payoff="digital"),
        option(730, **barrier("up_out", 1.35)),
        option(730, **barrier("down_in", 1.0)),
        option(730, 1.15, "put", exercise="american"),
        option(730, 1.15, "put", exercise=on(180, 365, 730), position="short"),
        option(730, 1.15, "put", exercise=on(365, 730), **barrier("up_in", 1.16)),
        jobs.fx_touch(),
    ]
    settings = {"simulation": simulation([20], 4096), "solver": {"accuracy": 0.003}}
    found, expected = (
        run_each(trades, jobs.flat_market() + LINKED, model=model | {"fx": {"USD": jobs.black_scholes()}}, **settings)
        for model in (
            {"rates": {currency: gaussian(currency) for currency in ("EUR", "USD")}},
            {"rates": dict.fromkeys(("EUR", "USD"), jobs.hull_white(0.01, 0.0))},
        )
    )
    values = expected.valuations.npv.to_numpy()
    assert_agrees(found.valuations, "npv", values, noise=0.02 * np.abs(values), bias=0.005 * np.abs(values))
    for i, row in enumerate(found.valuations.itertuples()):
        rows, size = profile(found, name(i)), abs(row.npv)
        assert_agrees(
            rows, "discounted_value", row.npv, noise=0.02 * size, bias=0.01 * size, reference_error=row.npv_se
        )


@pytest.mark.parametrize(
    ("usd", "moneyness", "expiries"),
    [
        pytest.param(smile("USD"), (-1, 0, 1), 3, marks=pytest.mark.end_to_end),
        (jobs.hull_white(), (-1, 0, 1), 2),
        (smile("USD"), (0,), 3),
    ],
    ids=["heston", "heston beside hull-white", "black-scholes"],
)
def test_the_paths_reprice_the_fx_calibration(usd, moneyness, expiries):
    """To the 0.4 vol points that a run warns of. A forward's exposure on its last day is all but the option."""
    quotes, trades, options = [], [], []
    for expiry, days, level in (("1Y", 365, 0.09), ("4Y", 1461, 0.1), ("10Y", 3653, 0.135))[:expiries]:
        years = days / 365
        forward = 1.1 * math.exp(0.02 * years)
        for x in moneyness:
            strike = round(forward * math.exp(x * level * math.sqrt(years)), 4)
            quotes.append(
                vol("EURUSD", expiry, strike if len(moneyness) > 1 else "ATM", level - 0.003 * x + 0.004 * x * x)
            )
            trades.append(
                jobs.fx_forward(strike=strike, end=jobs.day(days + 1), position="long" if x >= 0 else "short")
            )
            options.append((days, strike / forward))
    result = run_each(
        trades,
        jobs.flat_market() + LINKED + quotes,
        model={"rates": {"EUR": smile(), "USD": usd}},
        simulation=simulation([365, 1461, 3653][:expiries], 16384),
    )
    fitted = result.calibration.set_index(["expiry", "strike"]).fitted
    for i, ((days, strike), quote) in enumerate(zip(options, quotes, strict=True)):
        price = profile(result, name(i)).set_index("day").discounted_ee[days] / 1e6 * math.exp(0.02 * days / 365)
        found = implied_deviation(np.array([strike]), np.array([price]))[0] / math.sqrt(days / 365)
        assert found == pytest.approx(fitted[quote["expiry"], str(quote["strike"])], abs=0.004)
