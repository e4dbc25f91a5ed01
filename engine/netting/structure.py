"""Which trades net against which."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import Bools, Floats, Ints, distinct_rows, offsets

NO_BREAK = np.iinfo(np.int32).max


@dataclass(frozen=True)
class Structure:
    """A unit is what nets in law: a netting set, or each trade of one that has no agreement. A pool holds a unit's
    trades with the same break date. Valuers take pools for their sets. Every set has a unit, and every unit a pool.
    """

    unit_of_pool: Ints  # increasing, as is the next
    set_of_unit: Ints
    break_days: Ints  # (pools,)

    @staticmethod
    def of(set_of_trade: Ints, nets: Bools, break_days: Ints) -> tuple["Structure", Ints]:
        """From (sets,) `nets` and (trades,) break days. Also returns each trade's pool."""
        trades, empty = len(set_of_trade), np.setdiff1d(np.arange(len(nets)), set_of_trade)
        sets, breaks = np.append(set_of_trade, empty), np.append(break_days, np.full(len(empty), NO_BREAK))
        alone = np.where(nets[sets], 0, np.arange(len(sets)))
        (units, unit), (pools, pool) = distinct_rows(sets, alone), distinct_rows(sets, alone, breaks)
        return Structure(unit[pools], sets[units], breaks[pools]), pool[:trades]

    @property
    def pools(self) -> int:
        return len(self.unit_of_pool)

    @property
    def sets(self) -> int:
        return int(self.set_of_unit[-1]) + 1

    @property
    def set_of_pool(self) -> Ints:
        return self.set_of_unit[self.unit_of_pool]

    def of_sets(self, sets: range) -> tuple["Structure", int]:
        """Renumbered from 0, and the first of their pools."""
        units = slice(*np.searchsorted(self.set_of_unit, [sets.start, sets.stop]))
        pools = slice(*np.searchsorted(self.unit_of_pool, [units.start, units.stop]))
        own = self.unit_of_pool[pools] - units.start, self.set_of_unit[units] - sets.start, self.break_days[pools]
        return Structure(*own), int(pools.start)

    def only(self, kept: Bools) -> tuple["Structure", Bools]:
        """The (sets,) `kept`, renumbered from 0, and which pools are theirs."""
        units, pools = kept[self.set_of_unit], kept[self.set_of_pool]
        unit, number = np.cumsum(units) - 1, np.cumsum(kept) - 1
        return Structure(unit[self.unit_of_pool[pools]], number[self.set_of_unit[units]], self.break_days[pools]), pools

    def to_units(self, by_pool: Floats) -> Floats:
        return _summed(by_pool, self.unit_of_pool)

    def to_sets(self, by_unit: Floats) -> Floats:
        return _summed(by_unit, self.set_of_unit)

    def to_pools(self, by_unit: np.ndarray) -> np.ndarray:
        """Each pool gets its unit's row."""
        return by_unit if len(by_unit) == self.pools else by_unit[self.unit_of_pool]


def _summed(rows: Floats, owners: Ints) -> Floats:
    count = int(owners[-1]) + 1
    return rows if count == len(rows) else np.add.reduceat(rows, offsets(owners, count)[:-1])
