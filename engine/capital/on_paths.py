"""SA-CCR on the paths, for KVA."""

from dataclasses import dataclass

import numpy as np

from engine.capital.positions import SupervisoryPositions
from engine.capital.sa_ccr import SaCcr
from engine.measures.integrands import Integrand
from engine.netting.initial_margin import RECEIVED
from engine.netting.moment import Attributed, Moment, Slopes
from engine.numerics.arrays import Floats, Ints


@dataclass(frozen=True)
class CapitalTerms:
    positions: SupervisoryPositions
    margin_days: Floats  # (units,) business days; 0 if unmargined
    uncalled: Floats  # (units,) threshold plus minimum transfer
    alpha: float
    on_paths: bool  # rather than for today alone

    def sa_ccr(self, unit_of_trade: Ints, date_days: Ints) -> SaCcr:
        days = date_days if self.on_paths else date_days[:1]
        return SaCcr.of(self.positions, unit_of_trade, self.margin_days, self.uncalled, days, self.alpha)


@dataclass(frozen=True)
class Capital:
    """Exposure at default is homogeneous in the net value and the add-on, so Euler's rule shares it among trades.

    For the add-on's part it keeps a tally as a valuer does, under the number `valuer`.
    """

    sa_ccr: SaCcr
    unit_of_trade: Ints
    pool_of_trade: Ints
    valuer: int

    def integrand(self, date: int, moment: Moment, factor: Floats | None) -> tuple[Integrand, list[Attributed]]:
        """Of D(t) EAD(t), and the add-ons' part in it times the (units, paths) `factor`."""
        discount, scrambles = moment.discount, moment.block.scrambles
        net, independent, uncovered = _same_day(moment)
        ead = self.sa_ccr.on_paths(date, net, independent)
        weights = ead.by_add_on * (discount if factor is None else discount * factor)
        sums = weights.reshape(2 * len(ead.amount), scrambles, -1).sum(axis=2)
        return Integrand(ead.amount * discount, Slopes(ead.by_value * uncovered)), [Attributed(date, self.valuer, sums)]

    def tally(self, date: int, sums: Floats, set_weights: Floats, tally: Floats | None) -> Floats:
        by_trade = sums.reshape(2, -1, sums.shape[1])[:, self.unit_of_trade] * self.sa_ccr.shares[:, date, :, None]
        added = set_weights[self.pool_of_trade, None] * by_trade.sum(axis=0)
        return added if tally is None else np.add(tally, added, out=tally)

    def trade_shares(self, tally: Floats) -> Floats:
        return tally


def figures_today(sa_ccr: SaCcr, moment: Moment) -> dict[str, Floats]:
    """(sets,) sums over the units, with the multiplier that those imply."""
    (net, independent), value = (each[:, 0] for each in _same_day(moment)[:2]), moment.value[:, 0]
    by_unit = {"npv": value, "collateral": value - net} | sa_ccr.today(net, independent)
    sums = {name: moment.accounts.structure.to_sets(each) for name, each in by_unit.items()}
    add_on = sums["add_on"]
    sums["multiplier"] = np.divide(
        sums["potential_future_exposure"], add_on, out=np.ones(len(add_on)), where=add_on > 0.0
    )
    return sums


def _same_day(moment: Moment) -> tuple[Floats, Floats, Floats]:
    """(units, paths) V - C and NICA, undiscounted, and the share of V that variation margin leaves uncovered.

    After today, C is what the day's own value calls for, since the add-on is what covers the margin period. Initial
    margin that is received counts in both C and NICA.
    """
    agreements, value = moment.accounts.agreements, moment.paid / moment.discount
    received = 0.0 if moment.initial is None else moment.initial[RECEIVED] / moment.discount
    independent = np.broadcast_to(agreements.independent_amount[:, None] + received, value.shape)
    if moment.collateral is None:
        return value, independent, np.ones(1)
    if moment.now.stop == 0:
        return moment.net - received, independent, 1.0 - moment.collateral.slope
    called = agreements.called_at_once(value)
    covered = np.divide(called, value, out=np.zeros(value.shape), where=value != 0.0)
    return value - called - independent, independent, 1.0 - covered
