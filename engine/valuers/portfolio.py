"""Netting sets valued together on the same paths."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.market.curves import Curve
from engine.numerics.arrays import Floats
from engine.paths.blocks import Block
from engine.paths.evolution import Carry, Evolution, Scheme
from engine.paths.tape import Readings, TapeLayout
from engine.trades.cash_flows import currency_code
from engine.valuers.valuer import Valuer


@dataclass(frozen=True)
class BlockValues:
    discounted: Floats  # (dates, sets, paths) D(t) V(t)
    discount: Floats  # (dates, paths) D(t)
    in_the_money: list[list[Floats]]  # by date and valuer, its attribution to the paths on which a set's V > 0


@dataclass(frozen=True)
class Portfolio:
    sets: int
    valuers: Sequence[Valuer]
    log_discount: Readings
    layout: TapeLayout

    @staticmethod
    def of(scheme: Scheme, base_curve: Curve, sets: int, valuers: Sequence[Valuer]) -> "Portfolio":
        model, days = scheme.model, scheme.date_days
        log_discount = model.log_bond(np.full(len(days), currency_code(model.base)), days, days)
        log_discount.constant[:] += base_curve.log(days)
        readings = [Readings.of(log_discount, np.arange(len(days)), len(days))]
        readings += [reading for valuer in valuers for reading in valuer.readings]
        return Portfolio(sets, valuers, readings[0], TapeLayout.of(readings, days, model.variables))

    def simulate(self, scheme: Scheme, block: Block, dates: range, carry: Carry | None) -> tuple[BlockValues, Carry]:
        """Values on consecutive `dates`, from the carry of the date before them, and the carry of their last."""
        evolution = Evolution(scheme, self.layout, block, max(dates.start - 1, 0), carry)
        carry = dict(carry or {})
        values = BlockValues(np.zeros((len(dates), self.sets, block.paths)), np.empty((len(dates), block.paths)), [])
        for i, date in enumerate(dates):
            evolution.advance_to(date)
            evolution.tape.read(self.log_discount, date, exponentiate=True, out=values.discount[i : i + 1])
            attributions = [valuer.value(date, evolution.tape, carry, values.discounted[i]) for valuer in self.valuers]
            positive = (values.discounted[i] > 0.0).astype(np.float64).reshape(-1, block.scrambles, block.points)
            values.in_the_money.append([attribute(positive) for attribute in attributions])
        return values, carry | evolution.carry()
