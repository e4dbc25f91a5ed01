"""Brent's smile, SGBM beside Longstaff and Schwartz, and calls under jumps."""

import math
from collections.abc import Mapping
from typing import Any

import lmm_bermudans
import numpy as np
from scipy.optimize import brentq

from engine.numerics.black import black, implied_deviation
from published.figures import Source, Table, at_least, at_most, near
from tests.commodities import brent
from tests.commodities.test_model import fit_to_brent, simulated_volatilities
from tests.hybrids.fourier import Cgmy
from tests.options import runs

SEEDS, BRENT_PATHS = range(1, 21), 2**17
# Paper 4's COS prices (table 1) and volatilities (table 2), by y and years, at moneyness 0.8, 1 and 1.2.
CALLS = {
    (0.0, 0.25): ((21.125, "0.3190"), (7.1709, "0.2875"), (0.7758, "0.3451")),
    (0.0, 0.5): ((24.500, "0.3101"), (8.9103, "0.3021"), (1.8940, "0.3237")),
    (0.0, 1.0): ((28.165, "0.3102"), (13.810, "0.3095"), (4.6064, "0.3164")),
    (0.0, 10.0): ((55.837, "0.3165"), (38.407, "0.3168"), (27.086, "0.3172")),
    (0.5, 0.25): ((25.628, "0.5217"), (11.146, "0.5193"), (3.0046, "0.5312")),
    (0.5, 0.5): ((30.092, "0.5245"), (17.344, "0.5247"), (6.1929, "0.5292")),
    (0.5, 1.0): ((38.745, "0.5271"), (21.184, "0.5279"), (11.725, "0.5294")),
    (0.5, 10.0): ((84.684, "0.5304"), (65.724, "0.5305"), (45.880, "0.5307")),
}


def reproduce() -> Source:
    citation = """
        A thesis of four papers: 1, with Pilz and Schlögl, on commodities; 2 and 3, with Jain and Oosterlee, on SGBM;
        and 4 on finite elements for Lévy models.
    """
    left_out = """
        Paper 2 prices [Andersen and Piterbarg's swaptions](#bermudan-payer-swaptions) again, and we compare with the
        book. Its duality gaps rest on approximate moments, and some of its two-factor intervals lie wholly outside the
        book's. Paper 3's prices and CVAs depend on a curve that is not printed.
    """
    return Source("Karlsson", citation, [brent_smile(), variance_ratios(), calls()], left_out)


def brent_smile() -> Table:
    smiles, fitted = brent.smiles(), fit_to_brent()
    misses = 100.0 * np.abs(smiles.implied(fitted) - smiles.volatilities)
    found, errors = simulated_volatilities(fitted, BRENT_PATHS)
    on_paths = 100.0 * np.abs(found - smiles.volatilities)
    method = f"""
        The largest misses of the 39 quotes of 13 January 2015, in Black vol points. The paper does not print its
        interest rates, so our {BRENT_PATHS:,} paths run beside a made-up SLV-LMM, at a correlation of 0.5.
    """
    figures = [
        at_most("the fit", "paper 1, table 2", "0.56", misses.max()),
        at_most("the fit, beyond half a year", "paper 1, table 2", "0.07", misses[smiles.days > 182].max()),
        at_most("the simulation", "paper 1, table 2", "0.40", on_paths.max(), 100.0 * errors[on_paths.argmax()]),
    ]
    return Table("Brent's smile", method, figures)


