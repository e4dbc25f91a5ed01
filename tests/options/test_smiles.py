"""Desk quotes become volatilities at the right strikes. The reference is QuantLib's BlackDeltaCalculator."""

import math
from itertools import product

import numpy as np
import pytest
import QuantLib as ql

from engine.market.fx_deltas import DeltaConvention
from tests.options.smile_markets import RATES, desk_quotes, smile_job, spot, vol, years_to

DELTAS = {
    ("spot", False): ql.DeltaVolQuote.Spot,
    ("forward", False): ql.DeltaVolQuote.Fwd,
    ("spot", True): ql.DeltaVolQuote.PaSpot,
    ("forward", True): ql.DeltaVolQuote.PaFwd,
}
AT_THE_MONEY = {"delta_neutral": ql.DeltaVolQuote.AtmDeltaNeutral, "forward": ql.DeltaVolQuote.AtmFwd}
CALL, PUT = ql.Option.Call, ql.Option.Put


def forward(pair, expiry):
    return spot(pair) * math.exp((RATES[pair[3:]] - RATES[pair[:3]]) * years_to(expiry))


def peer_strike(pair, expiry, volatility, convention, delta=None, atm="delta_neutral"):
    """Over the forward. A put's delta is negative."""
    years = years_to(expiry)
    discounts = (math.exp(-RATES[currency] * years) for currency in (pair[3:], pair[:3]))
    side = PUT if delta and delta < 0 else CALL
    peer = ql.BlackDeltaCalculator(side, DELTAS[convention], spot(pair), *discounts, volatility * math.sqrt(years))
    return (peer.strikeFromDelta(delta) if delta else peer.atmStrike(AT_THE_MONEY[atm])) / forward(pair, expiry)


def recipe_of(job, currency, scenario=0):
    return job.scenarios[scenario].recipes["fx", currency]


def read(pair, quotes, **rules):
    job = smile_job([pair], quotes, base=pair[:3], fx_quoting={pair: rules})
    return recipe_of(job, pair[3:]).quoted


def points(smile):
    return sorted(zip(smile.strikes, smile.volatilities, strict=True))


def check_deltas(pair, expiry, convention, atm="delta_neutral", **rules):
    given = {"10P": (-0.1, 0.17), "25P": (-0.25, 0.155), "ATM": (None, 0.15), "25C": (0.25, 0.16), "5C": (0.05, 0.18)}
    quotes = [vol(pair, expiry, strike, value) for strike, (_, value) in given.items()]
    expected = [(peer_strike(pair, expiry, value, convention, delta, atm), value) for delta, value in given.values()]
    np.testing.assert_allclose(points(read(pair, quotes, atm=atm, **rules).smile), sorted(expected), rtol=1e-8)


@pytest.mark.parametrize(("convention", "atm", "expiry"), [*product(DELTAS, AT_THE_MONEY, ["1W", "5Y"])])
def test_strikes_under_every_convention(convention, atm, expiry):
    delta, adjusted = convention
    check_deltas("EURUSD", expiry, convention, atm, delta=delta, premium_adjusted=adjusted, spot_delta_until="10Y")


@pytest.mark.parametrize(
    ("pair", "expiry", "convention"),
    [
        ("EURUSD", "1Y", ("spot", False)),
        ("EURUSD", "13M", ("forward", False)),
        ("GBPUSD", "6M", ("spot", False)),
        ("EURGBP", "6M", ("spot", True)),
        ("USDJPY", "1Y", ("spot", True)),
        ("USDJPY", "10Y", ("forward", True)),
        ("EURJPY", "6M", ("spot", True)),
        ("USDBRL", "6M", ("forward", True)),
    ],
)
def test_each_pair_has_its_markets_conventions(pair, expiry, convention):
    check_deltas(pair, expiry, convention)


@pytest.mark.parametrize(("adjusted", "scale", "deviation"), [(True, 1.0, 1.5), (False, 0.2, 0.3), (True, 0.2, 0.3)])
def test_a_delta_that_no_call_has_gives_no_strike(adjusted, scale, deviation):
    assert math.isnan(DeltaConvention(scale, adjusted, True).strike(0.25, 1.0, deviation))


def test_smile_butterflies_and_risk_reversals_give_the_wings():
    """A wing is ATM + BF +- RR/2."""
    wings = {-0.1: 0.119, -0.25: 0.106, None: 0.098, 0.25: 0.096, 0.1: 0.1}
    expected = [(peer_strike("USDJPY", "1Y", value, ("spot", True), delta), value) for delta, value in wings.items()]
    np.testing.assert_allclose(points(read("USDJPY", desk_quotes("USDJPY", ["1Y"])).smile), expected, rtol=1e-8)


