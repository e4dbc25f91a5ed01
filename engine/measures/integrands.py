"""What each adjustment charges on the paths of one date, and how that depends on the trades."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.measures.adjustments import COLVA, CVA, DVA, FBA, FCA, KVA, MVA
from engine.netting.initial_margin import POSTED, RECEIVED, ROUNDING
from engine.netting.moment import Moment, Slopes
from engine.numerics.arrays import Floats


class Integrand(NamedTuple):
    amount: Floats  # (units, paths) discounted
    slopes: Slopes


def _positive_part(moment: Moment, sign: float, less: Floats | None) -> Integrand:
    excess = moment.net if sign > 0.0 else -moment.net
    amount = np.maximum(excess if less is None else excess - less, 0.0)
    return Integrand(amount, moment.through_net(np.multiply(amount > 0.0, sign)))


def _gain(moment: Moment) -> Integrand:
    return _positive_part(moment, 1.0, None if moment.initial is None else moment.initial[RECEIVED])


def _loss(moment: Moment) -> Integrand:
    return _positive_part(moment, -1.0, None if moment.initial is None else moment.initial[POSTED])


def _borrowed(moment: Moment) -> Integrand:
    """Initial margin is segregated, and so funds nothing."""
    return _positive_part(moment, 1.0, None)


def _lent(moment: Moment) -> Integrand:
    return _positive_part(moment, -1.0, None)


def _held(moment: Moment) -> Integrand:
    if moment.collateral is None:
        return Integrand(np.zeros(moment.net.shape), Slopes())
    return Integrand(moment.collateral.held, Slopes(then=moment.collateral.slope))


def _posted(moment: Moment) -> Integrand:
    """A trade's part in a dynamic margin is its move's regression on its unit's. A given amount is no trade's."""
    if moment.initial is None or moment.moves is None or moment.accounts.initial is None:
        return Integrand(np.zeros(moment.net.shape), Slopes())
    posted, move = moment.initial[POSTED], moment.moves.discounted
    squares = (move * move).sum(axis=1)
    is_shared = moment.accounts.initial.is_dynamic[POSTED] & (squares > ROUNDING**2 * move.shape[1])
    weights = move * np.divide(posted.sum(axis=1), squares, out=np.zeros(len(move)), where=is_shared)[:, None]
    return Integrand(posted, Slopes(weights, -weights, weights))


# KVA's is that under effective EPE, where it serves for the trades' shares alone.
INTEGRANDS: dict[str, Callable[[Moment], Integrand]] = {
    CVA: _gain,
    DVA: _loss,
    FCA: _borrowed,
    FBA: _lent,
    COLVA: _held,
    MVA: _posted,
    KVA: _gain,
}