def variance_ratios() -> Table:
    hull_white = {"type": "hull_white", "volatility": 0.02, "mean_reversion": 0.02}
    prices = [_by_seed(lmm_bermudans.MODELS[1], each)[0] for each in ("lsm", "sgbm")]
    lsm, sgbm, by_pde = (_by_seed(hull_white, each)[1] for each in ("lsm", "sgbm", "fdmc"))
    method = f"""
        Longstaff-Schwartz's variance over SGBM's, from {len(SEEDS)} seeds of 4,096 training and 8,192 exposure paths,
        which both methods share. Ours is for six-year payers with quarterly calls from the first year, at three
        strikes; theirs is a mean over other deals. Paper 3 draws only the training paths anew, so we take off the PDE's
        EE on each seed's exposure paths. With their noise left in, as a user meets it, the gain is
        {_ratio(lsm, sgbm)[0]:.0f}. Our error is the jackknife's, and shows how rough a ratio from so few seeds is.
    """
    figures = [
        at_least("price, one-factor LMM", "paper 2, below table 1", "16", *_ratio(*prices)),
        at_least("discounted EE, Hull-White", "paper 3, section 4.2", "100", *_ratio(lsm - by_pde, sgbm - by_pde)),
    ]
    return Table("SGBM's gain over Longstaff-Schwartz", method, figures)


def _by_seed(model: Mapping[str, Any], method: str) -> tuple[np.ndarray, np.ndarray]:
    """Prices, and discounted EE."""
    deals = [(72, 12, strike) for strike in lmm_bermudans.STRIKES]
    simulation = {"method": method, "paths": 8192, "dates": "11x6M"}
    results = [lmm_bermudans.run(deals, model, {"accuracy": 4e-3}, seed=seed, **simulation) for seed in SEEDS]
    profiles = [each.profiles.query("time > 0").discounted_ee for each in results]
    return np.array([each.valuations.npv for each in results]), np.array(profiles)


def _ratio(first: np.ndarray, second: np.ndarray) -> tuple[float, float]:
    """Of the summed variances over seeds, with its standard error."""

    def without(*seeds: int) -> float:
        one, other = (np.delete(each, list(seeds), axis=0).var(axis=0).sum() for each in (first, second))
        return one / other

    return without(), math.sqrt(len(first) - 1) * np.std([without(i) for i in range(len(first))])


def calls() -> Table:
    figures, worst = [], 0.0
    for (y, years), printed in CALLS.items():
        days, model = round(365 * years), Cgmy(5.0, 10.0, 10.0, y)
        spots = np.array([_spot(price, float(volatility) * math.sqrt(years)) for price, volatility in printed])
        flat = runs.Flat(Cgmy(5.0 * 365 * years / days, 10.0, 10.0, y).section(), 0.0, 0.0, 1.0)
        strikes, table = 100.0 / spots, flat.run([runs.option(days, 100.0 / spot) for spot in spots]).valuations
        prices, errors = table.npv.to_numpy() / runs.NOTIONAL, table.npv_error.to_numpy() / runs.NOTIONAL
        worst = max(
            worst, *(abs(own / model.call(1.0, k, years) - 1.0) for own, k in zip(prices, strikes, strict=True))
        )
        time_values = prices - np.maximum(1.0 - strikes, 0.0)
        ours, above = (implied_deviation(strikes, time_values + each) / math.sqrt(years) for each in (0.0, errors))
        for spot, (_, theirs), own, error in zip(spots, printed, ours, above - ours, strict=True):
            name = f"{'CGMY' if y else 'variance gamma'}, {years:g}Y, spot {spot:.1f}"
            figures.append(near(name, "paper 4, table 2", theirs, own, 1e-4, error))
    method = f"""
        Black volatilities, for C = 5, G = M = 10, Y = 0.5 and no interest. The paper labels its rows by a moneyness of
        0.8, 1 or 1.2, but values at the nearest node of its mesh, which it does not print. We take the spot at which
        Black's formula, struck at 100, joins its price in table 1 to its volatility in table 2. The tolerance is one
        unit of the last digit. Our prices, by finite elements, are also within {worst:.4%} of a Fourier integral that
        shares no code with the engine.
    """
    return Table("Calls under variance gamma and CGMY", method, figures)


def _spot(price: float, deviation: float) -> float:
    return brentq(lambda spot: spot * black(np.array([100.0 / spot]), deviation, 1.0)[0] - price, 50.0, 200.0)