@pytest.mark.parametrize(
    ("pair", "expiry", "convention"),
    [("EURUSD", "1M", ("spot", False)), ("USDJPY", "10Y", ("forward", True)), ("USDBRL", "2Y", ("forward", True))],
)
@pytest.mark.parametrize("delta", [25, 10])
def test_a_broker_butterfly_prices_the_brokers_strangle(pair, expiry, convention, delta):
    """The strangle struck and priced at ATM + BF costs the same on the smile, by QuantLib's Black formula."""
    quotes = [row for row in desk_quotes(pair, [expiry]) if row["strike"][:2] in ("AT", str(delta))]
    centre, reversal, strangle = (row["value"] for row in quotes)
    strikes, volatilities = np.array(points(read(pair, quotes, butterfly="broker").smile)).T
    parabola, root_years = np.polyfit(np.log(strikes), volatilities, 2), math.sqrt(years_to(expiry))
    quoted = on_smile = 0.0
    for side, sign in ((PUT, -1), (CALL, 1)):
        strike = peer_strike(pair, expiry, centre + strangle, convention, sign * delta / 100)
        quoted += ql.blackFormula(side, strike, 1.0, (centre + strangle) * root_years)
        on_smile += ql.blackFormula(side, strike, 1.0, np.polyval(parabola, math.log(strike)) * root_years)
        own = peer_strike(pair, expiry, volatilities[1 + sign], convention, sign * delta / 100)
        assert strikes[1 + sign] == pytest.approx(own, rel=1e-8)
    assert on_smile == pytest.approx(quoted, rel=1e-7)
    assert (volatilities[1], volatilities[2] - volatilities[0]) == pytest.approx((centre, reversal))


def test_fitted_quotes_are_in_the_quotes_own_terms():
    quoted = read("EURUSD", desk_quotes("EURUSD", ["1Y"])[:3])
    moves = np.array([0.001, 0.002, 0.007])[np.argsort(np.argsort(quoted.smile.strikes))]  # put, ATM and call
    fitted = quoted.quotes_at(quoted.smile.volatilities + moves)
    changes = {quote.written[2]: new - quote.value for quote, new in zip(quoted.basket, fitted, strict=True)}
    assert changes == pytest.approx({"ATM": 0.002, "25RR": 0.006, "25BF": 0.002})


def stressed(quotes, **shift):
    job = smile_job(["EURUSD"], quotes, scenario={"s": {"shifts": [shift]}})
    return job, *(recipe_of(job, "USD", scenario).quoted for scenario in (0, 1))


@pytest.mark.parametrize("name", [{}, {"name": "EURUSD"}, {"name": "USDEUR"}])
def test_adding_to_a_smile_moves_every_point_alike(name):
    _, base, moved = stressed(desk_quotes("EURUSD"), kind="fx_vol", add=0.02, **name)
    np.testing.assert_allclose(moved.smile.volatilities, base.smile.volatilities + 0.02)


def test_multiplying_a_smile_scales_every_point():
    _, base, moved = stressed(desk_quotes("EURUSD"), kind="fx_vol", multiply=1.5)
    np.testing.assert_allclose(moved.smile.volatilities, 1.5 * base.smile.volatilities)


def test_a_risk_reversal_that_is_named_moves_alone():
    _, base, moved = stressed(desk_quotes("EURUSD", ["1Y"]), kind="fx_vol", strike="25RR", add=-0.004)
    np.testing.assert_allclose(
        np.diff([points(base.smile), points(moved.smile)], axis=0)[0, :, 1], [0, 2e-3, 0, -2e-3, 0]
    )


def test_delta_quotes_follow_the_spot():
    _, base, moved = stressed(desk_quotes("EURUSD"), kind="fx_spot", name="EURUSD", multiply=0.8)
    np.testing.assert_allclose(moved.smile.strikes, base.smile.strikes)


def test_fixed_strikes_stay_behind_and_are_dropped_when_out_of_reach():
    quotes = [vol("EURUSD", expiry, strike, 0.1) for expiry in ("1W", "2Y") for strike in (1.08, 1.1, 1.12)]
    job, base, moved = stressed(quotes, kind="fx_spot", name="EURUSD", multiply=0.9)
    np.testing.assert_allclose(moved.smile.strikes, base.smile.strikes[3:] / 0.9)
    assert sum("under scenario 's', EURUSD volatilities over 3.5" in warning for warning in job.warnings) == 1
