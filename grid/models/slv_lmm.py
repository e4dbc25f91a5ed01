"""`type = "slv_lmm"`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from statistics import median
from typing import Any, Self

import numpy as np

from engine.calibration.lmm.non_parametric import Penalties
from engine.calibration.lmm.problem import Problem
from engine.calibration.lmm.shape import Abcd, Shape
from engine.calibration.lmm.stages import Fitting
from engine.calibration.lmm.targets import Strip, Targets
from engine.numerics.arrays import DAYS_PER_YEAR
from grid.conventions.days import day_of
from grid.conventions.indices import Index
from grid.faults import Refusal, some, suggest
from grid.inputs import cells
from grid.inputs.quotes import Quote
from grid.market.curves import NoCurve
from grid.models.lmm.basket import OPTION_KINDS, strips, usable
from grid.models.lmm.parameters import Parameters, abcd_of
from grid.models.lmm.recipe import LmmRecipe
from grid.models.lmm.settings import LEAST_SPAN, LmmKeys
from grid.models.lmm.spread_basket import SPREAD_KIND, spread_quotes, usable_spreads
from grid.models.lmm.tenor import Anchoring, Tenor, check_horizon
from grid.models.recipe import Context, Recipe, same_basket
from grid.models.reuse import check_held
from grid.models.swaption_basket import SWAPTION_KINDS, co_terminal_basket, quoted_index

_SMILE = ("skew", "vol_of_variance")


class SlvLmmSettings(LmmKeys):
    def as_stored(self, parameters: Mapping[str, Any]) -> Self:
        factors = parameters.get("factors")
        is_open = "factors" not in self.model_fields_set and type(factors) is int and 1 <= factors <= 10
        return self.model_copy(update={"factors": factors}) if is_open and self.free_parameters() else self

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        stored = context.stored.get(("rates", currency)) if self.free_parameters() else None
        start = Parameters.read(stored.parameters) if stored else None
        reused = start if stored and stored.reuse else None
        if reused:
            self._check_held(reused)
        index = self._index(self.index or (reused.index if reused else None), currency, context)
        period = reused.period if reused else self.period or _usual_period(index)
        horizon = day_of(cells.period_or_day(self.horizon), context.as_of) - context.as_of if self.horizon else None
        if horizon is not None:
            check_horizon(currency, horizon, context)
        method = reused.calibration if reused else self.calibration
        whole = same_basket(base, context.quotes) if base else self._basket(index, method, horizon, context)
        basket = [quote for quote in whole if quote.kind != SPREAD_KIND]
        made, spreads = strips(basket, context) if basket else [], spread_quotes(whole[len(basket) :], context)
        ends = [each.rates[-1].end for each in made] + [rate.end for each in spreads for rate in each.rates]
        last_day = _last_day(currency, ends, context) if horizon is None else horizon
        tenor = Tenor.of(currency, index, cells.period(period), last_day, context)
        shift = reused.shift if reused else self._shift(tenor)
        anchors = reused.anchors if reused else None
        if isinstance(base, LmmRecipe) and not reused and not base.record["fitted"]:
            anchors = base.record["anchors"]
        anchoring = Anchoring.of(anchors, tenor, shift) if anchors else None
        levels = anchoring.levels if anchoring else tenor.levels(shift)
        scales = tenor.scales(levels)
        targets = Targets.of(made, tenor.days, scales, spreads) if made else None
        record = {"index": index.name if index else None, "period": period, "calibration": method, "shift": shift}
        if reused:
            source: Shape | Fitting = reused.shape()
            free = reused.fitted
        else:
            free = self._to_fit(currency, basket, made, context, is_base=base is None)
            free += [name for name in self.free_correlations() if spreads and name not in free]
            source = self._usual(made, free, shift)
            if targets and free:
                problem = Problem(targets, source, frozenset(free))
                penalties = Penalties(self.volatility_penalty, self.skew_penalty)
                source = Fitting(problem, method, penalties, self._start(start, currency, context) if start else None)
        if anchoring and isinstance(source, Shape):
            anchoring.applied_to(source.model(tenor.days, scales))  # to refuse now, rather than on a worker
        stored_too = {"fitted": free, "anchors": anchors or levels.tolist()}
        return LmmRecipe(currency, tenor.days, scales, whole, targets, source, record | stored_too, anchoring)

    def _index(self, name: str | None, currency: str, context: Context) -> Index | None:
        """Without a name, the one with option quotes, or else the one that most trades use."""
        own = [key for key, index in context.indices.items() if index.currency == currency]
        if name is not None and name not in own:
            raise Refusal(f"has index = {name!r}, which is no index in {currency}", suggest(name, own))
        if name is None and context.quotes.damaged & {*own}:
            raise NoCurve
        used = {key: need.trades for key, need in context.book.indices.items() if key in own}
        name = name or quoted_index(currency, context, OPTION_KINDS) or max(used, key=used.__getitem__, default=None)
        return context.indices[name] if name else None

    def _basket(self, index: Index | None, method: str, horizon: int | None, context: Context) -> list[Quote]:
        if index is None or not self.free_parameters():
            return []
        if index.name in context.quotes.damaged:
            raise NoCurve
        quotes = context.quotes.named(index.name, *(SWAPTION_KINDS if method == "co_terminal" else OPTION_KINDS))
        quotes = usable(quotes, horizon, context) if quotes else []
        if quotes and method == "co_terminal":
            return co_terminal_basket(index, context.horizon(index.currency), context, quotes)
        pins_correlation = quotes and self.free_correlations()
        return quotes + (usable_spreads(index.name, horizon, context) if pins_correlation else [])

    def _shift(self, tenor: Tenor) -> float:
        """A given volatility is relative to rate plus shift, so no shift may come beside it unasked."""
        return self.shift if self.shift is not None else 0.0 if self.holds_volatility else tenor.usual_shift()

    def _to_fit(
        self, currency: str, basket: Sequence[Quote], made: Sequence[Strip], context: Context, *, is_base: bool
    ) -> list[str]:
        """The free parameters that the quotes can set."""
        free = self.free_parameters()
        if not basket and "volatility" in free:
            cause = f"has no volatility, and no swaption or cap quotes of {self.index or currency} to fit it to"
            raise Refusal(cause, "add swaption_normal_vol quotes, or give a volatility in this section")
        if len({strip.rates for strip in made}) == len(made) and (unset := [name for name in _SMILE if name in free]):
            values = {"skew": _flat_skew(made), "vol_of_variance": 0.0}
            terms = " and ".join(f"{name} = {values[name]:g}" for name in unset)
            if is_base:
                context.quotes.warn(f"model rates.{currency} has no quoted smile to fit, so it runs with {terms}.")
            free = [name for name in free if name not in unset]
        # The penalties leave a surface as little as one number to set.
        count = sum(4 if name in ("volatility", "skew") and self.calibration == "parametric" else 1 for name in free)
        if basket and len(basket) < count:
            cause = f"has {count} parameters to fit, for {some(free)}, and too few quotes: only {some(basket, 5)}"
            raise Refusal(cause, 'add quotes, give some of the parameters, or set calibration = "non_parametric"')
        return free if basket else []

    def _usual(self, made: Sequence[Strip], free: Sequence[str], shift: float) -> Shape:
        """The held parameters, and plain values of the others."""
        levels = [strip.normal_volatility / max(strip.forward + shift, 1e-3) for strip in made]
        skew = 0.5 if "skew" in free else 1.0 if self.calibration == "co_terminal" else _flat_skew(made)
        years = max((strip.rates[-1].end for strip in made), default=0) / DAYS_PER_YEAR
        span = max(10.0 * round(years / 10.0), LEAST_SPAN)  # round, so that it stays from one day to the next
        shape = self.held(median(levels) if levels else 0.0, skew, float("vol_of_variance" in free), span)
        self.check_correlation(shape.correlation, free)
        return shape

    def _start(self, stored: Parameters, currency: str, context: Context) -> Shape | None:
        """A parametric fit can only start from parameters of its own form."""
        shape = stored.shape()
        is_alike = isinstance(shape.volatility, Abcd) or self.holds_volatility
        if self.calibration != "parametric" or (
            is_alike
            and isinstance(shape.skew, Abcd)
            and (stored.correlation, stored.mixing) == (self.correlation, None)
        ):
            return shape if stored.vol_of_variance else replace(shape, vol_of_variance=1.0)
        context.quotes.warn(f"the stored rates.{currency} has parameters of another form, so its fit starts afresh.")
        return None

    def _check_held(self, stored: Parameters) -> None:
        known, given = stored.model_dump(), self.correlation_parameters
        for name in ("volatility", "skew"):
            if (value := getattr(self, name)) is not None:
                is_same = list(abcd_of(name, value)) == known[name]
                known[name] = value if is_same else "a surface" if isinstance(known[name], dict) else known[name]
        if given.items() <= stored.correlation_parameters.items():
            known["correlation_parameters"] = given
        check_held(self, known)


def _usual_period(index: Index | None) -> str:
    if index is None or index.compounds:
        return "6M"
    return f"{index.tenor.months}M" if index.tenor.months else f"{max(index.tenor.days, 7)}D"


def _flat_skew(made: Sequence[Strip]) -> float:
    """The skew under which the quotes' own kind of volatility is the same at all strikes."""
    return 1.0 if not made or 2 * sum(strip.lognormal for strip in made) > len(made) else 0.0


def _last_day(currency: str, ends: Sequence[int], context: Context) -> int:
    """The FX fits count the rates' volatility up to each of their expiries."""
    quotes = [quote for quote in context.quotes.of_kind("fx_vol") if currency in cells.pair(quote.name)]
    expiries = [day_of(quote.expiry, context.as_of) - context.as_of + 14 for quote in quotes]
    return int(np.max([context.horizon(currency), *expiries, *ends]))
