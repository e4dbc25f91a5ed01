"""`type = "heston"`."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from engine.calibration.dials import Dials
from engine.calibration.heston import DEFAULT_KAPPA, fit_heston, heston_dials
from engine.models.cross_asset import CrossAssetModel
from engine.models.heston import Heston
from grid.faults import Refusal, some
from grid.market.curves import NoCurve
from grid.models.fx_baskets import ToSmile, warn_of_missing_correlation
from grid.models.recipe import Context, Fit, Given, ModelSettings, Recipe
from grid.models.reuse import Reused, check_held


class HestonSettings(ModelSettings):
    v0: Annotated[float, Field(ge=0.0, le=4.0)] | None = None
    kappa: Annotated[float, Field(ge=0.0, le=30.0)] | None = None
    theta: Annotated[float, Field(ge=0.0, le=4.0)] | None = None
    xi: Annotated[float, Field(ge=0.0, le=4.0)] | None = None
    rho: Annotated[float, Field(gt=-1.0, lt=1.0)] | None = None

    def drivers(self, group: str) -> tuple[str, ...]:
        return ("fx", "variance")

    def moving(self, group: str) -> tuple[str, ...]:
        return ("fx",) if self.xi == 0.0 else self.drivers(group)

    def free_parameters(self) -> list[str]:
        return [name for name in super().free_parameters() if name != "rho" or self.xi != 0.0]

    def as_stored(self, parameters: Mapping[str, Any]) -> Self:
        return self.model_copy(update={"xi": 0.0}) if parameters["xi"] == 0.0 and self.xi is None else self

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        held = self.model_dump(exclude={"type"}, exclude_none=True)
        if self.xi == 0.0:
            held.setdefault("rho", 0.0)  # it has no effect, so no quote determines it
        start = None
        if stored := context.stored_price(currency):
            start = Heston(**{name: float(value) for name, value in stored.parameters.items() if name != "type"})
            if stored.reuse:
                check_held(self, stored.parameters)
        if not (free := self.free_parameters()):
            return Given(*described(Heston(**held)))
        if context.quotes.damaged.intersection(names := context.volatility_names(currency)):
            raise NoCurve
        quotes, kind = context.volatility_quotes(currency), f"{context.price_group(currency)}_vol"
        if stored and stored.reuse and start:
            warn_of_missing_correlation(currency, context)
            replaced = _ToSmile(context.smile(quotes), context.market, currency, held, None) if quotes else None
            return Reused(Fit(*described(start)), replaced)
        if not quotes and {*free} <= {"kappa", "theta"}:
            return Given(*described(Heston(**{"kappa": DEFAULT_KAPPA, "theta": held["v0"]} | held)))
        quoted = context.smile(quotes) if quotes else None
        strikes = np.unique(quoted.smile.expiries, return_counts=True)[1].max() if quoted else 0
        if quoted is None or strikes < 1 + len({"xi", "rho"}.intersection(free)):
            pair = quotes[0].name if quotes else " or ".join(names[::-1])
            cause = f"lacks {some(free)}, and the {kind} quotes of {pair} are too few to fit that"
            raise Refusal(cause, f"add {kind} quotes at three strikes of one expiry, or give the parameters")
        warn_of_missing_correlation(currency, context)
        return _ToSmile(quoted, context.market, currency, held, start)


@dataclass(frozen=True)
class _ToSmile(ToSmile):
    held: Mapping[str, float]
    start: Heston | None

    def fit(self, known: CrossAssetModel) -> Fit:
        smile = self.quoted.smile.with_first(self.currency)
        return Fit(*described(fit_heston(smile, self.held, partial(self._beside, known), self.market, self.start)))

    def dials(self, fitted: Heston) -> Dials:
        return heston_dials(fitted, self.target_smile, self.held)


def described(model: Heston) -> tuple[Heston, str, dict[str, Any]]:
    listed = ", ".join(f"{name} {value:.3g}" for name, value in asdict(model).items())
    return model, f"Heston, {listed}", {"type": "heston", **asdict(model)}
