"""The SLV-LMM's fit to a swaption cube."""

import numpy as np
from lmm_calibration import AS_OF, IS_VOLATILITY, MARKET, quoted_swaps

import grid
from engine.numerics.black import implied_deviation
from published.figures import Source, Table, at_most, near
from tests.lmm.models import FIT_OF_2006, job_of_2006

RMSE = "0.4785"


def reproduce() -> Source:
    method = """
        Root mean square errors over the 135 quotes of [the example](../examples/market-model/README.md), from tables
        9.1 and 9.2, in Black vol points. The first row prices them with the thesis's own parameters, of table 9.5, and
        so tests our formula. Its tolerance allows for conventions that the thesis does not state.
    """
    figures = [
        near("at the thesis's parameters", "section 9.1.3", RMSE, _at_parameters(), 0.02),
        at_most("our parametric fit", "section 9.1.3", RMSE, _of_fit("parametric")),
        at_most("our non-parametric fit", "section 9.1.3", RMSE, _of_fit("non_parametric")),
    ]
    citation = "*Robust Calibration of the Libor Market Model and Pricing of Derivative Products*, thesis, Ulm."
    left_out = """
        The Greeks of section 9.2 are only plotted, and their strike is not stated. `tests/risk/test_closed_forms.py`
        holds that case to Black's formula.
    """
    return Source("Schätz (2011)", citation, [Table("The swaption cube of 2006", method, figures)], left_out)


def _of_fit(method: str) -> float:
    quotes = grid.run(job_of_2006(model={"calibration": method}), workers=1).calibration
    return _rmse((quotes.fitted - quotes.market).to_numpy())


def _at_parameters() -> float:
    """With ten factors, the most that we take; the thesis has one for each forward."""
    swaps, options = quoted_swaps()
    sides = {"pay": "payer", "receive": "receiver"}
    trades = [
        each
        | {"type": "swaption", "position": "long", "exercise": each["start"], "option_type": sides[each["position"]]}
        for each in swaps
    ]
    prices = grid.run(job_of_2006(trades=trades, model=FIT_OF_2006 | {"factors": 10}), workers=1).valuations.npv
    annuities, forwards, strikes = np.array([each[3:] for each in options]).T
    years = np.array([(each["start"] - AS_OF.date()).days for each in swaps]) / 365
    deviations = implied_deviation(strikes / forwards, prices.to_numpy() / (annuities * forwards))
    return _rmse(deviations / np.sqrt(years) - MARKET.value[IS_VOLATILITY].to_numpy())


def _rmse(misses: np.ndarray) -> float:
    assert len(misses) == 135
    return 100.0 * float(np.sqrt(np.mean(misses**2)))
