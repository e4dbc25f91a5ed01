"""The derivatives of each adjustment's integrand on one date, by the values of trades and by the prices of cash."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from engine.measures.adjustments import COLVA, CVA, DVA, FBA, FCA, MVA
from engine.netting.initial_margin import POSTED, RECEIVED, ROUNDING
from engine.netting.moment import Moment, Slopes
from engine.numerics.arrays import Floats, Ints

_POSITIVE_PARTS = {CVA: (1.0, RECEIVED), DVA: (-1.0, POSTED), FCA: (1.0, None), FBA: (-1.0, None)}


class OnCash(NamedTuple):
    """The derivative by the log of a discount factor to a stop."""

    stop: int
    currency: Ints  # (units,) among those of the accounts
    amount: Floats  # (units, paths)


def derivatives(name: str, moment: Moment, factor: Floats | None) -> tuple[Slopes, list[OnCash]]:
    """Of the integrand times the (units, paths) `factor`. Minimum transfers and modelled margin are not counted."""
    scale = 1.0 if factor is None else factor
    base, on_cash = 0 * moment.accounts.agreements.currency, []
    if name == MVA:
        return Slopes(), [] if moment.initial is None else [
            OnCash(moment.now.stop, base, scale * moment.initial[POSTED])
        ]
    if name == COLVA:
        on_value = None
        on_held: Floats = scale * np.ones(moment.net.shape)
    else:
        sign, side = _POSITIVE_PARTS[name]
        initial = None if side is None or moment.initial is None else moment.initial[side]
        excess = moment.net if sign > 0.0 else -moment.net
        on_value = _step(excess if initial is None else excess - initial, sign)
        on_value = on_value if factor is None else on_value * factor
        if initial is not None:
            on_cash.append(OnCash(moment.now.stop, base, -sign * on_value * initial))
        if moment.collateral is None:
            return Slopes(on_value), on_cash
        on_held = -on_value
    if moment.collateral is None:
        return Slopes(), []
    slope: Floats = np.zeros(moment.net.shape)
    on_cash += [each._replace(amount=each.amount * on_held) for each in _of_collateral(moment, slope)]
    is_unpaid = moment.accounts.agreements.is_unpaid[:, None]
    arrears = None if on_value is None or moment.now.arrears is None else on_value * is_unpaid
    return Slopes(on_value, on_held * slope, arrears), on_cash


def _step(excess: Floats, height: float) -> Floats:
    """The slope of max(excess, 0). On the kink, where a trade at par stands today, it is the mean of both sides'."""
    return np.clip(excess * (0.5 / ROUNDING) + 0.5, 0.0, 1.0) * height


def _of_collateral(moment: Moment, slope: Floats) -> Iterator[OnCash]:
    """With x = D(L) V(L), and cash c in the collateral's currency, what is held is

        called(x, D(L)) c(t) / c(L) + independent D(t),

    where `called` is homogeneous of degree 1. Its derivative by x is written to the (units, paths) `slope`.
    """
    assert moment.collateral
    terms, now, timeline = moment.accounts.agreements, moment.now, moment.accounts.timeline
    since, base = timeline.since[terms.period, now.stop], 0 * terms.currency
    is_frozen = (since < 0) & ~np.isnan(terms.opening)
    is_called = terms.is_margined & ~is_frozen & (np.maximum(since, 0) < terms.maturity)
    independent = ((is_called | is_frozen) * terms.independent_amount)[:, None] * now.cash[0]
    variation = moment.collateral.held - independent
    yield OnCash(now.stop, base, independent)
    yield OnCash(now.stop, terms.currency, variation)
    for period, then in moment.then.items():
        own, x, discount = (is_called & (terms.period == period))[:, None], moment.value_at_start(period), then.cash[0]
        beyond = _step(x - terms.threshold[:, None] * discount, 1.0)
        beyond += _step(-x - terms.own_threshold[:, None] * discount, 1.0)
        beyond *= own * (now.cash / then.cash)[terms.currency]
        slope += beyond
        yield OnCash(then.stop, terms.currency, -variation * own)
        yield OnCash(then.stop, base, variation * own - beyond * x)
