"""Where a group's units stand on one date, and the way back from there to their trades."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.netting.accounts import Accounts
from engine.netting.collateral import Collateral
from engine.netting.initial_margin import HORIZON_DAYS
from engine.netting.structure import NO_BREAK
from engine.numerics.arrays import Bools, Floats
from engine.paths.blocks import Block
from engine.valuers.portfolio import Valued


class Slopes(NamedTuple):
    """(units, paths) weights on a trade's discounted value now and at its period's start, and on the flows since."""

    now: Floats | None = None
    then: Floats | None = None
    arrears: Floats | None = None


class Attributed(NamedTuple):
    stop: int
    valuer: int
    sums: Floats  # (entries, scrambles)


class Moves(NamedTuple):
    """Over the margin period. Arrays are (units, paths)."""

    start: Floats  # V(L), undiscounted
    discounted: Floats  # D(t) V(t) - D(L) V(L), with the period's flows added back
    ten_day: Floats  # the same undiscounted, and scaled by the root of time


@dataclass(frozen=True)
class Moment:
    """Arrays are (units, paths) and discounted, unless they say otherwise."""

    accounts: Accounts
    block: Block
    now: Valued
    then: dict[int, Valued]  # by period in use
    paid: Floats  # the value of the flows after the date
    value: Floats  # with those left unpaid
    net: Floats  # less collateral, but not initial margin
    collateral: Collateral | None = None
    moves: Moves | None = None  # if there is initial margin, as are the next two
    initial: Floats | None = None  # (2, units, paths) RECEIVED and POSTED
    quantiles: Floats | None = None  # (2, units, paths) undiscounted, of the ten-day move

    @staticmethod
    def of(accounts: Accounts, block: Block, now: Valued, then: dict[int, Valued], balance: Floats) -> "Moment":
        """After the calls for variation margin, which update `balance` in place."""
        agreements, timeline = accounts.agreements, accounts.timeline
        paid = _unbroken(accounts, now.values, timeline.value_days[now.stop])
        if not then:
            return Moment(accounts, block, now, then, paid, paid, paid)
        since = timeline.since[agreements.period, now.stop]
        with_flows = value = paid
        if now.arrears is not None:
            with_flows = _unbroken(accounts, now.values + now.arrears, accounts.structure.to_pools(since))
            value = np.where(agreements.is_unpaid[:, None], with_flows, paid)
        collateral = Collateral(balance, np.zeros(value.shape), np.zeros(value.shape))
        start, discount = np.zeros(value.shape), np.ones(value.shape) if accounts.initial else None
        for period, earlier in then.items():
            units = np.flatnonzero(agreements.is_margined & (agreements.period == period))
            own = _unbroken(accounts, earlier.values, timeline.value_days[earlier.stop])
            agreements.call(units, int(timeline.since[period, now.stop]), own, earlier.cash, now.cash, collateral)
            if discount is not None:
                start[units], discount[units] = own[units], earlier.cash[0]
        moves = None
        if discount is not None:
            days, move = np.maximum(timeline.value_days[now.stop] - np.maximum(since, 0), 1), with_flows - start
            moves = Moves(start / discount, move, move / discount * np.sqrt(HORIZON_DAYS / days)[:, None])
        return Moment(accounts, block, now, then, paid, value, value - collateral.held, collateral, moves)

    def with_initial_margin(self, date: int) -> "Moment":
        if self.accounts.initial is None or self.moves is None:
            return self
        amounts, quantiles = self.accounts.initial.on_paths(date, self.moves.start)
        return replace(self, initial=amounts * self.discount, quantiles=quantiles)

    @property
    def discount(self) -> Floats:
        """(paths,)."""
        return self.now.cash[0]

    def value_at_start(self, period: int) -> Floats:
        """D(L) V(L), on the day L on which a period in use began."""
        earlier = self.then[period]
        return _unbroken(self.accounts, earlier.values, self.accounts.timeline.value_days[earlier.stop])

    def through_net(self, weights: Floats) -> Slopes:
        """Those of a figure that has `weights` on the net value. Each trade bears its part of the margin called."""
        if self.collateral is None:
            return Slopes(weights)
        arrears = None if self.now.arrears is None else weights * self.accounts.agreements.is_unpaid[:, None]
        return Slopes(weights, -weights * self.collateral.slope, arrears)

    def attribute(self, slopes: Slopes) -> list[Attributed]:
        accounts, timeline, stop = self.accounts, self.accounts.timeline, self.now.stop
        structure, period, found = accounts.structure, accounts.agreements.period, list[Attributed]()
        breaks = structure.break_days

        def by_pool(weights: Floats, counts: Bools) -> Floats:
            own = structure.to_pools(weights)
            return (own if counts.all() else own * counts[:, None]).reshape(-1, self.block.scrambles, self.block.points)

        if slopes.now is not None:
            weights, count = by_pool(slopes.now, breaks > timeline.value_days[stop]), len(self.now.attributions)
            if slopes.arrears is not None and self.now.arrears is not None:
                late = by_pool(slopes.arrears, breaks > structure.to_pools(timeline.since[period, stop]))
                found += [Attributed(stop, v, each(late)) for v, each in enumerate(self.now.late_attributions, count)]
                weights = weights + late * (breaks <= timeline.value_days[stop])[:, None, None]
            found += [Attributed(stop, v, each(weights)) for v, each in enumerate(self.now.attributions)]
        for number, earlier in self.then.items() if slopes.then is not None else ():
            assert slopes.then is not None
            counts = (breaks > timeline.value_days[earlier.stop]) & (structure.to_pools(period) == number)
            weights = by_pool(slopes.then, counts)
            found += [Attributed(earlier.stop, v, each(weights)) for v, each in enumerate(earlier.attributions)]
        return found


def _unbroken(accounts: Accounts, by_pool: Floats, days: np.ndarray) -> Floats:
    """(units, paths) sums of the pools whose break lies after a day, or after (pools,) days."""
    breaks = accounts.structure.break_days
    if (breaks < NO_BREAK).any():
        by_pool = by_pool * (breaks > days)[:, None]
    return accounts.structure.to_units(by_pool)
