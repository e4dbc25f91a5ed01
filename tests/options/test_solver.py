"""The ADI solver in one to four dimensions."""

import math

import numpy as np
import pytest

from engine.backward import contracts
from engine.backward.diffusion import Diffusion
from engine.backward.domain import base_meshes
from engine.backward.grids import Grid
from engine.backward.pde import solve_level, solve_pde
from engine.backward.problem import value_at
from engine.market.curves import Curve, Market
from engine.models.assembly import assemble
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import Correlations
from engine.models.factor import Factor
from engine.models.heston import Heston
from engine.models.hull_white import DeterministicRates, HullWhite
from engine.trades.options import FxOption

PILLARS, TODAY, END = np.array([200, 1000]), np.zeros(1, np.int64), 1095
CURVES = {"USD": Curve(PILLARS, np.array([-0.025, -0.09])), "EUR": Curve(PILLARS, np.array([0.003, -0.03]))}
MARKET = Market(CURVES, {}, {"USD": 1.0, "EUR": 1.1})
DRIVERS = [("fx", "EUR"), ("variance", "EUR"), ("rates", "USD"), ("rates", "EUR")]
USUAL = [[1.0, -0.3, 0.3, -0.4], [-0.3, 1.0, -0.3, 0.2], [0.3, -0.3, 1.0, 0.5], [-0.4, 0.2, 0.5, 1.0]]
_SIGNS = np.array([1.0, -1.0, 1.0, -1.0])
STRONG = 0.9 * np.outer(_SIGNS, _SIGNS) + 0.1 * np.eye(4)
FACTORS = {"1": [0], "2 with a variance": [0, 1], "2 with a rate": [0, 3], "3": [0, 2, 3], "4": [0, 1, 2, 3]}


def model(factors, correlations=USUAL):
    drivers = [DRIVERS[i] for i in factors]
    rate = HullWhite(Factor(0.05, np.array([300]), np.array([0.02, 0.012])))
    rates = {name: rate if ("rates", name) in drivers else DeterministicRates() for name in CURVES}
    lognormal = BlackScholes(Factor(0.0, np.array([500]), np.array([0.09, 0.13])))
    fx = Heston(0.012, 1.2, 0.016, 0.18, correlations[0][1]) if 1 in factors else lognormal
    return assemble("USD", rates, {"EUR": fx}, Correlations(DRIVERS, np.array(correlations)).among(drivers))


def spot_problem(option, dynamics, market, days):
    return contracts.spot_problem(option, Diffusion.of_pair(dynamics, market, option.first, option.second, None), days)


def call(strike=1.15, days=(END,), **terms):
    return FxOption("EUR", "USD", np.array(days), 1.0, 1.0, strike, **terms)


def today(problem, surface, shift=0.0):
    return value_at(surface, problem.start, np.array([shift]))[0]


@pytest.mark.parametrize("correlations", [USUAL, STRONG], ids=["usual", "strong"])
@pytest.mark.parametrize("factors", FACTORS.values(), ids=FACTORS)
def test_spot_coordinates_agree_with_the_forward(factors, correlations):
    """Reference: the solve in the forward, which has no rate axis and which `test_european_prices.py` checks."""
    dynamics, option = model(factors, correlations), call()
    spot, forward = (make(option, dynamics, MARKET, TODAY) for make in (spot_problem, contracts.european_problem))
    assert len(spot.diffusion.axes) == len(factors)
    discount, foreign = (CURVES[name](option.exercise_days)[0] for name in ("USD", "EUR"))
    unit = today(forward, solve_pde(forward, 1e-4).values[0], math.log(1.1 * foreign / discount / option.strike))
    assert today(spot, solve_pde(spot, 1e-3).values[0]) == pytest.approx(option.strike * discount * unit, rel=1e-3)


@pytest.mark.parametrize(
    ("factors", "option"),
    [
        ([0], call()),
        ([0], call(digital=True, lower=0.9)),
        ([0, 1], call()),
        ([0, 1], call(upper=1.45)),
        ([0, 1], call(1.0, (365, 730, END))),
        ([0, 1, 2], call(upper=1.45)),
    ],
    ids=["call", "digital", "heston", "heston barrier", "heston bermudan", "three factors"],
)
def test_a_level_converges_at_second_order(factors, option):
    """Halving every spacing divides the change by four, in the L2 norm over spots around today's."""
    problem, found = spot_problem(option, model(factors), MARKET, TODAY), []
    meshes = base_meshes(problem, [18, 5, 3][: len(factors)] if len(factors) > 1 else [72])
    for level in (2, 4, 8):
        surface = Grid(
            [mesh.refined(level) for mesh in meshes],
            solve_level(problem, meshes, 6 if len(factors) > 1 else 24, level)[0],
        )
        found.append(value_at(surface, problem.start, np.linspace(-0.15, 0.15, 31)))
    rough, fine = np.linalg.norm(np.diff(found, axis=0), axis=1)
    assert math.log2(rough / fine) == pytest.approx(2.0, abs=0.2)


@pytest.mark.parametrize("factors", [[0, 1], [0, 2, 3], [0, 1, 2, 3]], ids=["2", "3", "4"])
def test_long_steps_are_stable_with_strong_correlations(factors):
    """Bound: a no-touch lies between 0 and its bond, which stays under 1.5 on this mesh."""
    no_touch = FxOption("EUR", "USD", np.array([END]), 1.0, 0.0, 1.0, True, 0.8, 1.5)
    problem = spot_problem(no_touch, model(factors, STRONG), MARKET, TODAY)
    values = solve_level(problem, base_meshes(problem, [16, 4, 3, 3][: len(factors)]), 3, 4)[0]
    assert -0.05 < values.min() < 0.5 < values.max() < 1.5
