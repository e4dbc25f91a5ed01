"""FX models fitted to smiles. References are QuantLib's Heston and hybrid engines, and integrals done by hand."""

import json
import math
from dataclasses import asdict

import numpy as np
import pytest
import QuantLib as ql
from scipy.integrate import quad
from scipy.optimize import least_squares

from engine.calibration.heston import BOUNDS, heston_time_values
from engine.models.black_scholes import BlackScholes
from engine.models.heston import Heston
from engine.numerics.black import implied_deviation
from tests.inputs.editing import assert_finite
from tests.jobs import black_scholes, correlations, day, fx_option, heston, hull_white, run_job
from tests.options.smile_markets import (
    RATES,
    SHAPES,
    calibrated,
    desk_quotes,
    smile_inputs,
    smile_job,
    spot,
    vol,
    years_to,
)

TRUE = Heston(v0=0.008, kappa=1.4, theta=0.014, xi=0.3, rho=-0.35)
EXPIRIES = ("3M", "1Y", "3Y", "7Y")
REVERSION, RATE_VOLATILITY = 0.03, 0.008
HULL_WHITE = hull_white(RATE_VOLATILITY, REVERSION)


def peer_prices(model, years, strikes, rate_volatility=0.0):
    """Out-of-the-money prices on a forward of 1, beside an independent Hull-White rate if that has a volatility."""
    today = ql.Settings.instance().evaluationDate
    curve = ql.YieldTermStructureHandle(ql.FlatForward(today, 0.0, ql.Actual365Fixed()))
    peer = ql.HestonModel(ql.HestonProcess(curve, curve, ql.makeQuoteHandle(1.0), *asdict(model).values()))
    if rate_volatility:
        engine = ql.AnalyticHestonHullWhiteEngine(peer, ql.HullWhite(curve, REVERSION, rate_volatility), 1e-9, 10**6)
    else:
        engine = ql.AnalyticHestonEngine(peer, 1e-9, 10**6)
    prices = []
    for strike in strikes:
        payoff = ql.PlainVanillaPayoff(side_of(strike), strike)
        option = ql.VanillaOption(payoff, ql.EuropeanExercise(today + round(365 * years)))
        option.setPricingEngine(engine)
        prices.append(option.NPV())
    return np.array(prices)


def side_of(strike):
    return ql.Option.Call if strike >= 1.0 else ql.Option.Put


def implied(strike, price, years):
    return ql.blackFormulaImpliedStdDev(side_of(strike), strike, 1.0, price, 1.0, 0.0, 0.1, 1e-12) / math.sqrt(years)


def peer_volatilities(model, years, strikes, rate_volatility=0.0):
    prices = peer_prices(model, years, strikes, rate_volatility)
    return [implied(strike, price, years) for strike, price in zip(strikes, prices, strict=True)]


def forward(pair, years):
    return spot(pair) * math.exp((RATES[pair[3:]] - RATES[pair[:3]]) * years)


def peer_quotes(pair, model, priced="USD", expiries=EXPIRIES, rate_volatility=0.0):
    """The smile of `pair` if the price of `priced` in the pair's other currency follows `model`."""
    quotes = []
    for expiry in expiries:
        years = years_to(expiry)
        strikes = np.exp(0.1 * math.sqrt(years) * np.array([-1.5, -0.7, 0.0, 0.7, 1.5]))
        for strike, value in zip(strikes, peer_volatilities(model, years, strikes, rate_volatility), strict=True):
            quotes.append(
                vol(pair, expiry, forward(pair, years) * (strike if pair[:3] == priced else 1 / strike), value)
            )
    return quotes


def fit(*args, **kwargs):
    return calibrated(smile_job(*args, **kwargs))[0]


def misses(calibration, key):
    return calibration.fitted[key] - [quote.value for quote in calibration.scenario.recipes[key].basket]


@pytest.mark.parametrize(
    "model",
    [TRUE, Heston(0.02, 0.1, 0.05, 0.6, 0.7), Heston(0.004, 8.0, 0.01, 1.5, -0.8), Heston(0.01, 1, 0.01, 0.02, 0)],
)
@pytest.mark.parametrize("years", [7 / 365, 1.0, 10.0])
def test_the_optimisers_prices_match_quantlibs(model, years):
    """To a volatility of 1e-4, also where the Feller condition fails or the foreign measure does not revert."""
    strikes = np.exp(0.1 * math.sqrt(years) * np.array([-1.5, 0.0, 1.5]))
    prices = heston_time_values(model, years, 0.0, strikes)
    np.testing.assert_allclose(prices, peer_prices(model, years, strikes), atol=1e-5 * math.sqrt(years))


