"""FX options with stochastic rates, in every measure and with every correlation."""

import numpy as np
import pytest

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.options import hybrid_euler, runs
from tests.options.runs import SPOT, barrier, hybrid, on, option

ALL = ("EUR", "USD", "GBP")
USD, GBP = jobs.heston(0.012, 0.8, 0.02, 0.3, -0.4), jobs.heston(0.02, 1.5, 0.012, 0.25, 0.3)
LOGNORMAL_USD, LOGNORMAL_GBP = jobs.black_scholes(0.12), jobs.black_scholes(0.09)
SPOTS = {"EURUSD": SPOT, "USDEUR": 1 / SPOT, "GBPUSD": SPOT / 0.85}
CASES = {
    "lognormal, base first": ("EURUSD", hybrid(USD=LOGNORMAL_USD)),
    "lognormal, base second": ("USDEUR", hybrid(USD=LOGNORMAL_USD)),
    "heston, base first": ("EURUSD", hybrid(USD=USD)),
    "heston, one rate": ("USDEUR", hybrid(["USD"], USD=USD)),
    "xi 0": ("EURUSD", hybrid(USD=jobs.heston(0.03, 1.0, 0.01, 0.0, -0.4))),
    "lognormal cross": ("GBPUSD", hybrid(ALL, USD=LOGNORMAL_USD, GBP=LOGNORMAL_GBP)),
    "cross with one heston": ("GBPUSD", hybrid(["EUR", "USD"], USD=USD, GBP=LOGNORMAL_GBP)),
    "cross with two hestons": ("GBPUSD", hybrid(["EUR"], USD=USD, GBP=GBP)),
}


def bought(pair, days=730):
    """None of these can pay before its last two days."""
    spot = SPOTS[pair]
    return [
        option(days, 1.03 * spot, pair=pair),
        option(days, 1.03 * spot, pair=pair, payoff="digital"),
        option(days, 0.95 * spot, pair=pair, **barrier("up_out", 1.25 * spot)),
        option(days, 1.03 * spot, "put", pair=pair, exercise=on(days - 1, days)),
    ]


def assert_exposure_is_price(result, bias=1e-3):
    for number, npv in enumerate(result.valuations.npv):
        assert_agrees(profile(result, runs.name(number)), "discounted_ee", npv, noise=0.012 * npv, bias=bias * npv)


@pytest.mark.parametrize(("pair", "model"), CASES.values(), ids=CASES)
def test_discounted_exposure_is_the_price(pair, model):
    """Identity. Paths run in the base currency's measure and solves in the payment currency's, on sloped curves."""
    simulation = runs.simulation([365, 728], 32768)
    assert_exposure_is_price(runs.run_each(bought(pair), runs.sloped_market(), model=model, simulation=simulation))


def test_five_factors_fall_back_to_sgbm():
    """Identity, as above. SGBM is good to 1% here."""
    model, simulation = hybrid(ALL, USD=USD, GBP=GBP), runs.simulation([200, 363], 32768)
    result = runs.run_each(bought("GBPUSD", 365)[::3], runs.sloped_market(), model=model, simulation=simulation)
    assert result.record["valuers"] == {"pde": ["T000"], "sgbm": ["T001"]}
    assert_exposure_is_price(result, bias=0.01)


