"""Other dynamics for the paths on which PFE is measured."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.commodities.model import COMMODITY
from engine.commodities.rotation import joined
from engine.models.assembly import assemble
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import Correlations, CrossAssetModel, Driver
from engine.models.factor import Factor, decay_integral
from engine.models.heston import Heston
from engine.models.hull_white import HullWhite
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.paths.evolution import Scheme
from engine.paths.tape import Shifts


class Dynamics(NamedTuple):
    """For the SLV-LMM and a commodity, the drift is that of its first Brownian motion and the volatility a multiple."""

    drift: float  # added to the pricing model's
    volatility: float | None


@dataclass(frozen=True)
class RealWorld:
    rates: Mapping[str, Dynamics]
    fx: Mapping[str, Dynamics]  # by currency or asset
    correlations: Mapping[tuple[Driver, Driver], float]  # in the place of the pricing model's
    commodities: Mapping[str, Dynamics]
    asked: Correlations  # the market's, with one driver for each commodity

    def model(self, pricing: CrossAssetModel) -> CrossAssetModel:
        rates, fx = dict(pricing.rates), dict(pricing.fx)
        for name, (_, volatility) in self.rates.items():
            if volatility is not None and isinstance(own := rates[name], HullWhite):
                rates[name] = HullWhite(Factor.flat(own.factor.reversion, volatility))
            elif volatility is not None and isinstance(lmm := rates[name], SlvLmm):
                rates[name] = replace(lmm, loadings=volatility * lmm.loadings)
        for name, (_, volatility) in self.fx.items():
            if volatility is not None and isinstance(heston := fx[name], Heston):
                fx[name] = replace(heston, theta=volatility**2)
            elif volatility is not None:
                fx[name] = BlackScholes(Factor.flat(0.0, volatility))
        commodities = dict(pricing.commodities)
        for name, (_, scale) in self.commodities.items():
            commodities[name] = replace(commodities[name], volatility=(scale or 1.0) * commodities[name].volatility)
        correlations, asked = pricing.correlations, self.asked
        for pair, value in self.correlations.items():
            correlations, asked = correlations.with_entry(*pair, value), asked.with_entry(*pair, value)
        return joined(assemble(pricing.base, rates, fx, correlations), commodities, asked)

    def widened(self, pricing: CrossAssetModel) -> CrossAssetModel:
        """The same model, with its bond expansions exact on these paths too."""
        rates = dict(pricing.rates)
        for name, (drift, volatility) in self.rates.items():
            if isinstance(own := rates[name], HullWhite):
                rates[name] = replace(own, other_paths=(drift, volatility or 0.0))
        return replace(pricing, rates=rates)

    def paths(self, pricing: Scheme) -> tuple[Scheme, Shifts]:
        """A short rate's drift m adds m G(t) to its level u, and the integral of that to U. An FX rate's adds m t to
        its log, which also trades the pricing model's convexity for its own."""
        model, days = self.model(pricing.model), np.arange(pricing.step_days[-1] + 1)
        years, drift, tilts = days / DAYS_PER_YEAR, np.zeros((model.variables, len(days))), np.zeros(len(model.factors))
        for name, (size, _) in self.rates.items():
            level = model.level("rates", name)
            if isinstance(own := model.rates[name], HullWhite):
                drift[level] = size * decay_integral(own.factor.reversion, years)
                drift[level + 1] = _integral(drift[level])
            else:
                tilts[level // 2] = size
        for name, (size, _) in self.fx.items():
            convexities = [each.log_price(name, days).constant for each in (model, pricing.model)]
            drift[model.level("fx", name)] = size * years + convexities[0] - convexities[1]
        for name, (size, _) in self.commodities.items():
            tilts[model.level(COMMODITY, name) // 2] = size
        scheme = Scheme.of(model, pricing.date_days, pricing.step_days, tilts)
        return scheme, Shifts(drift, np.zeros(model.variables))


def _integral(daily: Floats) -> Floats:
    return (np.cumsum(daily) - 0.5 * daily) / DAYS_PER_YEAR