@pytest.mark.parametrize("pair", ["EURUSD", "USDEUR"])
@pytest.mark.parametrize("held", [(), ("kappa",), ("v0", "rho"), ("v0", "kappa", "theta", "xi")])
def test_hestons_parameters_are_recovered(pair, held):
    """The solver's own error of about 2e-5 in volatility is what leaves 1%."""
    given = {name: getattr(TRUE, name) for name in held}
    calibration = fit([pair], peer_quotes(pair, TRUE), fx={"USD": given})
    found = asdict(calibration.model().fx["USD"])
    assert found == pytest.approx(asdict(TRUE), rel=0.01)
    assert found.items() >= given.items()
    assert np.abs(misses(calibration, ("fx", "USD"))).max() < 1e-4
    assert calibration.warnings() == []


def test_the_other_base_currency_finds_the_inverse_model():
    """del Bano Rollin's symmetry: 1/S is Heston with -rho, kappa - rho xi and the same kappa theta."""
    kappa = TRUE.kappa - TRUE.rho * TRUE.xi
    inverse = Heston(TRUE.v0, kappa, TRUE.kappa * TRUE.theta / kappa, TRUE.xi, -TRUE.rho)
    found = fit(["EURUSD"], peer_quotes("EURUSD", TRUE), "USD").model().fx["EUR"]
    assert asdict(found) == pytest.approx(asdict(inverse), rel=0.01)


@pytest.mark.parametrize("expiry", ["1M", "1Y", "10Y"])
def test_one_expiry_gives_no_term_structure(expiry):
    calibration = fit(["USDJPY"], desk_quotes("USDJPY", [expiry]), "USD")
    found = calibration.model().fx["JPY"]
    assert (found.kappa, found.theta) == (1.0, found.v0)
    assert math.sqrt(found.v0) == pytest.approx(SHAPES["USDJPY"][expiry][0] / 100, rel=0.1)
    assert calibration.warnings() == []


def test_distant_expiries_do_not_buy_an_absurd_variance_today():
    found = fit(["USDJPY"], desk_quotes("USDJPY", ["5Y", "10Y"]), "USD").model().fx["JPY"]
    assert 0.05 < math.sqrt(found.v0) < 0.15


def test_a_variance_without_volatility_needs_no_smile():
    certain = Heston(0.008, 1.0, 0.014, 0.0, 0.0)
    quotes = [
        vol("EURUSD", e, "ATM", math.sqrt(certain.total_variance(365 * years_to(e)) / years_to(e))) for e in EXPIRIES
    ]
    found = fit(["EURUSD"], quotes, fx={"USD": {"xi": 0.0}}).model().fx["USD"]
    assert asdict(found) == pytest.approx(asdict(certain), rel=0.005)


@pytest.mark.parametrize(("pair", "base"), [("EURUSD", "EUR"), ("USDJPY", "JPY"), ("USDBRL", "USD"), ("USDBRL", "BRL")])
def test_market_shapes_are_fitted_as_well_as_heston_can(pair, base):
    """Against plain least squares from far-apart starts. The pull on loose parameters may cost 3% of the error."""
    currency, calibration = pair.replace(base, ""), fit([pair], desk_quotes(pair), base)
    smile = calibration.scenario.recipes["fx", currency].quoted.smile.with_first(currency)

    def errors(x):
        prices = [
            heston_time_values(Heston(*x), days / 365, 0.0, smile.strikes[rows]) for days, rows in smile.by_expiry()
        ]
        return implied_deviation(smile.strikes, np.concatenate(prices)) / smile.root_years - smile.volatilities

    bounds, starts = np.array([*BOUNDS.values()]).T, ([0.01, 0.1, 0.02, 0.1, -0.5], [0.01, 5.0, 0.02, 1.0, 0.5])
    best = min(np.linalg.norm(least_squares(errors, x, bounds=bounds, x_scale="jac").fun) for x in starts)
    found = calibration.model().fx[currency]
    by_peer = np.concatenate([peer_volatilities(found, d / 365, smile.strikes[rows]) for d, rows in smile.by_expiry()])
    assert np.linalg.norm(by_peer - smile.volatilities) < 1.03 * best


