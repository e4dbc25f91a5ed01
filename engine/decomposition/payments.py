"""Linear flows and lognormal options in one form: claims that are paid where a Gaussian quantity is positive."""

from dataclasses import dataclass

import numpy as np

from engine.backward.contracts import SwapGain
from engine.backward.domain import base_meshes
from engine.backward.jamshidian import exercise_edges
from engine.backward.problem import Problem
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.gaussian_variance import covariance, variance
from engine.numerics.arrays import Floats, Ints
from engine.trades.options import Swaption
from engine.valuers.claims import Claims
from engine.valuers.exchanges import Exchanges


@dataclass(frozen=True)
class Payments:
    """n claims. Each counts on the dates from `first_day` to before `last_day`."""

    trade: Ints
    amount: Floats  # its value today, if it is sure to be paid
    log_ratio: Affine  # of its discounted value when it is paid to that
    first_day: Ints
    last_day: Ints
    gate: Affine | None = None  # it is paid where this, moved to the mean below, is positive
    gate_mean: Floats | None = None  # in the measure that has the claim as its numeraire


def fixed_payments(model: CrossAssetModel, claims: Claims, trade: Ints, value: Floats) -> Payments:
    """From the day on which each begins to fix."""
    return Payments(trade, value, claims.log_ratio(model, claims.pay), claims.first_fixing(), claims.pay)


def exchange_payments(model: CrossAssetModel, options: Exchanges) -> list[Payments]:
    """Both claims have a mean of 1, so the log of their ratio has a mean of half its variance, up or down."""
    pay, (moneyness, side) = options.first.pay, options.moneyness_and_side()
    ratios = [claims.log_ratio(model, pay) for claims in (options.first, options.second)]
    gate = (ratios[0] - ratios[1]).times(side)
    half = 0.5 * variance(model, gate)
    return [
        Payments(options.trade, amount, ratio, 0 * pay, pay, gate, side * (moneyness + sign * half))
        for amount, ratio, sign in zip(options.amounts.T, ratios, (1.0, -1.0), strict=True)
    ]


def swaption_payments(
    model: CrossAssetModel, trade: int, option: Swaption, problem: Problem, claims: Claims, value: Floats
) -> list[Payments]:
    """The claims that a European enters, once for each level of the short rate at which its swap changes sign.

    `model` is that of its currency alone.
    """
    assert isinstance(problem.gain, SwapGain)
    expiry, each = np.full(len(value), option.end), np.ones(len(value))
    is_low_exercised, edges, signs = exercise_edges(problem.gain, option.end, base_meshes(problem, [2])[0])
    ratio, last = claims.log_ratio(model, claims.pay), claims.pay if option.physical else expiry
    trades, amount = np.full(len(value), trade), option.quantity * value
    found = [Payments(trades, amount, ratio, 0 * last, last)] if is_low_exercised else []
    if (level := model.level("rates", option.currency)) < 0:
        return found
    gate = Affine.of(0.0 * each, expiry, (level, 1.0))
    mean = covariance(model, gate, ratio)
    return found + [
        Payments(trades, sign * amount, ratio, 0 * last, last, gate, mean - edge)
        for edge, sign in zip(edges, signs, strict=True)
    ]
