"""Heston's variance on the paths, and the martingales that it must keep."""

from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from engine.models.affine import Affine
from engine.models.assembly import assemble
from engine.models.cross_asset import Correlations
from engine.models.heston import Heston
from engine.models.hull_white import DeterministicRates
from engine.paths.blocks import path_blocks
from engine.paths.evolution import LONGEST_SMILE_STEP, Evolution, Scheme, step_grid
from engine.paths.heston_days import draw_variances
from engine.paths.tape import Readings, TapeLayout
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.options import runs

CASES = {
    "feller holds": (0.02, 3.0, 0.01, 0.2, -0.5),
    "feller fails badly": (0.04, 0.3, 0.04, 1.0, -0.7),
    "positive rho": (0.01, 0.5, 0.02, 0.4, 0.6),
    "no reversion": (0.02, 0.0, 0.01, 0.25, 0.3),
    "from zero": (0.0, 2.0, 0.02, 0.3, -0.4),
    "no vol of vol": (0.03, 1.5, 0.01, 0.0, -0.9),
}
DAYS = np.array([0, 9, 200, 500])


def simulate(parameters, paths=32768):
    """(dates, paths) variances and log martingales, each on the third day before a date."""
    drivers = Correlations([("fx", "USD"), ("variance", "USD")], np.eye(2))
    rates = dict.fromkeys(("EUR", "USD"), DeterministicRates())
    model = assemble("EUR", rates, {"USD": Heston(*parameters)}, drivers)
    scheme, dates = Scheme.of(model, DAYS, step_grid(DAYS, DAYS[:0], LONGEST_SMILE_STEP)), np.arange(1, len(DAYS))
    readings = [
        Readings.of(Affine.of(np.full(len(dates), start), DAYS[1:] - 3, (model.level(kind, "USD"), 1.0)), dates, 4)
        for kind, start in (("variance", parameters[0]), ("fx", 0.0))
    ]
    blocks = []
    for block in path_blocks(paths, 1):
        evolution, found = Evolution(scheme, TapeLayout.of(readings, DAYS), block, 0, None), []
        for number in dates:
            evolution.advance_to(number)
            found.append([evolution.tape.read(each, number)[0] for each in readings])
        blocks.append(found)
    return np.concatenate(blocks, axis=2).swapaxes(0, 1)


def assert_mean(samples, expected, noise, bias=1e-7):
    """Errors are those of independent paths, which overstate those of Sobol points."""
    error = samples.std(axis=-1) / np.sqrt(samples.shape[-1])
    assert (error <= noise).all()
    assert (np.abs(samples.mean(axis=-1) - expected) <= 4.0 * error + bias).all()


@pytest.mark.parametrize("parameters", CASES.values(), ids=CASES)
def test_moments_of_the_variance_and_of_the_rate(parameters):
    """Reference: the moments of Cox, Ingersoll and Ross's process, and E[log M] = -E[integral of v]/2."""
    (v0, kappa, theta, xi, _), t, (v, log_martingale) = parameters, (DAYS[1:] - 3) / 365, simulate(parameters)
    decay, g = np.exp(-kappa * t), -np.expm1(-kappa * t) / kappa if kappa else t
    mean, variance = theta + (v0 - theta) * decay, xi**2 * (v0 * decay * g + 0.5 * theta * kappa * g**2)
    assert v.min() > -1e-15
    assert_mean(v, mean, 0.03 * mean)
    assert_mean((v - mean[:, None]) ** 2, variance, 0.08 * variance + 1e-20, bias=1e-20)
    assert_mean(np.exp(log_martingale), 1.0, 0.002)
    assert_mean(log_martingale, -0.5 * (theta * t + (v0 - theta) * g), 0.002)


def test_the_variance_has_its_law_where_feller_fails():
    """Reference: the noncentral chi-square distribution, away from the mass that is within a day's reach of 0."""
    v0, kappa, theta, xi, _ = parameters = CASES["feller fails badly"]
    t, levels = (DAYS[-1] - 3) / 365, np.array([0.005, 0.04, 0.2, 1.0])
    scale = xi**2 * -np.expm1(-kappa * t) / (4.0 * kappa)
    law = stats.ncx2(4.0 * kappa * theta / xi**2, v0 * np.exp(-kappa * t) / scale, scale=scale)
    assert_mean(simulate(parameters)[0, -1] > levels[:, None], law.sf(levels), 0.003)


@given(st.floats(1e-6, 1.0), st.floats(1e-4, 30.0))
def test_a_draw_has_the_moments_asked_for(mean, psi):
    """Reference: Andersen (2008), by quadrature over the normal."""
    z = np.linspace(-9.0, 9.0, 20001)
    weights = stats.norm.pdf(z) * (z[1] - z[0])
    drawn = draw_variances(np.full(len(z), mean), np.full(len(z), psi * mean**2), z)
    assert weights @ drawn == pytest.approx(mean, rel=1e-4)
    assert weights @ (drawn - mean) ** 2 == pytest.approx(psi * mean**2, rel=1e-4)


LINEAR = [
    jobs.cash_flow(currency="USD", end=date(2036, 12, 18)),
    jobs.cash_flow(currency="GBP", end=date(2036, 12, 18)),
    jobs.fx_forward(pair="GBPUSD", strike=1.3, end=date(2030, 1, 5)),
    jobs.swap(index="USDLIBOR3M", rate=0.035),
    jobs.swap(index="SONIA", rate=0.03),
    jobs.ndf(end=jobs.day(410), fixing_date=jobs.day(385)),
    jobs.ndf(end=jobs.day(410), fixing_date=jobs.day(385), settlement_currency="USD"),
    jobs.cross_currency_swap(index2="USDLIBOR3M", resetting_leg="second"),
]


@pytest.mark.parametrize("usd", ["feller fails badly", "no reversion", "from zero", "no vol of vol"])
def test_discounted_values_are_martingales_with_every_correlation(usd):
    """Identity: the mean is the value without any volatility. Coupons, resets and the NDFs fix between dates.

    The bias is the convexity of an NDF's delay.
    """
    currencies, days = ("EUR", "USD", "GBP"), [45, 400, 900]
    still = runs.hybrid((), USD=jobs.black_scholes(0.0), GBP=jobs.black_scholes(0.0))
    moving = runs.hybrid(currencies, USD=jobs.heston(*CASES[usd]), GBP=jobs.heston(*CASES["positive rho"]))
    remaining, result = (
        runs.run_each(LINEAR, runs.sloped_market(), model=model, simulation=runs.simulation(days, paths))
        for model, paths in ((still, 32), (moving, 16384))
    )
    for name in map(runs.name, range(len(LINEAR))):
        expected = profile(remaining, name).discounted_value.to_numpy()
        assert_agrees(profile(result, name), "discounted_value", expected, noise=2500.0, bias=30.0)


def test_an_ndf_keeps_the_rate_of_its_fixing_day():
    """Identity: after it has fixed between two dates, its EE is a call that expired on the fixing day."""
    flat = runs.Flat(jobs.heston(0.01, 3.0, 0.04, 0.5, -0.5))
    trades = [jobs.ndf(end=jobs.day(60), fixing_date=jobs.day(31), strike=1.1, settlement_currency="USD")]
    result = flat.run([*trades, runs.option(31)], simulation=runs.simulation([59], 65536))
    expected = result.valuations.npv[1] * flat.discount(60 - 31)
    assert_agrees(profile(result, runs.name(0)), "discounted_ee", expected, noise=0.005 * expected)
