"""The forward curve by itself: its fit, its convexity and its rotation."""

from dataclasses import replace

import numpy as np
import pytest
import QuantLib as ql
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ncx2, ortho_group

from engine.commodities.calibration import BOUNDS, CurveFit
from engine.commodities.convexity import Convexity, mean_root
from engine.commodities.model import COMMODITY
from engine.commodities.rotation import achieved, cross_loadings, joined, scaled_procrustes
from engine.commodities.tails import log_mean_squares, mixture_error
from engine.models.cross_asset import Correlations, CrossAssetModel
from engine.models.factor import Factor
from engine.models.hull_white import HullWhite
from engine.models.slv_lmm import SlvLmm, lmm_drivers
from engine.numerics.black import implied_deviation
from engine.paths.blocks import SCRAMBLES, path_blocks
from engine.paths.evolution import LONGEST_SMILE_STEP, Evolution, Scheme, step_grid
from engine.paths.tape import Readings, TapeLayout
from engine.trades.cash_flows import currency_code
from tests.commodities import brent
from tests.engine.checks import ERRORS

HULL_WHITE = HullWhite(Factor.flat(0.03, 0.01))


def market_model(rate, factors=1):
    """The essay's: a volatility of 0.2, a skew of 0.9, a vol of variance of 0.5 and a reversion of 1."""
    tenor = np.round(91.3 * np.arange(23)).astype(np.int64)
    growth, angles = rate * np.diff(tenor) / 365, 0.04 * (np.arange(22) - np.arange(22)[:, None] - 8) * (factors - 1)
    loadings = 0.2 * np.stack([np.cos(angles), np.sin(angles)][:factors], axis=-1)
    return SlvLmm(tenor, growth / (1.0 + growth), loadings, np.full((22, 22), 0.9), 0.5, 1.0)


def beside(rates, curve, correlation):
    kinds = lmm_drivers(rates.loadings.shape[2], True) if isinstance(rates, SlvLmm) else ("rates",)
    alone = CrossAssetModel("USD", {"USD": rates}, {}, Correlations([(k, "USD") for k in kinds], np.eye(len(kinds))))
    asked = Correlations([("rates", "USD"), (COMMODITY, "OIL")], np.array([[1.0, correlation], [correlation, 1.0]]))
    return joined(alone, {"OIL": curve}, asked), asked


def simulated(model, days, paths):
    """(days, SCRAMBLES, points) of the nearby contract's X, and of the discount factor over today's."""
    curve, dates = model.commodities["OIL"], np.append(0, days)
    scheme = Scheme.of(model, dates, step_grid(dates, model.knots(), LONGEST_SMILE_STEP))
    moves = curve.moves(model.level(COMMODITY, "OIL"), days, curve.nearby(days))
    bonds = model.log_bond(np.full(len(days), currency_code("USD")), days, days)
    readings = [Readings.of(each, np.arange(1, len(dates)), len(dates)) for each in (moves, bonds)]
    layout, found = TapeLayout.of(readings, scheme.reached_days), []
    for block in path_blocks(paths, 1):
        evolution, by_date = Evolution(scheme, layout, block, 0, None), []
        for date in range(1, len(dates)):
            evolution.advance_to(date)
            by_date.append([evolution.tape.read(each, date)[0] for each in readings])
        found.append(by_date)
    moved, logs = np.concatenate(found, axis=-1).reshape(len(days), 2, SCRAMBLES, -1).swapaxes(0, 1)
    return 1.0 + moved, np.exp(logs)


def mean_and_error(samples):
    means = samples.mean(axis=-1)
    return means.mean(axis=-1), means.std(axis=-1, ddof=1) / np.sqrt(SCRAMBLES)


def fit_to_brent():
    smiles = brent.smiles()
    days, levels = smiles.at_the_money()
    knots = brent.EXPIRIES[np.searchsorted(brent.EXPIRIES, days)]
    usual = replace(brent.curve(), knots=knots, volatility=levels, skew=np.full(len(knots), 0.5))
    return CurveFit(smiles, usual, {*BOUNDS}).solve()


@pytest.fixture(scope="module")
def fitted():
    return fit_to_brent()


def test_brent_is_fitted_as_closely_as_in_the_essay(fitted):
    """Reference: the essay's table 2, whose own fit misses by 0.56 points, and by 0.07 beyond half a year."""
    smiles = brent.smiles()
    misses = np.abs(smiles.implied(fitted) - smiles.volatilities)
    assert misses.max() < 0.0056
    assert misses[smiles.days > 182].max() < 0.0007


def simulated_volatilities(fitted, paths):
    """Of Brent's quotes, with their errors, beside a market model that the curve is correlated with."""
    smiles = brent.smiles()
    days, day = np.unique(smiles.days, return_inverse=True)
    prices, discounts = simulated(beside(market_model(0.02, 2), fitted, 0.5)[0], days, paths)
    strikes, years = smiles.strikes[:, None, None], smiles.days / 365
    payoffs = np.maximum(np.where(strikes < 1.0, -1.0, 1.0) * (prices[day] - strikes), 0.0)
    mean, error = mean_and_error(payoffs * discounts[day])
    found, above = (implied_deviation(smiles.strikes, each) / np.sqrt(years) for each in (mean, mean + error))
    return found, above - found


def test_simulated_options_reprice_the_calibration(fitted):
    """To 0.4 points and to their errors."""
    found, errors = simulated_volatilities(fitted, 32768)
    assert errors.max() < 0.002
    assert (np.abs(found - brent.smiles().implied(fitted)) < np.minimum(ERRORS * errors + 1e-4, 0.004)).all()


