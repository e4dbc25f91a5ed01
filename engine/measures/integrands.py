"""What each adjustment charges on the paths of one date, and how that depends on the trades."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from engine.measures.adjustments import COLVA, CVA, DVA, FBA, FCA, KVA, MVA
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
    return _positive_part(moment, 1.0, None if moment.initial is None else moment.initial[0])


def _loss(moment: Moment) -> Integrand:
    return _positive_part(moment, -1.0, None if moment.initial is None else moment.initial[1])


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
    """A trade's part is its move's regression on its unit's."""
    if moment.initial is None or moment.move is None:
        return Integrand(np.zeros(moment.net.shape), Slopes())
    posted, move = moment.initial[1], moment.move
    squares = (move * move).sum(axis=1)
    weights = move * np.divide(posted.sum(axis=1), squares, out=np.zeros(len(move)), where=squares > 0.0)[:, None]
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
