"""Pools of trades valued together on the same paths."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market.curves import Curve
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Evolution, Scheme
from engine.paths.tape import Readings, TapeLayout
from engine.trades.cash_flows import currency_code
from engine.valuers.notes import Notes
from engine.valuers.surface_options import SurfaceOptions
from engine.valuers.valuer import Attribution, Paths, Surfaces, Valuer


class Valued(NamedTuple):
    stop: int  # among the scheme's dates
    cash: Floats  # (currencies, paths) D(t) S(t) / S(0); the first is D(t)
    values: Floats  # (pools, paths) D(t) V(t)
    attributions: list[Attribution]
    arrears: Floats | None  # (pools, paths) the flows of the margin period, each discounted from its day
    late_attributions: list[Attribution]


@dataclass(frozen=True)
class Portfolio:
    pools: int
    valuers: Sequence[Valuer]
    late_valuers: Sequence[Valuer]  # of arrears
    log_cash: Readings
    layout: TapeLayout
    watched: Readings | None

    @staticmethod
    def of(
        scheme: Scheme,
        curves: Mapping[str, Curve],
        pools: int,
        valuers: Sequence[Valuer],
        late_valuers: Sequence[Valuer] = (),
        watched: Readings | None = None,
    ) -> "Portfolio":
        """`curves` discount the base currency, and then any others that collateral is held in."""
        dates = len(scheme.date_days)
        days, codes = np.repeat(scheme.date_days, len(curves)), np.tile([*map(currency_code, curves)], dates)
        log_cash = scheme.model.log_bond(codes, days, days)
        log_cash.constant[:] += np.column_stack([curve.log(scheme.date_days) for curve in curves.values()]).ravel()
        readings = [Readings.of(log_cash, np.repeat(np.arange(dates), len(curves)), dates)]
        readings += [reading for valuer in (*valuers, *late_valuers) for reading in valuer.readings]
        layout = TapeLayout.of(readings + ([watched] if watched else []), scheme.reached_days)
        return Portfolio(pools, valuers, late_valuers, readings[0], layout, watched)

    def value(self, stop: int, paths: Paths, *, with_arrears: bool) -> Valued:
        """Each stop must be valued or passed by, in order."""
        values = np.zeros((self.pools, paths.block.paths))
        attributions = [valuer.value(stop, paths, values) for valuer in self.valuers]
        arrears = np.zeros(values.shape) if with_arrears and self.late_valuers else None
        late = [] if arrears is None else [valuer.value(stop, paths, arrears) for valuer in self.late_valuers]
        return Valued(
            stop, paths.tape.read(self.log_cash, stop, exponentiate=True), values, attributions, arrears, late
        )

    def pass_by(self, stop: int, paths: Paths) -> None:
        for valuer in self.valuers:
            if isinstance(valuer, SurfaceOptions | Notes):
                valuer.follow(stop, paths)

    def values_today(self, scheme: Scheme, surfaces: Surfaces, valuers: Sequence[Valuer], trades: int) -> Floats:
        """(trades,) values on the first date, on which all paths are alike, by some of the portfolio's valuers."""
        block, values = Block(0, 0, SCRAMBLES, 0, 1), np.zeros(trades)
        paths = Paths(block, Evolution(scheme, self.layout, block, 0, None).tape, {}, surfaces, Counter())
        for valuer in valuers:
            sums = valuer.value(0, paths, np.zeros((self.pools, SCRAMBLES)))(np.ones((self.pools, SCRAMBLES, 1)))
            values += valuer.trade_shares(valuer.tally(0, sums, np.ones(self.pools), None))[:, 0]
        return values