def test_with_calibrated_volatilities_that_change_between_dates():
    """Identity, as above; and the forward and the spot solve agree on a European."""
    quotes = [
        jobs.quote("fx_vol", "EURUSD", v, expiry=e, strike="ATM") for e, v in (("2M", 0.16), ("9M", 0.1), ("3Y", 0.13))
    ]
    for expiry, tenor, volatility in (("6M", "2Y", 0.015), ("1Y", "1Y", 0.012), ("2Y", "1Y", 0.014)):
        quotes.append(jobs.quote("swaption_normal_vol", "EURIBOR6M", volatility, tenor, expiry, "ATM"))
    model = {
        "rates": {"EUR": {"type": "hull_white"}, "USD": jobs.hull_white()},
        "fx": {"USD": {"type": "black_scholes"}},
    }
    rates = [jobs.swaption(), jobs.swaption(exercise="2028-12-20 2029-12-20"), jobs.cap(start=jobs.day(734))]
    trades = [*bought("EURUSD"), option(730, 1.03 * SPOT, **barrier("up_out", 50.0)), *rates]
    market, simulation = runs.sloped_market() + quotes, runs.simulation([100, 365, 728], 32768)
    result = runs.run_each(trades, market, model=model, simulation=simulation)
    assert all("pieces" in result.record["models"][key] for key in ("rates.EUR", "fx.USD"))
    assert result.valuations.npv[4] == pytest.approx(result.valuations.npv[0], rel=1e-3)
    assert_exposure_is_price(result)


def test_four_factors_against_brute_force():
    """Reference: `hybrid_euler`, in antithetic pairs. Rates are volatile enough to matter."""
    model, spot = hybrid(rate_volatility=0.03, USD=jobs.heston(0.012, 1.5, 0.015, 0.15, -0.4)), 1 / SPOT
    trades = [option(1095, 0.85, pair="USDEUR", **terms) for terms in ({}, barrier("up_out", 1.2))]
    market = jobs.flat_market() + jobs.correlations(runs.CORRELATIONS)
    samples = runs.NOTIONAL * hybrid_euler.payoffs(model, (0.02, 0.04), spot, 1095, 0.85, 1.2)
    pairs = samples.reshape(2, 2, -1).mean(axis=1)
    expected, error = pairs.mean(axis=1), pairs.std(axis=1) / np.sqrt(pairs.shape[1])
    assert (error < 0.005 * expected).all()
    assert (np.abs(runs.run_each(trades, market, model=model).valuations.npv - expected) < 4.0 * error).all()


def test_the_base_currency_and_the_direction_of_the_pair_change_nothing():
    """Identity: in the other currency's measure the inverse rate is Heston's, with kappa - rho xi and -rho."""
    kappa = USD["kappa"] - USD["rho"] * USD["xi"]
    mirrored = jobs.heston(USD["v0"], kappa, USD["kappa"] * USD["theta"] / kappa, USD["xi"], -USD["rho"])
    given = {"USDEUR:USD": -0.35, "USD.variance:USD": 0.2}
    styles = [{}, {"exercise": on(200, 400, 600)}]
    trades = [option(600, 1.12, "put", **style) for style in styles] + [option(600, 1.12, **barrier("up_out", 1.35))]
    inverse = [option(600, 1 / 1.12, **style) for style in styles]
    inverse.append(option(600, 1 / 1.12, "put", **barrier("down_out", 1 / 1.35)))
    trades += [trade | {"pair": "USDEUR", "notional": 1.12e6} for trade in inverse]
    model, simulation = hybrid(["USD"], USD=USD), runs.simulation([300, 500], 16384)
    in_eur = runs.run_each(trades, runs.sloped_market(given), model=model, simulation=simulation)
    in_usd = runs.run_each(
        trades[:3],
        runs.sloped_market({name.replace("USD.", "EUR."): rho for name, rho in given.items()}),
        model=model | {"fx": {"EUR": mirrored}},
        simulation=simulation,
        base_currency="USD",
    )
    runs.assert_prices(in_eur, np.tile(in_usd.valuations.npv / SPOT, 2))
    for number, npv in enumerate(in_eur.valuations.npv):
        other = profile(in_usd, runs.name(number % 3))
        expected, error = (other[column].to_numpy() / SPOT for column in ("discounted_ee", "discounted_ee_se"))
        rows = profile(in_eur, runs.name(number))
        assert_agrees(rows, "discounted_ee", expected, noise=0.02 * npv, reference_error=error)
