"""Gets the kernels compiled, or loaded from Numba's disk cache, ahead of a run."""

import numpy as np

from engine.market.curves import Curve, Market
from engine.measures.adjustments import CVA
from engine.measures.charges import ChargeTerms
from engine.models.cross_asset import Correlations, CrossAssetModel
from engine.models.factor import Factor
from engine.models.hull_white import HullWhite
from engine.netting.accounts import Accounts
from engine.netting.collateral import Agreements
from engine.netting.structure import NO_BREAK, Structure
from engine.netting.timeline import Timeline
from engine.numerics.jit import is_cached
from engine.paths.blocks import path_blocks
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import CashFlows, FloatingRate, currency_code, new_flows
from grid.running import slices
from grid.running.valuation import Holdings


def kernels_are_cached() -> bool:
    """A guess, for telling users of a wait, from some that every run needs."""
    return all(map(is_cached, ("engine.paths.sobol", "engine.valuers.ladder", "engine.measures.profiles")))


def load_kernels() -> None:
    """Take one coupon through every kind of call that a linear book makes."""
    days, curve = np.array([0, 10, 20]), Curve(np.array([365]), np.array([-0.01]))
    correlations = Correlations([("rates", "EUR")], np.eye(1))
    scheme = Scheme.of(CrossAssetModel("EUR", {"EUR": HullWhite(Factor.flat(0.0, 0.01))}, {}, correlations), days, days)
    coupon = new_flows(pay=[15], currency=currency_code("EUR"), notional=1.0, rate=0, fixing=5, start=5, end=15)
    flows, market = CashFlows(coupon, [FloatingRate("R", False)]), Market({"EUR": curve}, {"R": curve}, {"EUR": 1.0})
    first, none = np.zeros(1, np.int64), np.zeros(1)
    agreements = Agreements(none > 0.0, first, none, none, none, none, none, first, none > 0.0, first + 15)
    accounts = Accounts(
        Timeline.of(days, [], days), Structure(first, first, first + NO_BREAK), ["EUR"], agreements, None
    )
    held = Holdings(flows, [], first, 15, accounts, ChargeTerms({CVA: np.ones((1, 3))}, False, [], first, {}))
    valuation = slices.build(scheme, market, None, held, [])[0]
    values, _ = slices.simulate(scheme, valuation, {}, path_blocks(32, 1), range(3), [])
    tallies = slices.reduce(valuation, slices.Reduction(first, 0.5, []), range(3), None, values)[2]
    slices.allocate(valuation, tallies, 1)
