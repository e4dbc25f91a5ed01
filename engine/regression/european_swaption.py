"""European swaptions under the market model, as options on the projected swap rate."""

from functools import partial

import numpy as np

from engine.backward.problem import Problem, Solution
from engine.models.projected_rates import ProjectedRates
from engine.models.rate_mixture import option_values
from engine.models.rate_options import time_values
from engine.numerics.arrays import Floats
from engine.regression.formulas import Formula
from engine.regression.swaption_state import ANNUITY, ENTERED, SWAP, VARIANCE, SwaptionState


def solve_lmm_european(problem: Problem[SwaptionState]) -> Solution:
    """A call, struck at 0, on the swap's value over its annuity. Today's price is the one that calibration uses."""
    state, days = problem.diffusion, problem.value_days
    swap, annuity = (state.on_tenor_dates(bonds, 0) for bonds in (state.swap, state.annuity))
    rates, start = ProjectedRates.of(state.lmm, swap, annuity, problem.exercise_days), swap.sum() / annuity.sum()
    today = annuity.sum() * (time_values(rates, np.zeros(1, np.int64), np.array([-start]))[0] + max(start, 0.0))
    later = [Formula(len(state.axes), partial(_value, each, start)) for each in rates.averages(0 * days, days)[1:]]
    values = [Formula.constant(today), *later]
    return Solution(values, {problem.end: Formula(len(state.axes), _margin)}, values[0])


def _value(figures: Floats, start: float, coordinates: Floats) -> Floats:
    annuity = np.maximum(coordinates[ANNUITY], 1e-100)
    return annuity * option_values(figures, 1.0, -start, coordinates[SWAP] / annuity - start, coordinates[VARIANCE])


def _margin(coordinates: Floats) -> Floats:
    return -coordinates[ENTERED]
