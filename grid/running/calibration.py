"""Calibrates every scenario's models on the workers, each as soon as those that it rests on are known."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from engine.commodities.model import COMMODITY
from engine.commodities.rotation import joined
from engine.models.assembly import asked_correlations, assemble
from engine.models.assets import AssetCurve
from engine.models.cross_asset import CrossAssetModel
from engine.models.heston import Heston
from engine.models.levy import Levy
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.paths.blocks import SCRAMBLES
from engine.trades.cash_flows import currency_code
from grid.faults import some
from grid.inputs.quotes import PRICE_VOLATILITY_KINDS
from grid.job import Job
from grid.market.correlations import DriverNames, largest_change
from grid.models.commodity_doubts import commodity_doubts
from grid.models.heston import described
from grid.models.recipe import Fit, Recipe, Staged
from grid.models.registry import ModelKey
from grid.running import slices
from grid.running.executor import Call, Executor
from grid.scenario import Scenario

POOR_SWAPTION_FIT = 0.02  # of the quote
POOR_CUBE_FIT = 0.1  # the same, for a model that is fitted to many more quotes than it has parameters
POOR_FX_FIT = 0.004  # in volatility, since a risk reversal can be 0


@dataclass
class Calibration:
    job: Job
    scenario: Scenario
    fits: dict[ModelKey, Fit] = field(default_factory=dict)
    fitted: dict[ModelKey, Floats] = field(default_factory=dict)  # for each quote of a recipe's basket

    def known(self) -> CrossAssetModel:
        """The models so far, with the correlations of all that will be."""
        correlations = self.scenario.correlations
        for cross in self._models("cross").values():
            correlations = cross.applied_to(correlations)
        settings = self.job.settings
        assets = {
            name: AssetCurve(currency=currency)
            for name, currency in settings.equities().items()
            if name in self.job.book.currencies
        }
        prices = self._models("fx") | self._models("equity")
        return CrossAssetModel(settings.base_currency, self._models("rates") | assets, prices, correlations)

    def model(self) -> CrossAssetModel:
        known = self.known()
        others = assemble(known.base, known.rates, known.fx, known.correlations)
        return joined(others, self._models(COMMODITY), known.correlations)

    def as_run(self) -> dict[ModelKey, Fit]:
        """The fits, with each Heston rho as a repair of the correlations has left it."""
        prices = self.model().fx
        return self.fits | {
            key: Fit(*described(heston))
            for key, fit in self.fits.items()
            if isinstance(fit.model, Heston) and isinstance(heston := prices[key[1]], Heston)
        }

    def _models(self, group: str) -> dict[str, Any]:
        return {name: fit.model for (kind, name), fit in self.fits.items() if kind == group}

    def ready(self) -> list[ModelKey]:
        waiting = [key for key in self.scenario.recipes if key not in self.fits]
        known = {self.job.settings.base_currency, *self._models("fx")}
        return [key for key in waiting if key[0] == "rates"] or [
            key for key in waiting if self.scenario.recipes[key].needs <= known
        ]

    def warnings(self) -> list[str]:
        model, known = self.model(), self.known()
        found = [f"model {'.'.join(key)} {text}" for key, fit in self.fits.items() for text in fit.warnings]
        for key, fitted in self.fitted.items():
            basket = self.scenario.recipes[key].basket
            share = POOR_CUBE_FIT if isinstance(self.fits[key].model, SlvLmm) else POOR_SWAPTION_FIT
            allowed = [POOR_FX_FIT if quote.kind in PRICE_VOLATILITY_KINDS else share * quote.value for quote in basket]
            misses = np.abs(fitted - [quote.value for quote in basket]) / allowed
            if worst := [i for i in np.argsort(-misses, kind="stable") if not misses[i] <= 1.0]:
                listed = some((f"{basket[i]} ({fitted[i]:.4g} for {basket[i].value:.4g})" for i in worst), 5)
                found.append(f"model {'.'.join(key)} fits these quotes poorly: {listed}.")
        asked = asked_correlations(known.base, known.fx, known.correlations)
        names = DriverNames(known.base, (), (), known.assets, ())
        found += commodity_doubts(model, known.correlations, names, self.job.book, self.job.paths // SCRAMBLES)
        pair, change = largest_change(asked, model.correlations.among(asked.drivers), names)
        if change > 1e-4:
            found.append(
                f"the correlations are not valid together with the fitted ones. To make them so {pair} is moved by "
                f"{change:.2g}, and no other by more."
            )
        if too_wide := self._too_wide(model):
            found.append(
                f"long-dated values in {some(too_wide)} vary too widely for the paths: means and their errors will be "
                "too low. Check the volatilities and mean reversions."
            )
        return [f"In scenario {self.scenario.name!r}, {warning}" for warning in found]

    def _too_wide(self, model: CrossAssetModel) -> list[str]:
        """The currencies whose longest bond has a mean that rests on paths too rare for a scramble to draw.

        A lognormal martingale whose log has mean -v/2 has a variance of exp(v) - 1, here set against a scramble's
        paths. A price that is not lognormal adds its own `_spread`.
        """
        job, names = self.job, sorted(self.job.book.currencies)
        codes = np.array([currency_code(name) for name in names], np.int64)
        ends = np.array([job.book.currencies[name].last_day for name in names], np.int64)
        days = np.minimum(ends, job.date_days[-1])
        variances = -2.0 * model.log_bond(codes, days, ends).constant
        variances += [
            sum(_spread(model.fx.get(each), day) for each in (name, model.assets.get(name, "")))
            for name, day in zip(names, days, strict=True)
        ]
        return [name for name, v in zip(names, variances, strict=True) if v > np.log1p(job.paths / SCRAMBLES)]


def _spread(price: object, day: int) -> float:
    if isinstance(price, Levy):
        return price.log_mean_square(day / DAYS_PER_YEAR)
    return price.total_variance(day) if isinstance(price, Heston) else 0.0


def calibrate(job: Job, executor: Executor, on_done: Callable[[], None]) -> list[Calibration]:
    calibrations = [Calibration(job, scenario) for scenario in job.scenarios]
    while pieces := [(each, key) for each in calibrations for key in each.ready()]:
        labels = [f"the calibration of {'.'.join(key)}" for _, key in pieces]
        recipes = _after_stages([each.scenario.recipes[key] for each, key in pieces], labels, executor)
        calls = [
            Call(slices.calibrate, (recipe, each.known()), label=label)
            for (each, _), recipe, label in zip(pieces, recipes, labels, strict=True)
        ]
        for (each, key), (fit,) in zip(pieces, executor.run(calls, on_done), strict=True):
            each.fits[key] = executor.fetch(fit)
    # The fit that is reported is that of the model that is run, whatever later pieces did to the correlations.
    pieces = [(each, key) for each in calibrations for key, recipe in each.scenario.recipes.items() if recipe.basket]
    calls = [Call(slices.reprice, (each.scenario.recipes[key], each.model())) for each, key in pieces]
    for (each, key), (fitted,) in zip(pieces, executor.run(calls, lambda: None), strict=True):
        each.fitted[key] = executor.fetch(fitted)
    return calibrations


def _after_stages(recipes: Sequence[Recipe], labels: Sequence[str], executor: Executor) -> list[Recipe]:
    """The recipes with only their `fit` left. Each round of all of them is run side by side."""
    left = list(recipes)
    while rounds := [
        (i, each, own) for i, each in enumerate(left) if isinstance(each, Staged) and (own := each.pieces())
    ]:
        calls = [Call(_run_piece, (piece,), label=labels[i]) for i, _, own in rounds for piece in own]
        results = (executor.fetch(result) for (result,) in executor.run(calls, lambda: None))
        for i, each, own in rounds:
            left[i] = each.after([next(results) for _ in own])
    return left


def _run_piece(piece: Callable[[], Any]) -> tuple[Any]:
    return (piece(),)
