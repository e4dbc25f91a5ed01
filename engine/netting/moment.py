"""Where a group's units stand on one date, and the way back from there to their trades."""

from dataclasses import dataclass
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


@dataclass(frozen=True)
class Moment:
    """Arrays are (units, paths) and discounted, unless they say otherwise."""

    accounts: Accounts
    block: Block
    now: Valued
    then: dict[int, Valued]  # by period in use
    value: Floats  # with flows left unpaid, and before collateral
    net: Floats  # after collateral, but not initial margin
    collateral: Collateral | None
    start: Floats | None  # the value at the margin period's start, if there is initial margin; as is the next
    move: Floats | None  # since then, with the flows added back
    start_discount: Floats | None
    initial: Floats | None  # (2, units, paths) received and posted
    quantiles: Floats | None  # (2, units, paths) undiscounted, of the ten-day move

    @staticmethod
    def of(
        accounts: Accounts, block: Block, date: int | None, now: Valued, then: dict[int, Valued], balance: Floats
    ) -> "Moment":
        """`balance` is updated in place. Without a `date` no initial margin is called."""
        agreements, structure, timeline = accounts.agreements, accounts.structure, accounts.timeline
        value = paid = _unbroken(accounts, now.values, timeline.value_days[now.stop])
        if not then:
            return Moment(accounts, block, now, then, value, value, *[None] * 6)
        whole = paid
        if now.arrears is not None:
            since = structure.to_pools(timeline.since[agreements.period, now.stop])
            whole = _unbroken(accounts, now.values + now.arrears, since)
            value = np.where(agreements.is_unpaid[:, None], whole, paid)
        collateral = Collateral(balance, np.zeros(value.shape), np.zeros(value.shape))
        start, discount = (np.zeros(value.shape), np.ones(value.shape)) if accounts.initial else (None, None)
        for period, earlier in then.items():
            units = np.flatnonzero(agreements.is_margined & (agreements.period == period))
            own = _unbroken(accounts, earlier.values, timeline.value_days[earlier.stop])
            agreements.call(units, int(timeline.since[period, now.stop]), own, earlier.cash, now.cash, collateral)
            if start is not None and discount is not None:
                start[units], discount[units] = own[units], earlier.cash[0]
        move = initial = quantiles = None
        if accounts.initial and start is not None and discount is not None:
            move = whole - start
            if date is not None:
                amounts, quantiles = accounts.initial.on_paths(date, start / discount)
                initial = amounts * now.cash[0]
        net = value - collateral.held
        return Moment(accounts, block, now, then, value, net, collateral, start, move, discount, initial, quantiles)

    @property
    def discount(self) -> Floats:
        """(paths,)."""
        return self.now.cash[0]

    def ten_day_move(self) -> Floats:
        """Undiscounted, and scaled from the margin period by the root of time."""
        assert self.move is not None and self.start_discount is not None
        timeline, stop = self.accounts.timeline, self.now.stop
        days = timeline.value_days[stop] - np.maximum(timeline.since[self.accounts.agreements.period, stop], 0)
        return self.move / self.start_discount * np.sqrt(HORIZON_DAYS / np.maximum(days, 1))[:, None]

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
