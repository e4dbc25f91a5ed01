"""`type = "black_scholes"`."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from engine.calibration.fx_term_structure import fit_black_scholes
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import Correlations
from engine.models.factor import Factor
from engine.models.rates import RatesModel
from engine.numerics.arrays import Ints
from grid.conventions.days import day_of
from grid.faults import Refusal
from grid.inputs.quotes import Quote
from grid.market.curves import NoCurve
from grid.models.recipe import Context, Fit, Given, ModelSettings, Recipe, volatility_text


class BlackScholesSettings(ModelSettings):
    volatility: Annotated[float, Field(ge=0.0, lt=3.0)] | None = None

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        if self.volatility is not None:
            return Given(*_described(Factor.flat(0.0, self.volatility)))
        pairs, as_of = (currency + context.base, context.base + currency), context.as_of
        quotes = [quote for pair in pairs for quote in context.quotes.named(pair, "fx_vol")]
        at_the_money = [quote for quote in quotes if quote.strike.style == "ATM"]
        if not at_the_money:
            if context.quotes.damaged.intersection(pairs):
                raise NoCurve
            cause = f"has no volatility, and there are no ATM quotes of {' or '.join(pairs)} to fit it to"
            raise Refusal(cause, "add fx_vol quotes with strike ATM, or give a volatility in this section")
        if len(at_the_money) < len(quotes):
            context.quotes.warn(f"the smile of {quotes[0].name} is not used: its model is lognormal.")
        dated = context.quotes.one_for_each_day((day_of(quote.expiry, as_of) - as_of, quote) for quote in at_the_money)
        expiries = np.array([day for day, _ in dated])
        count = np.searchsorted(expiries, context.horizon(currency)) + 1
        return _ToTermStructure(context.base, currency, [quote for _, quote in dated[:count]], expiries[:count])


@dataclass(frozen=True)
class _ToTermStructure:
    base: str
    currency: str
    basket: Sequence[Quote]
    expiries: Ints

    @property
    def knots(self) -> Ints:
        return self.expiries[:-1]

    def fit(self, rates: Mapping[str, RatesModel], correlations: Correlations) -> Fit:
        drivers = [("rates", self.base), ("rates", self.currency), ("fx", self.currency)]
        rho = np.array([[1.0 if a == b else correlations.between(a, b) for b in drivers] for a in drivers])
        base, foreign = (rates[name].factor or Factor.flat(0.0, 0.0) for name in (self.base, self.currency))
        factor, fitted = fit_black_scholes(base, foreign, rho, self.expiries, np.array([q.value for q in self.basket]))
        return Fit(*_described(factor), fitted)


def _described(factor: Factor) -> tuple[BlackScholes, str, dict[str, Any]]:
    parameters = {
        "type": "black_scholes",
        "knot_days": factor.knots.tolist(),
        "volatilities": factor.volatilities.tolist(),
    }
    return BlackScholes(factor), f"Black-Scholes, {volatility_text(factor)}", parameters
