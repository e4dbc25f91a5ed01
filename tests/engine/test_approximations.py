"""The size of the engine's three approximations: the bond expansion, the daily bridge and delayed payments."""

import math

import numpy as np
import pytest

from engine.models.factor import Factor
from engine.models.hull_white import EXPANSION_ERROR, EXPANSION_REACH, HullWhite
from engine.paths.daily_bridge import DailyBridge
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.engine.lognormal import World, plain_indices
from tests.jobs import day


def expansion_error(volatility, reversion, today, horizon):
    """The largest relative error of a bond. Reference: exp(-G x - G^2 Var(u) / 2)."""
    model, maturities = HullWhite(Factor.flat(reversion, volatility)), np.arange(today, horizon + 1, 5)
    expansion = model.expansion(today, horizon)
    first, coefficients = expansion.coefficients(maturities)
    x = expansion.shift + math.sqrt(expansion.variance) * np.linspace(-EXPANSION_REACH, EXPANSION_REACH, 19)
    powers = np.array([(-expansion.half_width * x) ** n / math.factorial(n) for n in range(expansion.terms)])
    years = (maturities[:, None] - today) / 365
    g = -np.expm1(-reversion * years) / reversion if reversion else years
    found = np.exp(-expansion.half_width * (2 * (first[:, None] // expansion.terms) + 1) * x) * (coefficients @ powers)
    return np.abs(found / np.exp(-g * x - 0.5 * g * g * expansion.variance) - 1.0).max()


@pytest.mark.parametrize("volatility", [0.002, 0.01, 0.03])
@pytest.mark.parametrize("reversion", [-0.02, 0.0, 0.03, 5.0])
def test_bond_expansion_is_within_its_stated_error(volatility, reversion):
    errors = [expansion_error(volatility, reversion, today, 18250) for today in (0, 1, 365, 3650, 9000, 18245)]
    assert max(errors) < EXPANSION_ERROR


def bridge_errors(reversions, days):
    """The largest errors of a correlation within a factor, and between two factors on the same driver.

    They are over all pairs of days of a first step, where no earlier variance dilutes them. Reference: the
    integrals of the factors' kernels, by Gauss's rule on each day.
    """
    nodes, weights = np.polynomial.legendre.leggauss(3)
    times = (np.arange(days)[:, None] + 0.5 * (nodes + 1.0)).ravel()
    ages = (np.arange(days + 1)[:, None] - times) / 365
    kernels = [[np.exp(-a * ages), -np.expm1(-a * ages) / a if a else ages] for a in reversions]
    exact = np.moveaxis(np.array(kernels) * (ages > 0) * np.sqrt(np.tile(weights, days) / 730), 2, 0)
    bridge = DailyBridge.of(days, np.array(reversions))
    ours = np.zeros((days + 1, 2, 2, 4 + 2 * days))  # loadings by day, factor and variable
    ours[days, ..., :4] = np.linalg.qr(exact[days].reshape(4, -1).T, mode="r").T.reshape(2, 2, 4)
    for w, point, left, right in zip(
        bridge.weights, bridge.tree.point, bridge.tree.left, bridge.tree.right, strict=True
    ):
        ours[point] = w[..., :2] @ ours[left] + w[..., 2:4] @ ours[right]
        ours[point, ..., 2 + 2 * point : 4 + 2 * point] += w[..., 4:]
    ours, exact = (x[1:].swapaxes(0, 1).reshape(2, 2 * days, -1) for x in (ours, exact))
    scale = np.linalg.norm(exact, axis=-1, keepdims=True)
    ours, exact = ours / scale, exact / scale
    first, second, between = (np.abs(ours[i] @ ours[j].T - exact[i] @ exact[j].T) for i, j in ((0, 0), (1, 1), (0, 1)))
    return max(first.max(), second.max()), between.max()


@pytest.mark.parametrize(
    "reversions", [(2.0, 2.0), (0.0, 0.03), (0.0, 0.3), (-0.1, 1.0), (0.0, 5.0), (1.0, 1.1), (4.9, 5.0)]
)
@pytest.mark.parametrize("days", [31, 92, 366])
def test_daily_bridge_is_exact_for_one_factor_and_within_its_bound_between_two(reversions, days):
    within, between = bridge_errors(reversions, days)
    difference = (reversions[1] - reversions[0]) * days / 365
    assert within < 1e-9
    assert between < 1e-9 + 0.06 * difference


WORLD = World({"EUR": (0.01, 0.03), "USD": (0.01, 0.03)}, {"USD": 0.1}, {"USDEUR:EUR": 0.5, "USDEUR:USD": 0.5})


@pytest.mark.parametrize("delay", [0, 2, 30])
@pytest.mark.parametrize("kind", ["NIGHT", "TERM"])
def test_a_delayed_coupon_lacks_only_its_convexity(kind, delay):
    """Today's value is above the exact one by at most sigma^2 / (2 a) times the period and the delay, of the notional.

    Once the rate has fixed the paths carry the exact value.
    """
    start, end, pay = 3650, 4014, 4014 + delay
    if kind == "TERM":
        growth = WORLD.term_growth("EUR", start, start, end)
    else:
        growth = WORLD.overnight_growth("EUR", end, start, end)
    exact = 1e6 * ((WORLD.discount(pay) * growth).mean - WORLD.discount(pay).mean)
    trade = jobs.swap(index=f"EUR_{kind}", start=day(start), end=day(end), rate=0.0, payment_lag=delay)
    simulation = {"paths": 131072, "dates": [day(pay - 1)]}
    result = jobs.run_job([trade], **WORLD.job(), index=plain_indices(), simulation=simulation)
    assert -1e-6 <= result.xva.npv[0] - exact <= 1e-6 + 1e6 * 0.01**2 / 0.06 * delay / 365
    assert_agrees(profile(result), "discounted_value", exact, noise=10.0)


@pytest.mark.parametrize("delay", [0, 2, 31])
def test_an_ndf_lacks_only_the_convexity_of_its_delay(delay):
    """That is the delay times the covariance of the log FX rate with the settlement currency's short rate."""
    fixing, end = 1825, 1825 + delay
    converted = WORLD.discount(end) * WORLD.fx_rate("USD", "EUR", fixing)
    exact = 1e6 * (WORLD.discount(end).mean - 1.15 * converted.mean)
    result = jobs.run_job([jobs.ndf(fixing_date=day(fixing), end=day(end))], **WORLD.job())
    assert abs(result.xva.npv[0] - exact) <= 1e-6 + 1e6 * 1e-5 * delay  # 0.1 basis points a day
