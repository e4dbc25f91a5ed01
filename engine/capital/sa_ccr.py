"""Exposure at default (EAD) under SA-CCR, today and on simulated paths. A unit is a legal netting set."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.capital.add_ons import aged, entity_add_ons, hedging_set_add_ons
from engine.capital.positions import ASSET_CLASSES, SECTORS, SupervisoryPositions
from engine.numerics.arrays import Bools, Floats, Ints, distinct_rows, sum_by
from engine.numerics.jit import inlined, kernel

MULTIPLIER_FLOOR = 0.05
_LEAST_EXPONENT = -700.0  # exp of it is 0 for every purpose, and yet not subnormal


class Ead(NamedTuple):
    amount: Floats  # (units, paths)
    by_value: Floats  # (units, paths) its derivative by V - C
    by_add_on: Floats  # (2, units, paths) by the unmargined and the margined add-on, of which one is 0


@dataclass(frozen=True)
class SaCcr:
    """An axis of 2 holds the unmargined figure and then the margined one, which is 0 for an unmargined unit."""

    positions: SupervisoryPositions  # those alive today
    unit_of_trade: Ints  # (trades,)
    margin_days: Floats  # (units,) margin period of risk in business days, or 0 if unmargined
    uncalled: Floats  # (units,) threshold plus minimum transfer amount
    alpha: float
    last_days: Ints  # (units,) from which no position is left
    date_days: Ints  # (dates,)
    class_add_ons: Floats  # (2, dates, units, asset classes)
    shares: Floats  # (2, dates, trades) Euler shares of the add-ons

    @staticmethod
    def of(
        positions: SupervisoryPositions,
        unit_of_trade: Ints,
        margin_days: Floats,
        uncalled: Floats,
        date_days: Ints,
        alpha: float,
    ) -> "SaCcr":
        """`date_days` increase from 0, which is today."""
        if not len(date_days) or date_days[0] != 0:
            raise ValueError(f"date_days must start with today, day 0, got {date_days[:3]}")
        units, trades = len(margin_days), len(unit_of_trade)
        positions = alive = positions.of_rows(np.flatnonzero(positions.table["last"] > 0))
        unit = unit_of_trade[positions.table["trade"]]
        last_days = np.zeros(units, np.int64)
        np.maximum.at(last_days, unit, positions.table["last"])
        member, hedging_set = distinct_rows(unit, positions.table["hedging_set"])
        classes = len(ASSET_CLASSES)
        class_of_set = classes * unit[member] + positions.table["asset_class"][member]
        add_ons, shares = np.zeros((2, len(date_days), units, classes)), np.zeros((2, len(date_days), trades))
        for date, day in enumerate(date_days.tolist()):
            rows = np.flatnonzero(alive.table["last"] > day)
            alive, unit, hedging_set = alive.of_rows(rows), unit[rows], hedging_set[rows]
            now = aged(alive, day, margin_days[unit])
            for basis, weighted in enumerate(now.effective_notional * alive.table["factor"]):
                by_set, by_position = hedging_set_add_ons(weighted, now.bucket, hedging_set, len(member))
                if len(own := np.flatnonzero(alive.table["correlation"])):
                    entity, rho = hedging_set[own], alive.table["correlation"][own]
                    group = len(SECTORS) * class_of_set[entity] + alive.table["sector"][own]
                    by_position[own] = entity_add_ons(weighted[own], rho, entity, group)
                    by_set[entity] = sum_by(entity, by_position[own], len(member))[entity]
                add_ons[basis, date] = sum_by(class_of_set, by_set, classes * units).reshape(units, classes)
                shares[basis, date] = sum_by(alive.table["trade"], by_position, trades)
        return SaCcr(positions, unit_of_trade, margin_days, uncalled, alpha, last_days, date_days, add_ons, shares)

    def add_ons(self, date: int) -> Floats:
        """(2, units) aggregate add-ons."""
        return self.class_add_ons[:, date].sum(axis=-1)

    def on_paths(self, date: int, net: Floats, independent: Floats) -> Ead:
        """EAD = alpha (RC + multiplier add-on), and for a margined unit no more than it would be unmargined.

            RC = max(V - C, 0) unmargined, and max(V - C, TH + MTA - NICA, 0) margined
            multiplier = min(1, 0.05 + 0.95 exp((V - C) / (1.9 add-on)))

        Args:
            date: a place in `date_days`.
            net, independent: V - C and NICA, undiscounted and in base currency; they broadcast to (units, paths).
        """
        return self._ead(date, net, independent, self.margin_days > 0.0)

    def today(self, net: Floats, independent: Floats) -> dict[str, Floats]:
        """(units,) columns, from (units,) V - C and NICA. The intermediates are on the basis that gives `ead`."""
        units, given = np.arange(len(net)), (net[:, None], independent[:, None])
        ead, unmargined = self.on_paths(0, *given), self._ead(0, *given, np.zeros(len(net), bool))
        margined = ead.by_add_on[1, :, 0] > 0.0
        by_class = self.class_add_ons[margined.astype(int), 0, units].T
        add_on, least = by_class.sum(axis=0), np.where(margined, np.maximum(self.uncalled - independent, 0.0), 0.0)
        exponent = np.divide(net, 2.0 * (1.0 - MULTIPLIER_FLOOR) * add_on, out=np.zeros(len(net)), where=add_on > 0.0)
        multiplier = 1.0 + (1.0 - MULTIPLIER_FLOOR) * np.expm1(np.minimum(exponent, 0.0))
        return {
            "replacement_cost": np.where(self.last_days > 0, np.maximum(net, least), 0.0),
            **{f"add_on_{name}": own for name, own in zip(ASSET_CLASSES, by_class, strict=True)},
            "add_on": add_on,
            "multiplier": multiplier,
            "potential_future_exposure": multiplier * add_on,
            "ead_unmargined": unmargined.amount[:, 0],
            "ead": ead.amount[:, 0],
        }

    def positions_today(self) -> dict[str, NDArray[Any]]:
        """Columns with a row for each position. Those of a margined unit are margined, even if its cap binds."""
        table = self.positions.table
        margin_days = self.margin_days[self.unit_of_trade[table["trade"]]]
        now, own = aged(self.positions, 0, margin_days), ((margin_days > 0.0).astype(int), np.arange(len(table)))
        return {
            "trade": table["trade"].astype(np.int64),
            "asset_class": np.array(ASSET_CLASSES)[table["asset_class"]],
            "hedging_set": np.array(self.positions.hedging_sets, np.str_)[table["hedging_set"]],
            "bucket": now.bucket,
            "adjusted_notional": now.adjusted_notional,
            "delta": now.delta,
            "maturity_factor": now.maturity_factor[own],
            "effective_notional": now.effective_notional[own],
            "supervisory_factor": table["factor"].copy(),
        }

    def _ead(self, date: int, net: Floats, independent: Floats, margined: Bools) -> Ead:
        least = np.maximum(self.uncalled[:, None] - independent, 0.0, dtype=np.float64)
        shape = np.broadcast_shapes(np.shape(net), least.shape)
        ead, alive = Ead(np.zeros(shape), np.zeros(shape), np.zeros((2, *shape))), self.last_days > self.date_days[date]
        net = np.broadcast_to(np.asarray(net, np.float64), shape)
        _fill_ead(net, least, self.add_ons(date), alive, margined, float(self.alpha), *ead)
        return ead


@inlined
def _exposure(net: float, least: float, add_on: float) -> tuple[float, float, float]:
    """max(net, least) + multiplier add-on for `least` >= 0, and its derivatives by `net` and by the add-on."""
    if net >= 0.0:
        return max(net, least) + add_on, 1.0 if net >= least else 0.0, 1.0
    exponent = max(net / (2.0 * (1.0 - MULTIPLIER_FLOOR) * add_on), _LEAST_EXPONENT)
    decay = math.exp(exponent)
    multiplier = MULTIPLIER_FLOOR + (1.0 - MULTIPLIER_FLOOR) * decay
    return least + multiplier * add_on, 0.5 * decay, multiplier - (1.0 - MULTIPLIER_FLOOR) * exponent * decay


@kernel(writes="amount by_value by_add_on")
def _fill_ead(
    net: Floats,
    least: Floats,
    add_ons: Floats,
    alive: Bools,
    margined: Bools,
    alpha: float,
    amount: Floats,
    by_value: Floats,
    by_add_on: Floats,
) -> None:
    """Fill in an `Ead` of zeros. `least` is the margined floor on RC, of shape (units, paths) or (units, 1)."""
    units, paths = net.shape
    stride = 1 if least.shape[1] == paths else 0
    for unit in range(units):
        if not alive[unit]:
            continue
        for path in range(paths):
            basis, best = 0, _exposure(net[unit, path], 0.0, add_ons[0, unit])
            if margined[unit]:
                other = _exposure(net[unit, path], least[unit, path * stride], add_ons[1, unit])
                if other[0] <= best[0]:
                    basis, best = 1, other
            amount[unit, path] = alpha * best[0]
            by_value[unit, path] = alpha * best[1]
            by_add_on[basis, unit, path] = alpha * best[2]
