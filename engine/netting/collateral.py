"""Variation margin and independent amounts."""

from dataclasses import dataclass

import numpy as np

from engine.netting.timeline import Timeline
from engine.numerics.arrays import Bools, Floats, Ints
from engine.numerics.jit import kernel

_CALLED, _FROZEN, _RETURNED = range(3)


@dataclass(frozen=True)
class Agreements:
    """Arrays are (units,), and amounts are in base currency. A side that never posts has an infinite threshold."""

    is_margined: Bools
    period: Ints  # of the timeline
    threshold: Floats
    own_threshold: Floats
    minimum_transfer: Floats
    independent_amount: Floats
    opening: Floats  # the variation margin held today, or NaN
    currency: Ints  # among the portfolio's
    is_unpaid: Bools  # flows stop during the margin period
    maturity: Ints

    def is_running(self, timeline: Timeline) -> Bools:
        """(units, dates) whether the date's margin period began before maturity."""
        return np.maximum(timeline.since[:, timeline.reported], 0)[self.period] < self.maturity[:, None]

    def called_at_once(self, value: Floats) -> Floats:
        """The (units, paths) variation margin that undiscounted values call for."""
        return np.maximum(value - self.threshold[:, None], 0.0) - np.maximum(-value - self.own_threshold[:, None], 0.0)

    def call(self, units: Ints, since: int, value: Floats, then: Floats, now: Floats, out: "Collateral") -> None:
        """What `units` hold at the end t of a period that began on day L = `since`. With v = V(L),

            called = max(v - threshold, 0) - max(-v - own_threshold, 0)

        replaces the balance unless the two differ by less than the minimum transfer. All goes back once L has
        reached maturity.

        Args:
            value: (units of the group, paths) D(L) V(L).
            then, now: (currencies, paths) discounted prices of cash on L and on t, of which the first is D.
        """
        frozen = (since < 0) & ~np.isnan(self.opening[units])
        state = np.where(max(since, 0) >= self.maturity[units], _RETURNED, _CALLED)
        terms = self.threshold, self.own_threshold, self.minimum_transfer, self.independent_amount
        by_unit = np.column_stack([each[units] for each in terms])
        state[frozen] = _FROZEN
        _call(units, state, self.currency[units], by_unit, value, then, now, out.balance, out.held, out.slope)


@dataclass(frozen=True)
class Collateral:
    """Arrays are (units, paths)."""

    balance: Floats  # of variation margin, in the collateral currency at today's spot; NaN before the first call
    held: Floats  # D(t) C(t)
    slope: Floats  # the discounted margin that was called for, over D(L) V(L)


@kernel(writes="balance held slope")
def _call(
    units: Ints,
    state: Ints,
    currency: Ints,
    terms: Floats,
    value: Floats,
    then: Floats,
    now: Floats,
    balance: Floats,
    held: Floats,
    slope: Floats,
) -> None:
    for k in range(len(units)):
        u, cash_then, cash_now = units[k], then[currency[k]], now[currency[k]]
        theirs, ours, least, independent = terms[k, 0], terms[k, 1], terms[k, 2], terms[k, 3]
        if state[k] == _RETURNED:
            balance[u] = 0.0
            continue
        if state[k] == _CALLED:
            for p in range(value.shape[1]):
                x, d = value[u, p], then[0, p]
                called = max(x - theirs * d, 0.0) - max(-x - ours * d, 0.0)
                stays = abs(called - balance[u, p] * cash_then[p]) < least * d
                balance[u, p] = balance[u, p] if stays else called / cash_then[p]
                slope[u, p] = called / x * cash_now[p] / cash_then[p] if x != 0.0 else 0.0
                # Written so that a call on the day itself leaves exactly nothing.
                kept = balance[u, p] * cash_now[p] if stays else called * (cash_now[p] / cash_then[p])
                held[u, p] = kept + independent * now[0, p]
        else:
            for p in range(value.shape[1]):
                held[u, p] = balance[u, p] * cash_now[p] + independent * now[0, p]