@pytest.mark.parametrize("skew", [1.0, 0.4])
def test_a_flat_curve_has_the_prices_of_a_displaced_heston_model(skew):
    """Reference: QuantLib's Heston engine without correlation, on 1 + b (X - 1)."""
    smiles, today, level = brent.smiles(), ql.Date(13, 1, 2015), (0.4 * skew) ** 2
    ql.Settings.instance().evaluationDate = today
    zero = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    process = ql.HestonProcess(zero, zero, ql.QuoteHandle(ql.SimpleQuote(1.0)), level, 1.0, level, level**0.5, 0.0)
    engine, prices = ql.AnalyticHestonEngine(ql.HestonModel(process), 1e-10, 100_000), []
    for day, strike, _ in brent.QUOTES:
        payoff = ql.PlainVanillaPayoff(ql.Option.Put if strike < 1.0 else ql.Option.Call, 1.0 + skew * (strike - 1.0))
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + day))
        option.setPricingEngine(engine)
        prices.append(option.NPV() / skew)
    expected = implied_deviation(smiles.strikes, np.array(prices)) / np.sqrt(smiles.days / 365)
    assert smiles.implied(brent.curve(0.4, skew, far_share=1.0)) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("rates", [market_model(0.03), HULL_WHITE], ids=["slv_lmm", "hull_white"])
def test_futures_convexity_is_within_two_basis_points_of_simulation(rates):
    """The essay's parameters, out to five years, where it is over 200. The forward, E[D X] = 1, is the control."""
    curve, contracts = brent.curve(0.3, 0.8, far_share=1.0, vol_of_variance=0.4, factors=1), np.arange(11, 60, 12)
    model, _ = beside(rates, curve, 0.9)
    prices, discounts = simulated(model, curve.expiries[contracts], 32768)
    forward, error = mean_and_error(discounts * prices)
    assert (np.abs(forward - 1.0) < ERRORS * error).all()
    convexity, error = mean_and_error((prices - 1.0) * (1.0 - discounts))
    assert convexity[-1] > 0.02
    assert error.max() < 1e-4
    assert Convexity.of(model, "OIL").futures_ratios()[contracts] - 1.0 == pytest.approx(convexity, abs=2e-4)


@pytest.mark.parametrize(("reversion", "eta"), [(1.0, 0.4), (0.3, 0.9), (0.05, 2.5)])
def test_the_mean_root_of_the_variance(reversion, eta):
    """Reference: SciPy's non-central chi-square."""
    for years in (0.05, 1.0, 10.0):
        scale = eta**2 * -np.expm1(-reversion * years) / (4.0 * reversion)
        law = ncx2(4.0 * reversion / eta**2, np.exp(-reversion * years) / scale, scale=scale)
        expected = law.expect(np.sqrt, lb=0.0, ub=law.isf(1e-13), points=[law.mean()], limit=200)
        assert mean_root(reversion, eta, np.array([years]))[0] == pytest.approx(expected, rel=1e-5)


def test_the_measures_of_a_curve_s_tails(fitted):
    """Reference: a lognormal price's second moment. Brent's options have nearly their Fourier price on the paths."""
    lognormal = brent.curve(0.3, 1.0, far_share=1.0, vol_of_variance=0.0)
    assert log_mean_squares(lognormal) == pytest.approx(0.09 * brent.EXPIRIES / 365)
    assert max(abs(mixture_error(fitted, day)) for day in (30, 365, 1800)) < 0.004


@pytest.mark.parametrize("correlation", [-0.4, 0.8, 1.0])
def test_the_rotation_leaves_both_models_as_they_were(fitted, correlation):
    """Identity: each model's own drivers stay independent, and the whole is a correlation matrix."""
    rates = market_model(0.02, 2)
    model, asked = beside(rates, fitted, correlation)
    matrix = model.correlations.matrix
    assert model.rates["USD"] is rates
    assert model.commodities["OIL"] is fitted
    assert (matrix[:3, :3] == np.eye(3)).all()
    assert (matrix[3:, 3:] == np.eye(3)).all()
    assert not matrix[2, 3:].any()
    assert not matrix[:3, 5].any()
    assert np.linalg.eigvalsh(matrix)[0] > 0.0
    reached = achieved(model, "OIL", asked)["rates", "USD"]
    assert reached == pytest.approx(correlation, abs=0.002) if correlation < 1.0 else 0.9 < reached < 0.99


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.integers(2, 4))
def test_procrustes_recovers_a_rotation(seed, size):
    """Identity: a target that some rotation meets exactly, from a start on its side of the orthogonal matrices."""
    random = np.random.default_rng(seed)
    left, right = random.standard_normal((2, 12, size))
    rotation = ortho_group.rvs(size, random_state=random)
    u, _, vt = np.linalg.svd(rotation + 0.15 * random.standard_normal((size, size)))
    assert scaled_procrustes(left, right, left @ rotation @ right.T, u @ vt) == pytest.approx(rotation, abs=1e-7)


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1))
def test_no_valid_correlations_are_nearer_to_an_impossible_target(seed):
    random = np.random.default_rng(seed)
    left, right, target = random.normal(size=(8, 3)), random.normal(size=(6, 2)), 9.0 * random.normal(size=(8, 6))
    found = cross_loadings(left, right, target)
    others = found + 0.05 * random.standard_normal((200, 3, 2))
    others /= np.maximum(np.linalg.norm(others, 2, axis=(1, 2)), 1.0)[:, None, None]
    assert np.linalg.norm(found, 2) < 1.0
    distances = np.linalg.norm(left @ np.vstack([[found], others]) @ right.T - target, axis=(1, 2))
    assert distances[0] <= distances.min() + 1e-6
