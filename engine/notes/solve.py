"""A note's values, by PDE or by regression, with its coupons brought to the market's."""

from dataclasses import replace

import numpy as np

from engine.notes import pde, regression
from engine.notes.market_values import closing_fees, market_rates
from engine.notes.problem import NoteProblem, NoteSolution
from engine.notes.survival import can_be_kept_alive, value_kept_alive
from engine.regression.roll_back import mean_and_error, scramble_means, training_paths


def solve_note(problem: NoteProblem, accuracy: float, seed: int, *, by_pde: bool = False) -> NoteSolution:
    """Where the market's smile values its coupons, each gets the fee that makes the model agree (Andersen and
    Piterbarg, 2010, 21.3). Unless it can be called, today's value is then the market's own, without noise."""
    note = problem.note
    if problem.last_sure == 0:
        return NoteSolution(0.0)
    if (rates := market_rates(note, problem.market, problem.model)) is None:
        return _in_the_model(problem, accuracy, seed, by_pde=by_pde)
    units = problem.flows.values[: len(rates)]
    modelled = pde.coupon_values(problem, accuracy) if by_pde else regression.coupon_values(problem, accuracy, seed)
    modelled = np.divide(modelled, units, out=rates.copy(), where=units != 0.0)
    gaps = np.nan_to_num(rates - modelled)
    fees = closing_fees(note, modelled, gaps)
    found = _in_the_model(problem._replace(note=replace(note, fees=fees)), accuracy, seed, by_pde=by_pde)
    found = replace(found, fees=fees, adjustment=float(gaps @ units))
    if len(note.exercise_days):
        return found
    return replace(found, today=float(np.nansum(rates * units)), standard_error=0.0, scatter=0.0, error=0.0)


def _in_the_model(problem: NoteProblem, accuracy: float, seed: int, *, by_pde: bool) -> NoteSolution:
    if by_pde:
        return pde.solve(problem, accuracy)
    found = regression.solve(problem, accuracy, seed)
    if not can_be_kept_alive(problem.note):
        return found
    values = value_kept_alive(problem, training_paths(accuracy), seed).values
    price, error = mean_and_error(values)
    return replace(found, today=price, standard_error=error, scatter=scramble_means(values) - price)