def test_long_dated_volatility_is_not_counted_twice():
    """The smile is QuantLib's AnalyticHestonHullWhiteEngine's. A fit that ignored the rate would put theta too high."""
    quotes = peer_quotes("EURUSD", TRUE, expiries=("3M", "1Y", "5Y", "15Y"), rate_volatility=0.012)
    inputs = smile_inputs(["EURUSD"], quotes)
    ignoring = fit(["EURUSD"], quotes).model().fx["USD"]
    inputs["model"]["rates"]["EUR"] = hull_white(0.012, REVERSION)
    found = fit(["EURUSD"], quotes, model=inputs["model"]).model().fx["USD"]
    assert asdict(found) == pytest.approx(asdict(TRUE), rel=0.01)
    assert ignoring.theta > 1.2 * TRUE.theta


def test_quoted_options_booked_as_trades_reprice_the_fitted_column():
    """Their values are put through QuantLib's Black formula. The trades' solver is allowed 1e-3 of a price."""
    quotes = peer_quotes("EURUSD", TRUE, expiries=("6M", "3Y", "10Y"))
    linked = {"EUR:USD": 0.4, "EURUSD:EUR": 0.25, "EURUSD:USD": -0.2, "USD.variance:EUR": 0.3, "USD.variance:USD": 0.2}
    trades = []
    for row in quotes:
        years = years_to(row["expiry"])
        kind = "call" if row["strike"] / forward("EURUSD", years) >= 1.0 else "put"
        trades.append(fx_option(strike=row["strike"], end=day(round(365 * years)), option_type=kind))
    result = run_job(**smile_inputs(["EURUSD"], quotes + correlations(linked), rates=HULL_WHITE, trades=trades))
    fitted = {(row.expiry, float(row.strike)): row.fitted for row in result.calibration.itertuples()}
    for row, npv in zip(quotes, result.valuations.npv, strict=True):
        years = years_to(row["expiry"])
        price = npv / 1e6 * math.exp(RATES["EUR"] * years)
        found = implied(row["strike"] / forward("EURUSD", years), price, years)
        assert found == pytest.approx(fitted[row["expiry"], row["strike"]], abs=1e-4)
        assert found == pytest.approx(row["value"], abs=0.004)


def lognormal_volatility(pair, expiry, fx_volatilities, linked):
    """Of a forward with base EUR: each currency's bond loads on its FX rate and, by -sigma G, on its short rate."""
    years = years_to(expiry)

    def rate(t):
        bond = -RATE_VOLATILITY * -math.expm1(-REVERSION * (years - t)) / REVERSION
        loadings = {}
        for currency, sign in ((pair[:3], 1.0), (pair[3:], -1.0)):
            loadings |= {currency: sign * bond, currency + "EUR": sign * fx_volatilities.get(currency, 0.0)}
        pairs = [(i, j, x * y) for i, x in loadings.items() for j, y in loadings.items()]
        return sum(xy * (1.0 if i == j else linked.get(f"{i}:{j}", linked.get(f"{j}:{i}", 0.0))) for i, j, xy in pairs)

    return math.sqrt(quad(rate, 0.0, years)[0] / years)


FX_VOLATILITIES = {"USD": 0.08, "JPY": 0.11}
LINKED = {"USDEUR:JPYEUR": 0.45, "EUR:USD": 0.5, "USD:JPY": 0.3, "USDEUR:EUR": -0.2, "JPYEUR:USD": -0.25}


def lognormal_quotes(*pairs):
    return [vol(p, e, "ATM", lognormal_volatility(p, e, FX_VOLATILITIES, LINKED)) for p in pairs for e in EXPIRIES]


def test_a_lognormal_currency_is_fitted_through_a_cross():
    job = smile_job(["EURUSD", "USDJPY"], lognormal_quotes("EURUSD", "USDJPY") + correlations(LINKED), rates=HULL_WHITE)
    model = calibrated(job)[0].model()
    for currency, volatility in FX_VOLATILITIES.items():
        np.testing.assert_allclose(model.fx[currency].factor.volatilities, volatility, rtol=1e-8)
    assert job.warnings == []


