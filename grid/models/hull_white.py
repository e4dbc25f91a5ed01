"""`type = "hull_white"` and `type = "deterministic"`."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from engine.calibration.dials import Dials, piece_dials
from engine.calibration.local_projection import project_locally, with_reversion
from engine.calibration.swaptions import LEAST_VOLATILITY, SwaptionQuote, fit_hull_white
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import STILL, Factor
from engine.models.hull_white import DeterministicRates, HullWhite
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from grid.faults import Refusal
from grid.inputs.quotes import Quote
from grid.market.curves import NoCurve
from grid.models.recipe import (
    Context,
    Fit,
    Given,
    ModelSettings,
    Recipe,
    Stored,
    basket_misses,
    same_basket,
    volatility_text,
)
from grid.models.reuse import Reused, aged_factor, check_held, to_reuse
from grid.models.swaption_basket import SWAPTION_KINDS, co_terminal_basket, coupon_basket, quoted_index, swaptions


class DeterministicSettings(ModelSettings):
    def drivers(self, group: str) -> tuple[str, ...]:
        return ()

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        return Given(DeterministicRates(), "Deterministic", {"type": "deterministic"})


class HullWhiteSettings(ModelSettings):
    mean_reversion: Annotated[float, Field(ge=-0.1, le=5.0)] = 0.03
    volatility: Annotated[float, Field(ge=0.0, lt=0.1)] | None = None
    index: str | None = None  # whose swaptions are fitted
    calibration: Literal["co_terminal", "local_projection"] = "co_terminal"

    @model_validator(mode="after")
    def _index_is_used(self) -> Self:
        if self.index and self.volatility is not None:
            raise Refusal("has both a volatility and an index to fit it to", "keep one of them")
        if self.calibration == "local_projection" and (
            held := self.model_fields_set & {"mean_reversion", "volatility"}
        ):
            raise Refusal(f"has a {min(held)}, which local_projection fits", "keep one of them")
        return self

    def moving(self, group: str) -> tuple[str, ...]:
        return () if self.volatility == 0.0 else self.drivers(group)

    def free_parameters(self) -> list[str]:
        return ["volatility"] if self.volatility is None else []

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        if stored := to_reuse(context, "rates", currency):
            check_held(self, {"calibration": "co_terminal", **stored.parameters})
            return self._reused(stored, currency, context, base)
        if self.volatility is not None:
            self._check_range(self.volatility, currency, context)
            return Given(*_described(Factor.flat(self.mean_reversion, self.volatility)))
        return self._to_swaptions(currency, context, base)

    def _reused(self, stored: Stored, currency: str, context: Context, base: Recipe | None) -> Recipe:
        factor, index = aged_factor(stored), self.index or stored.parameters.get("index")
        if self.volatility is not None:
            factor = Factor.flat(factor.reversion, self.volatility)
        name = index if index and context.quotes.named(index, *SWAPTION_KINDS) else quoted_index(currency, context)
        own = self.model_copy(update={"mean_reversion": factor.reversion, "index": name})
        own._check_range(float(np.median(factor.volatilities)), currency, context)
        replaced = own._to_swaptions(currency, context, base) if name and self.volatility is None else None
        return Reused(Fit(*_described(factor)), replaced, factor.knots)

    def _to_swaptions(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        basket = same_basket(base, context.quotes) if base else self._basket(currency, context)
        pieces = base.pieces if isinstance(base, _ToSwaptions) else len(basket)
        if self.calibration == "local_projection" and not base:
            basket = [*basket, *self._coupon_quotes(basket, context)]
        options = swaptions(basket, context)
        for quote, option in zip(basket, options, strict=True):
            if option.lognormal and min(option.forward, option.strike) <= 0.0:
                cause = (
                    f"{quote} is a Black volatility on a forward of {option.forward:.4%}, struck at {option.strike:.4%}"
                )
                context.quotes.fault(quote, cause, "quote a normal volatility, which allows negative rates")
        self._check_range(max(o.volatility * (o.forward if o.lognormal else 1.0) for o in options), currency, context)
        return _ToSwaptions(currency, self.mean_reversion, basket, options, pieces, self.calibration)

    def _coupon_quotes(self, co_terminals: Sequence[Quote], context: Context) -> list[Quote]:
        index = context.indices[co_terminals[0].name]
        if not (found := [each for each in coupon_basket(index, context) if each not in co_terminals]):
            cause = f"local_projection has no {index.name} quote on a structured coupon's rate, beside the co-terminals"
            context.quotes.warn(f"{cause}, so the mean reversion stays at {self.mean_reversion:g}.")
        return found

    def _check_range(self, volatility: float, currency: str, context: Context) -> None:
        """Refuse a model whose discount factors would spread over more than floating point holds."""
        days, years = context.horizon(currency), context.book.horizon / DAYS_PER_YEAR
        variance = Factor.flat(self.mean_reversion, volatility).covariance(np.array([days]))[0, 1, 1]
        if variance > 400.0 or self.mean_reversion * years < -5.0:
            cause = f"explodes within {years:.0f} years at a mean_reversion of {self.mean_reversion:g}"
            raise Refusal(f"{cause} and a volatility of {volatility:.2%}", "raise the first or lower the second")

    def _basket(self, currency: str, context: Context) -> list[Quote]:
        name = self.index or quoted_index(currency, context)
        if name and context.quotes.named(name, *SWAPTION_KINDS) and context.indices[name].currency == currency:
            return co_terminal_basket(context.indices[name], context.horizon(currency), context)
        if any(context.indices[n].currency == currency for n in context.quotes.damaged & context.indices.keys()):
            raise NoCurve
        cause = f"has no volatility, and no swaption quotes of {name or 'any index'} in {currency} to fit it to"
        raise Refusal(cause, "add swaption_normal_vol quotes, or give a volatility in this section")


@dataclass(frozen=True)
class _ToSwaptions:
    currency: str
    reversion: float
    basket: Sequence[Quote]
    options: Sequence[SwaptionQuote]
    pieces: int  # so many of them are co-terminals, each with a volatility of its own; the rest set the mean reversion
    method: str
    needs: frozenset[str] = frozenset()

    @property
    def knots(self) -> Ints:
        return np.array([option.expiry for option in self.options[: self.pieces - 1]], np.int64)

    def fit(self, known: CrossAssetModel) -> Fit:
        exact, others = self.options[: self.pieces], self.options[self.pieces :]
        factor = project_locally(exact, others) if others else fit_hull_white(self.reversion, exact)
        model, description, parameters = _described(factor)
        parameters |= {"calibration": self.method} if self.method != "co_terminal" else {}
        return Fit(model, description, parameters | {"index": self.basket[0].name})

    def fitted(self, model: CrossAssetModel) -> Floats:
        return np.array(
            [option.model_volatility(model.rates[self.currency].factor or STILL) for option in self.options]
        )

    def dials(self, fitted: HullWhite) -> Dials:
        dials = piece_dials(fitted.factor, fitted.factor.volatilities > LEAST_VOLATILITY, HullWhite)
        return with_reversion(dials, fitted, others) if (others := len(self.options) - self.pieces) else dials

    misses = staticmethod(basket_misses)


def _described(factor: Factor) -> tuple[HullWhite, str, dict[str, Any]]:
    parameters = {
        "type": "hull_white",
        "mean_reversion": factor.reversion,
        "knot_days": factor.knots.tolist(),
        "volatilities": factor.volatilities.tolist(),
    }
    return HullWhite(factor), f"Hull-White, mean reversion {factor.reversion:g}, {volatility_text(factor)}", parameters
