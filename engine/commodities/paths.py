"""One commodity on a block of paths: what each step must record, and the state that it carries."""

from collections.abc import Mapping
from itertools import pairwise

import numpy as np

from engine.commodities.convexity import rate_correlations
from engine.commodities.model import COMMODITY
from engine.commodities.step import MOVES, VARIANCE_RECORD, advance_piece, market_model_drifts
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import CrossAssetModel
from engine.models.heston import Heston
from engine.models.hull_white import HullWhite
from engine.models.slv_lmm import SlvLmm
from engine.models.tenor_bonds import MATURITY_BITS, MODEL_BITS, Variable
from engine.numerics.arrays import Floats, Ints
from engine.paths.lmm_paths import LmmPaths
from engine.paths.tape import TapeLayout


class CommodityPaths:
    """`state` holds z, and then X - 1 of each contract up to the last that is read.

    The contracts move at the end of each step and on each expiry. A day between is reached from the last of those.
    """

    def __init__(
        self, model: CrossAssetModel, name: str, layout: TapeLayout, paths: int, lmms: Mapping[str, LmmPaths]
    ) -> None:
        self._commodity = commodity = model.commodities[name]
        self.currency = currency = commodity.currency
        self.variables = [model.level(kind, name) for kind in commodity.drivers]
        own = layout.variable >> MODEL_BITS == model.level(COMMODITY, name) + 1
        self._day, self._slot = layout.day[own], layout.slot[own]
        kind, contract = np.divmod(layout.variable[own] % (1 << MODEL_BITS), 1 << MATURITY_BITS)
        self._contract = np.where(kind == Variable.VARIANCE, VARIANCE_RECORD, contract)
        self.last_read, contracts = int(self._day.max(initial=0)), int(self._contract.max(initial=0)) + 1
        self._expiries = commodity.expiries[:contracts]
        self._rates, self._with_rates = model.rates[currency], rate_correlations(model, name)
        self._fx, self._fx_variance = model.fx.get(currency), model.level("variance", currency)
        factors = commodity.drivers[: commodity.factors]
        self._with_fx = np.array([model.correlations.between((kind, name), ("fx", currency)) for kind in factors])
        self.state: Floats = np.zeros((1 + contracts, paths))
        self.state[0] = 1.0
        self._lmm = lmms.get(currency) if self._with_rates.any() and self.last_read else None
        if self._lmm:
            self._lmm.follow(self.last_read, int(self._expiries[-1]))

    def advance(self, first_day: int, first: Floats, slots: Ints, memory: Floats) -> None:
        """Over a step that the other models have taken.

        Args:
            first: (variables, paths) the Gaussian state on its first day.
            slots: (days after that, variables) rows of `memory`.
        """
        commodity, last_day = self._commodity, min(first_day + len(slots), int(self._expiries[-1]))
        inside = self._expiries[(self._expiries > first_day) & (self._expiries < last_day)]
        clock, last = np.zeros((MOVES + commodity.factors, memory.shape[1])), first[self.variables]
        clock[0], moving = self.state[0], self._lmm.bond_scales if self._lmm else None
        for start, stop in pairwise([first_day, *inside.tolist(), last_day]):
            running, own = int(commodity.nearby(np.array(stop))), slots[start - first_day : stop - first_day]
            bounds = np.searchsorted(self._day, np.arange(start + 1, stop + 2))
            records, alive = slice(bounds[0], bounds[-1]), slice(running, len(self._expiries))
            contract, loadings = self._contract[records], commodity.loadings[running, alive]
            advance_piece(
                float(commodity.variance_reversion),
                float(commodity.vol_of_variance),
                loadings,
                commodity.skews[alive],
                own[:, self.variables],
                *self._fx_variances(start, own),
                self._with_fx,
                self._drifts(0.5 * (start + stop), loadings, self._expiries[alive], moving),
                bounds - bounds[0],
                np.where(contract == VARIANCE_RECORD, contract, contract - running),
                self._slot[records],
                clock,
                last,
                self.state[1 + running :],
                memory,
            )
        self.state[0] = clock[0]

    def _fx_variances(self, start: int, slots: Ints) -> tuple[Ints, Floats]:
        none = np.full(len(slots), -1)
        if isinstance(self._fx, Heston):
            return slots[:, self._fx_variance], np.full(len(slots), float(self._fx.v0))
        if isinstance(self._fx, BlackScholes):
            return none, self._fx.factor.volatility_after(start + np.arange(len(slots))) ** 2
        return none, np.zeros(len(slots))

    def _drifts(self, day: float, loadings: Floats, expiries: Ints, moving: Floats | None) -> Floats:
        """(n, paths or 1) less each contract's covariance with the log of its own bond, over sqrt(z) phi."""
        rates, along = self._rates, (loadings[:, :, None] * self._with_rates).sum(axis=1)
        if isinstance(rates, HullWhite):
            return along * (rates.duration(np.array(day), expiries) * rates.factor.volatility_after(int(day)))[:, None]
        if moving is None:
            return np.zeros((len(expiries), 1))
        assert isinstance(rates, SlvLmm)
        i = int(np.searchsorted(rates.tenor_days, day, side="right")) - 1
        drifts = np.empty((len(along), moving.shape[1]))
        tenor = rates.tenor_days[i : i + len(moving) + 1]
        spans = np.column_stack([np.maximum(tenor[:-1], day), tenor[1:], 1.0 / np.diff(tenor)])
        market_model_drifts(moving, rates.loadings[i, i:], spans, 1.0 * expiries, along, drifts)
        return drifts
