"""`type = "black_scholes"`."""

from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from pydantic import Field

from engine.calibration.dials import Dials, piece_dials
from engine.calibration.lognormal_fx import LEAST_VOLATILITY, fit_black_scholes
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor
from engine.numerics.arrays import Ints
from grid.faults import Refusal
from grid.market.curves import NoCurve
from grid.models.fx_baskets import ToSmile, warn_of_missing_correlation
from grid.models.recipe import Context, Fit, Given, ModelSettings, Recipe, volatility_text
from grid.models.reuse import Reused, aged_factor, check_held, to_reuse


class BlackScholesSettings(ModelSettings):
    volatility: Annotated[float, Field(ge=0.0, lt=3.0)] | None = None

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        if stored := to_reuse(context, context.price_group(currency), currency):
            check_held(self, stored.parameters)
        if self.volatility is not None:
            return Given(*_described(Factor.flat(0.0, self.volatility)))
        quotes, pairs = context.volatility_quotes(currency), context.volatility_names(currency)
        if not (basket := context.at_the_money(quotes, context.horizon(currency))) and not stored:
            if context.quotes.damaged.intersection(pairs):
                raise NoCurve
            cause = f"has no volatility, and there are no ATM quotes of {' or '.join(pairs)} to fit it to"
            kind = f"{context.price_group(currency)}_vol"
            raise Refusal(cause, f"add {kind} quotes with strike ATM, or give a volatility in this section")
        if any(quote.strike.style != "ATM" for quote in quotes):
            context.quotes.warn(f"the smile of {quotes[0].name} is not used: its model is lognormal.")
        warn_of_missing_correlation(currency, context)
        recipe = _ToTermStructure(context.smile(basket), context.market, currency) if basket else None
        if stored:
            factor = aged_factor(stored)
            return Reused(Fit(*_described(factor)), recipe, factor.knots)
        assert recipe
        return recipe


@dataclass(frozen=True)
class _ToTermStructure(ToSmile):
    @property
    def knots(self) -> Ints:
        return self.quoted.smile.expiries[:-1]

    def fit(self, known: CrossAssetModel) -> Fit:
        model = fit_black_scholes(
            self.quoted.smile.with_first(self.currency), partial(self._beside, known), self.market
        )
        return Fit(*_described(model.factor))

    def dials(self, fitted: BlackScholes) -> Dials:
        return piece_dials(fitted.factor, fitted.factor.volatilities > LEAST_VOLATILITY, BlackScholes)


def _described(factor: Factor) -> tuple[BlackScholes, str, dict[str, Any]]:
    parameters = {
        "type": "black_scholes",
        "knot_days": factor.knots.tolist(),
        "volatilities": factor.volatilities.tolist(),
    }
    return BlackScholes(factor), f"Black-Scholes, {volatility_text(factor)}", parameters
