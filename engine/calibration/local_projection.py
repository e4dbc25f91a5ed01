"""Hull-White for structured coupons (Andersen and Piterbarg, 2010, 18.4).

One factor can match two of three things. These are the co-terminal swaptions, exactly, and the volatilities of the
coupons' rates, as nearly as one mean reversion allows. The correlations across dates are then what the model gives.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.calibration.dials import Dials
from engine.calibration.swaptions import SwaptionQuote, fit_hull_white
from engine.models.factor import Factor
from engine.models.hull_white import HullWhite
from engine.numerics.arrays import Floats

LEAST_REVERSION, MOST_REVERSION = -0.05, 1.0
_STEP, _EXACT = 0.002, 1e3  # of the mean reversion's dial; and the weight of a co-terminal beside another quote


def project_locally(co_terminals: Sequence[SwaptionQuote], on_coupons: Sequence[SwaptionQuote]) -> Factor:
    from scipy.optimize import least_squares  # slow to import

    def misses(reversion: Floats) -> list[float]:
        factor = fit_hull_white(float(reversion[0]), co_terminals)
        return [1e3 * (each.model_volatility(factor) - each.volatility) for each in on_coupons]

    found = least_squares(
        misses, [0.03], bounds=(LEAST_REVERSION, MOST_REVERSION), diff_step=1e-5, xtol=1e-10, ftol=1e-12
    )
    at_bound = LEAST_REVERSION if found.active_mask[0] < 0 else MOST_REVERSION
    return fit_hull_white(at_bound if found.active_mask[0] else float(found.x[0]), co_terminals)


def with_reversion(pieces: Dials, fitted: HullWhite, others: int) -> Dials:
    """A dial more, unless the mean reversion is at a bound, for a basket with so many quotes after its co-terminals."""
    is_free = LEAST_REVERSION + 1e-6 < fitted.factor.reversion < MOST_REVERSION - 1e-6

    def turned(steps: Floats) -> HullWhite:
        factor = pieces.turned(steps[: pieces.count]).factor
        return HullWhite(replace(factor, reversion=factor.reversion + _STEP * float(steps[pieces.count :].sum())))

    return Dials(pieces.count + is_free, turned, np.append(_EXACT * pieces.weights, np.ones(others)))
