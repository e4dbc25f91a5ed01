"""`type = "slv"`, of a commodity."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from engine.calibration.dials import Dials
from engine.commodities.calibration import BY_KNOT, USUAL, CurveFit, Smiles
from engine.commodities.model import Commodity
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import to_date
from grid.faults import Refusal
from grid.inputs.quotes import Quote
from grid.market.commodities import VOLATILITY, read_smiles
from grid.models.recipe import Context, Fit, Given, ModelSettings, Recipe, Stored
from grid.models.reuse import Reused, check_held

_SCALARS = (*USUAL, "factors", "far_correlation", "correlation_decay")
_WITHOUT_QUOTES = {"skew": 1.0, "vol_of_variance": 0.0}
_LONGER = 366  # days by which trades may outlast the options that are quoted


class CommoditySettings(ModelSettings):
    volatility: Annotated[float, Field(ge=0.001, lt=3.0)] | None = None
    skew: Annotated[float, Field(ge=-1.5, le=2.0)] | None = None
    far_share: Annotated[float, Field(ge=0.05, le=3.0)] | None = None
    volatility_decay: Annotated[float, Field(ge=0.0, le=6.0)] | None = None
    vol_of_variance: Annotated[float, Field(ge=0.0, le=3.0)] | None = None
    variance_reversion: Annotated[float, Field(ge=0.02, le=10.0)] | None = None
    factors: Annotated[int, Field(ge=1, le=4)] = 2
    far_correlation: Annotated[float, Field(ge=0.0, le=0.99)] = 0.7
    correlation_decay: Annotated[float, Field(ge=0.01, le=10.0)] = 0.5

    def free_parameters(self) -> list[str]:
        idle = ["variance_reversion"] * (self.vol_of_variance == 0.0)
        idle += ["far_share", "volatility_decay"] * (self.volatility is not None)
        return [name for name in super().free_parameters() if name not in idle]

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        name, futures, stored = currency, context.market.futures[currency], context.stored.get(("commodity", currency))
        horizon = context.horizon(name)
        if stored and stored.reuse:
            skews = sorted({*stored.parameters["skews"]})
            check_held(self, {**stored.parameters, "skew": skews[0] if len(skews) == 1 else "a term structure"})
        basket, smiles = read_smiles(name, futures, context.quotes, context.as_of)
        free = _determined(self.free_parameters(), smiles)
        usual = self._usual(context.commodities[name].currency, futures.expiries, smiles, free)
        start, recipe = _aged(usual, stored) if stored else None, None
        if smiles and free:
            recipe = _ToSmiles(name, basket, CurveFit(smiles, usual, free), start)
        if stored and stored.reuse and start and self.free_parameters():
            return Reused(Fit(*_described(start)), recipe)
        if recipe is None:
            if self.volatility is None:
                cause = f"has no volatility, and there are no {VOLATILITY} quotes of {name} to fit it to"
                raise Refusal(cause, f"add {VOLATILITY} quotes, or give a volatility in this section")
            return Given(*_described(usual))
        if self.volatility is None and horizon > (last := int(usual.knots[-1])) + _LONGER:
            quoted, end = (to_date(context.as_of + day) for day in (last, horizon))
            context.quotes.warn(f"the options on {name} reach its contract of {quoted}, and its trades go on to {end}.")
        return recipe

    def _usual(self, currency: str, expiries: Ints, smiles: Smiles | None, free: set[str]) -> Commodity:
        values: dict[str, Any] = USUAL | {"skew": 0.5} | {k: x for k, x in _WITHOUT_QUOTES.items() if k not in free}
        values |= {} if self.volatility is None else {"far_share": 1.0}
        values |= self.model_dump(exclude={"type"}, exclude_none=True)
        knots = expiries[:1]
        if smiles and free:
            days, levels = smiles.at_the_money()
            knots = np.unique(expiries[np.searchsorted(expiries, days)])
            values.setdefault("volatility", np.interp(knots, days, levels))
        by_knot = (np.zeros(len(knots)) + values.get(name, 0.0) for name in BY_KNOT)
        return Commodity(currency, expiries, knots, *by_knot, **{name: values[name] for name in _SCALARS})


def _determined(free: Sequence[str], smiles: Smiles | None) -> set[str]:
    """Those of `free` that the quotes say something of."""
    strikes = np.unique(smiles.days if smiles else [], return_counts=True)[1]
    needs = {  # so many expiries with so many strikes
        "volatility": (1, 1),
        "skew": (1, 2),
        "far_share": (2, 1),
        "volatility_decay": (2, 1),
        "vol_of_variance": (1, 2 + ("skew" in free)),
        "variance_reversion": (2, 3),
    }
    return {name for name in free if (strikes >= needs[name][1]).sum() >= needs[name][0]}


def _aged(usual: Commodity, stored: Stored) -> Commodity:
    """Each knot stays with its contract."""
    own = stored.parameters
    knots = np.array(own["knot_days"], np.int64) - stored.age
    volatility, skew = (np.array(own[name], np.float64) for name in ("volatilities", "skews"))
    return replace(usual, knots=knots, volatility=volatility, skew=skew, **{name: own[name] for name in _SCALARS})


@dataclass(frozen=True)
class _ToSmiles:
    name: str
    basket: Sequence[Quote]
    problem: CurveFit
    start: Commodity | None
    needs: frozenset[str] = frozenset()

    @property
    def knots(self) -> Ints:
        return np.zeros(0, np.int64)

    def fit(self, known: CrossAssetModel) -> Fit:
        return Fit(*_described(self.problem.solve(self.start)))

    def fitted(self, model: CrossAssetModel) -> Floats:
        return self.problem.smiles.implied(model.commodities[self.name])

    def dials(self, fitted: Commodity) -> Dials:
        return self.problem.dials(fitted)

    def misses(self, model: CrossAssetModel, variants: Sequence[Self]) -> Floats:
        return np.array([each.problem.misses(model.commodities[self.name]) for each in variants])


def _described(model: Commodity) -> tuple[Commodity, str, dict[str, Any]]:
    def span(values: Floats, style: str) -> str:
        return " to ".join(dict.fromkeys(format(value, style) for value in (values.min(), values.max())))

    description = (
        f"SLV, {len(model.expiries)} contracts, factors {model.factors}, "
        f"volatility {span(model.volatilities[0], '.1%')}, skew {span(model.skew, '.2f')}, "
        f"vol of variance {model.vol_of_variance:.2f}"
    )
    by_knot = {"knot_days": model.knots, "volatilities": model.volatility, "skews": model.skew}
    parameters = {name: own.tolist() for name, own in by_knot.items()} | {n: getattr(model, n) for n in _SCALARS}
    return model, description, {"type": "slv", **parameters}
