"""Where the terms hold every factor, nothing but the quadrature or the mesh is left."""

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.backward.adi import Operator
from engine.backward.diffusion import Coefficients
from engine.backward.mesh import Mesh
from engine.backward.monomials import ZERO, Monomials
from engine.decomposition.transposed_adi import march_forwards
from tests import jobs
from tests.decomposition.books import methods, run, three_currencies
from tests.engine.checks import profile
from tests.options import runs

DAYS = [30, 400, 1000]


def on_days(method, trades, days=DAYS, **inputs):
    return run(trades, method, 32, [jobs.day(day) for day in days], **inputs)


@settings(max_examples=10)
@given(st.floats(0.8, 1.5), st.floats(0.02, 0.4))
def test_a_forward_has_blacks_exposure(strike, volatility):
    flat = runs.Flat(volatility)
    rows = profile(on_days("decomposition", [jobs.fx_forward(strike=strike, end=jobs.day(1200))], **flat.inputs()))
    for column, side in (("discounted_ee", ql.Option.Call), ("discounted_ene", ql.Option.Put)):
        black = [ql.blackFormula(side, strike, flat.forward(1200), volatility * (day / 365) ** 0.5) for day in DAYS]
        assert rows[column].to_numpy() == pytest.approx(1e6 * flat.discount(1200) * np.array(black), rel=2e-5, abs=0.5)


@pytest.mark.parametrize("heston", [jobs.heston(), jobs.heston(v0=0.04, kappa=0.3, theta=0.01, xi=0.3, rho=0.5)])
def test_a_forward_has_hestons_exposure_by_the_forward_pde(heston):
    """Reference: QuantLib's analytic Heston price. The second set breaks the Feller condition fifteen times over."""
    flat = runs.Flat(heston)
    rows = profile(on_days("decomposition", [jobs.fx_forward(strike=1.2, end=jobs.day(1200))], **flat.inputs()))
    today = ql.Settings.instance().evaluationDate = ql.Date(18, 12, 2026)
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    forward = ql.QuoteHandle(ql.SimpleQuote(flat.forward(1200)))
    process = ql.HestonProcess(curve, curve, forward, *(heston[key] for key in ("v0", "kappa", "theta", "xi", "rho")))
    for row in rows.itertuples():
        call = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, 1.2), ql.EuropeanExercise(today + row.day))
        call.setPricingEngine(ql.AnalyticHestonEngine(ql.HestonModel(process)))
        assert row.discounted_ee == pytest.approx(1e6 * flat.discount(1200) * call.NPV(), rel=3e-3)


def test_three_factors_are_exact():
    """Identities: a forward's discounted EE on its last day is all but a call's price, and a call's is its price."""
    trades = [jobs.fx_forward(end=jobs.day(1001)), jobs.fx_option(end=jobs.day(1001), netting_set="B")]
    result = on_days("decomposition", trades, **three_currencies())
    price = result.xva.npv[1]
    assert methods(result).truncation_error.max() < 1e-9
    assert profile(result, "B").discounted_ee.to_numpy() == pytest.approx(price, rel=1e-5)
    assert profile(result).discounted_value.to_numpy() == pytest.approx(result.xva.npv[0], rel=1e-5)
    assert profile(result).discounted_ee.iloc[-1] == pytest.approx(price, rel=1e-3)


@pytest.mark.parametrize("cells", [(12, 7), (40, 5, 6)])
def test_the_forward_step_is_the_transpose_of_the_backward_one(cells):
    """Identity: <p_0, U_n> = <p_n, U_0> for any masses, values and coefficients."""
    random, axes, years = np.random.default_rng(3), range(len(cells)), np.array([0.1, 0.3, 0.2])
    meshes = [Mesh(0.1, 2.0, 0.7, 0.5, count, False) for count in cells]

    def coefficient():
        return Monomials.constant(random.uniform(0.0, 0.2, len(years))) * Monomials.coordinate(1)

    covariance = [[coefficient() for _ in axes] for _ in axes]
    operator = Operator.of(
        meshes, Coefficients([coefficient() for _ in axes], covariance, ZERO, []), years, (False, False)
    )
    start = random.normal(size=(2, operator.sizes[1:].prod(), operator.sizes[0]))
    values, masses = start.copy()
    nothing_kept = np.full(len(years), -1), np.empty((0, *values.shape), np.float32)
    operator.march(slice(None), values, *nothing_kept, np.empty((2, *values.shape)))
    march_forwards(operator, masses)
    assert np.vdot(masses, start[0]) == pytest.approx(np.vdot(start[1], values), rel=1e-11)
    assert not np.allclose(masses, start[1])