def test_a_cross_without_its_correlation_is_warned_of():
    job = smile_job(["EURUSD", "USDJPY"], lognormal_quotes("EURUSD", "USDJPY"))
    (warning,) = job.warnings
    assert "the correlation EURUSD:EURJPY taken as 0" in warning


def with_lognormal_leg(model, volatility, expiry, strikes):
    """Volatilities of Heston's model times an independent lognormal, by Gauss-Hermite over QuantLib's prices."""
    years, (nodes, weights) = years_to(expiry), np.polynomial.hermite_e.hermegauss(15)
    deviation, found = volatility * math.sqrt(years), []
    for strike in strikes:
        levels = np.exp(deviation * nodes - 0.5 * deviation**2)
        calls = levels * peer_prices(model, years, strike / levels) + np.maximum(levels - strike, 0.0)
        found.append(implied(strike, calls @ weights / weights.sum() - max(1.0 - strike, 0.0), years))
    return found


@pytest.mark.parametrize("stochastic", ["USD", "JPY"])
def test_heston_and_lognormal_mix_across_a_cross(stochastic):
    """One currency follows TRUE against EUR and the other is lognormal at 4%; JPY is known only through USDJPY."""
    quotes = peer_quotes("EURUSD", TRUE) if stochastic == "USD" else [vol("EURUSD", "1Y", "ATM", 0.04)]
    for expiry in EXPIRIES:
        years = years_to(expiry)
        strikes = np.exp(0.1 * math.sqrt(years) * np.array([0.0] if stochastic == "USD" else [-1.3, 0.0, 1.3]))
        for strike, value in zip(strikes, with_lognormal_leg(TRUE, 0.04, expiry, strikes), strict=True):
            quotes.append(
                vol("USDJPY", expiry, "ATM" if stochastic == "USD" else forward("USDJPY", years) / strike, value)
            )
    calibration = fit(["EURUSD", "USDJPY"], quotes, fx_quoting={"USDJPY": {"atm": "forward"}})
    model = calibration.model()
    assert asdict(model.fx[stochastic]) == pytest.approx(asdict(TRUE), rel=0.02)
    np.testing.assert_allclose(model.fx["JPY" if stochastic == "USD" else "USD"].factor.volatilities, 0.04, atol=2e-4)


def test_two_hestons_are_fitted_through_a_cross():
    """The quotes are the model's own for known parameters; the trades' tests check that solver against QuantLib."""
    pairs, fx = ["EURUSD", "USDJPY"], {"USD": heston(0.005, 1.0, 0.007, 0.15, 0.2)}
    linked, template = correlations({"EURUSD:EURJPY": 0.4}), peer_quotes("USDJPY", TRUE, expiries=("6M", "3Y"))
    truth = fit(pairs, linked, fx=fx | {"JPY": heston(**asdict(TRUE))}).model()
    recipe = smile_job(pairs, template + linked, fx=fx).scenarios[0].recipes["fx", "JPY"]
    own = [vol(q.name, *q.written[::2], value) for q, value in zip(recipe.basket, recipe.fitted(truth), strict=True)]
    found = fit(pairs, own + linked, fx=fx).model().fx["JPY"]
    assert asdict(found) == pytest.approx(asdict(TRUE), rel=0.02)


@pytest.mark.parametrize("given", [None, 0.1])
def test_a_cross_gives_the_correlation_unless_the_market_does(given):
    linked = {name: value for name, value in (LINKED | {"USDEUR:JPYEUR": given}).items() if value}
    quotes = lognormal_quotes("EURUSD", "EURJPY", "USDJPY") + correlations(linked)
    calibration = fit(["EURUSD", "USDJPY"], quotes, rates=HULL_WHITE)
    assert calibration.model().correlations.between(("fx", "USD"), ("fx", "JPY")) == pytest.approx(given or 0.45)
    expected = [lognormal_volatility("USDJPY", e, FX_VOLATILITIES, LINKED | linked) for e in EXPIRIES]
    np.testing.assert_allclose(calibration.fitted["cross", "USDJPY"], expected, rtol=1e-7)
    assert ["cross.USDJPY fits these quotes poorly" in each for each in calibration.warnings()] == [True] * bool(given)


