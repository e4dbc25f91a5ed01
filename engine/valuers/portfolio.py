"""Netting sets valued together on the same paths."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from engine.market.curves import Curve
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Carry, Evolution, Scheme
from engine.paths.tape import Readings, TapeLayout
from engine.trades.cash_flows import currency_code
from engine.valuers.valuer import Paths, Surfaces, Valuer


@dataclass(frozen=True)
class BlockValues:
    discounted: Floats  # (dates, sets, paths) D(t) V(t)
    discount: Floats  # (dates, paths) D(t)
    in_the_money: list[list[Floats]]  # by date and valuer, its attribution to the paths on which a set's V > 0
    counts: Counter[str]
    observed: Floats | None = None  # (dates, rows, paths) the portfolio's watched quantities and the Gaussian state
    controls: dict[int, Floats] = field(default_factory=dict)  # by set, (2, 2, dates, scrambles) sums of its variate


@dataclass(frozen=True)
class Portfolio:
    sets: int
    valuers: Sequence[Valuer]
    log_discount: Readings
    layout: TapeLayout
    watched: Readings | None

    @staticmethod
    def of(
        scheme: Scheme, base_curve: Curve, sets: int, valuers: Sequence[Valuer], watched: Readings | None = None
    ) -> "Portfolio":
        model, days = scheme.model, scheme.date_days
        log_discount = model.log_bond(np.full(len(days), currency_code(model.base)), days, days)
        log_discount.constant[:] += base_curve.log(days)
        readings = [Readings.of(log_discount, np.arange(len(days)), len(days))]
        readings += [reading for valuer in valuers for reading in valuer.readings]
        return Portfolio(
            sets, valuers, readings[0], TapeLayout.of(readings + ([watched] if watched else []), days), watched
        )

    def simulate(
        self,
        scheme: Scheme,
        surfaces: Surfaces,
        block: Block,
        dates: range,
        carry: Carry | None,
        *,
        observe: bool = False,
    ) -> tuple[BlockValues, Carry]:
        """Values on consecutive `dates`, from the carry of the date before them, and the carry of their last."""
        evolution = Evolution(scheme, self.layout, block, max(dates.start - 1, 0), carry)
        paths = Paths(block, evolution.tape, dict(carry or {}), surfaces, Counter())
        discounted, discount = np.zeros((len(dates), self.sets, block.paths)), np.empty((len(dates), block.paths))
        in_the_money, observed = [], []
        for i, date in enumerate(dates):
            evolution.advance_to(date)
            paths.tape.read(self.log_discount, date, exponentiate=True, out=discount[i : i + 1])
            attributions = [valuer.value(date, paths, discounted[i]) for valuer in self.valuers]
            positive = (discounted[i] > 0.0).astype(np.float64).reshape(-1, block.scrambles, block.points)
            in_the_money.append([attribute(positive) for attribute in attributions])
            if observe and self.watched:
                observed.append(np.vstack([paths.tape.read(self.watched, date), evolution.gaussian_state]))
        values = BlockValues(discounted, discount, in_the_money, paths.counts, np.array(observed) if observe else None)
        return values, paths.carry | evolution.carry()

    def values_today(self, scheme: Scheme, surfaces: Surfaces, valuers: Sequence[Valuer], trades: int) -> Floats:
        """(trades,) values on the first date, on which all paths are alike, by some of the portfolio's valuers."""
        block, values = Block(0, 0, SCRAMBLES, 0, 1), np.zeros(trades)
        paths = Paths(block, Evolution(scheme, self.layout, block, 0, None).tape, {}, surfaces, Counter())
        for valuer in valuers:
            sums = valuer.value(0, paths, np.zeros((self.sets, SCRAMBLES)))(np.ones((self.sets, SCRAMBLES, 1)))
            values += valuer.trade_shares(valuer.tally(0, sums, np.ones(self.sets), None))[:, 0]
        return values
