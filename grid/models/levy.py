"""`type = "variance_gamma"` and `type = "cgmy"`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.calibration.dials import Dials
from engine.calibration.levy import fit_levy, levy_dials
from engine.models.cross_asset import CrossAssetModel
from engine.models.levy import Levy
from grid.faults import Refusal, some
from grid.market.curves import NoCurve
from grid.models.fx_baskets import ToSmile
from grid.models.recipe import Context, Fit, Given, ModelSettings, Recipe
from grid.models.reuse import Reused, check_held

_VOLATILITIES = (1e-4, 10.0)


class VarianceGammaSettings(ModelSettings):
    c: Annotated[float, Field(gt=0.0, le=1e30)] | None = None
    g: Annotated[float, Field(ge=0.01, le=1e4)] | None = None
    m: Annotated[float, Field(le=1e4)] | None = None

    @model_validator(mode="after")
    def _has_a_forward(self) -> Self:
        if self.m is not None and self.m <= 1.0:
            raise Refusal(f"has m = {self.m:g}, at which the forward does not exist", "give an m above 1")
        return self

    @property
    def jumps(self) -> bool:
        return True

    def held(self) -> dict[str, float]:
        return {"y": 0.0} | self.model_dump(exclude={"type"}, exclude_none=True)

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        held, start = self.held(), None
        if stored := context.stored_price(currency):
            start = Levy(**{name: float(value) for name, value in stored.parameters.items() if name != "type"})
            if stored.reuse:
                check_held(self, stored.parameters)
        if not (free := self.free_parameters()):
            if not _VOLATILITIES[0] <= (model := Levy(**held)).volatility <= _VOLATILITIES[1]:
                cause = f"has a volatility of {model.volatility:.3g} a year"
                raise Refusal(cause, f"change c to bring it between {_VOLATILITIES[0]:g} and {_VOLATILITIES[1]:g}")
            return Given(*_described(self.type, model))
        if context.quotes.damaged.intersection(names := context.volatility_names(currency)):
            raise NoCurve
        quotes = context.volatility_quotes(currency)
        recipe = _ToSmile(context.smile(quotes), context.market, currency, self.type, held, start) if quotes else None
        if stored and stored.reuse and start:
            return Reused(Fit(*_described(self.type, start)), recipe)
        expiries = recipe.quoted.smile.expiries if recipe else np.zeros(0, np.int64)
        strikes = np.unique(expiries, return_counts=True)[1].max(initial=0)
        if recipe is None or len(expiries) < len(free) or strikes < min(len(free), 3):
            subject = (
                f"{context.price_group(currency)}_vol quotes of {quotes[0].name if quotes else ' or '.join(names)}"
            )
            cause = f"lacks {some(free)}, and the {subject} are too few to fit that"
            raise Refusal(cause, "add a quote for each parameter, at three strikes of one expiry, or give them")
        return recipe


class CgmySettings(VarianceGammaSettings):
    y: Annotated[float, Field(ge=-5.0)] | None = None

    @model_validator(mode="after")
    def _is_a_process(self) -> Self:
        if self.y is not None and self.y >= 2.0:
            cause = f"has y = {self.y:g}, at which the small jumps have no finite variance and no forward exists"
            raise Refusal(cause, "give a y below 2")
        return self

    def held(self) -> dict[str, float]:
        return self.model_dump(exclude={"type"}, exclude_none=True)


@dataclass(frozen=True)
class _ToSmile(ToSmile):
    type: str
    held: Mapping[str, float]
    start: Levy | None

    def fit(self, known: CrossAssetModel) -> Fit:
        smile = self.quoted.smile.with_first(self.currency)
        model = fit_levy(smile, self.held, partial(self._beside, known), self.market, self.start)
        return Fit(*_described(self.type, model))

    def dials(self, fitted: Levy) -> Dials:
        return levy_dials(fitted, self.held)


def _described(kind: str, model: Levy) -> tuple[Levy, str, dict[str, Any]]:
    parameters = {name: value for name, value in asdict(model).items() if kind == "cgmy" or name != "y"}
    listed = ", ".join(f"{name} {value:.3g}" for name, value in parameters.items())
    return model, f"{'CGMY' if kind == 'cgmy' else 'Variance gamma'}, {listed}", {"type": kind, **parameters}