@pytest.mark.parametrize(
    ("strikes", "section", "kind"),
    [
        (1, {}, BlackScholes),
        (3, {}, Heston),
        (3, {"type": "black_scholes"}, BlackScholes),
        (1, {"xi": 0.2, "rho": 0}, Heston),
    ],
)
def test_the_quotes_or_the_keys_choose_the_model(strikes, section, kind):
    job = smile_job(["EURUSD"], desk_quotes("EURUSD", ["1Y"])[:strikes], fx={"USD": section})
    assert isinstance(calibrated(job)[0].model().fx["USD"], kind)
    assert any("smile of EURUSD is not used" in each for each in job.warnings) == ("type" in section)


@pytest.mark.parametrize("held", [True, False])
def test_a_variance_follows_its_rate_where_it_cannot_be_independent(held):
    """With rho^2 + c^2 > 1, the least correlation that is valid is rho c - sqrt((1 - rho^2) (1 - c^2))."""
    steep = Heston(0.01, 1.0, 0.01, 0.2, 0.7)
    fx = {"USD": heston(**asdict(steep)) if held else {}, "GBP": black_scholes()}
    job = smile_job(["EURUSD", "EURGBP"], peer_quotes("EURUSD", steep) + correlations({"EURUSD:EURGBP": 0.9}), fx=fx)
    (calibration,) = calibrated(job)
    between = calibration.model().correlations.between
    assert between(("fx", "USD"), ("fx", "GBP")) == 0.9
    assert between(("fx", "USD"), ("variance", "USD")) == pytest.approx(0.7, abs=0.003)
    assert between(("fx", "GBP"), ("variance", "USD")) == pytest.approx(0.63 - math.sqrt(0.51 * 0.19), abs=0.005)
    (warning,) = job.warnings + calibration.warnings()
    assert "GBPEUR:USD.variance" in warning or "USD.variance:GBPEUR" in warning


def test_correlations_that_a_fitted_rho_contradicts_are_repaired_and_recorded():
    quotes = peer_quotes("EURUSD", Heston(0.01, 1.0, 0.01, 0.2, -0.8), expiries=("6M", "2Y"))
    linked = correlations({"USDEUR:EUR": 0.6, "USD.variance:EUR": 0.6})
    result = run_job(**smile_inputs(["EURUSD"], quotes + linked, rates=hull_white(0.002), trades=[fx_option()]))
    assert_finite(result)
    assert sum("not valid together with the fitted ones" in warning for warning in result.warnings) == 1
    stored, drivers = json.loads(result._files["models.json"])["scenarios"]["base"], result.record["plan"]["drivers"]
    assert np.linalg.eigvalsh(stored["correlations"])[0] > -1e-10
    rho = stored["correlations"][drivers.index("fx.USD")][drivers.index("variance.USD")]
    assert stored["models"]["fx.USD"]["rho"] < -0.8 < rho  # as fitted, so that a reuse repairs it in the same way
    assert f"rho {rho:.3g}" in result.record["models"]["fx.USD"]


def test_a_poor_fit_names_the_worst_quote_first():
    quotes = desk_quotes("EURUSD", ["6M", "1Y", "2Y"])
    next(row for row in quotes if (row["expiry"], row["strike"]) == ("1Y", "25RR"))["value"] = 0.006
    (warning,) = fit(["EURUSD"], quotes).warnings()
    assert "model fx.USD fits these quotes poorly: fx_vol EURUSD 1Y 25RR (" in warning


def test_scenarios_are_fitted_afresh():
    """Delta quotes give the same model at any spot, and a parallel shift raises its ATM volatilities alone."""
    shifts = {"spot": {"kind": "fx_spot", "multiply": 0.8}, "vol": {"kind": "fx_vol", "add": 0.03}}
    scenarios = {name: {"shifts": [shift]} for name, shift in shifts.items()}
    base, moved, raised = calibrated(smile_job(["EURUSD"], desk_quotes("EURUSD", ["6M", "2Y"]), scenario=scenarios))
    assert asdict(moved.model().fx["USD"]) == pytest.approx(asdict(base.model().fx["USD"]), rel=1e-4)
    expected = [0.03 * (quote.written[2] == "ATM") for quote in base.scenario.recipes["fx", "USD"].basket]
    np.testing.assert_allclose(raised.fitted["fx", "USD"] - base.fitted["fx", "USD"], expected, atol=1e-3)
