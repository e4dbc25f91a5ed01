"""Calibrates every scenario's models on the workers: first all rates, then all FX."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.paths.blocks import SCRAMBLES
from engine.trades.cash_flows import currency_code
from grid.faults import some
from grid.job import Job
from grid.models.recipe import Fit
from grid.models.registry import ModelKey
from grid.running import slices
from grid.running.executor import Call, Executor
from grid.scenario import Scenario

POOR_FIT = 0.02  # of a quote


@dataclass(frozen=True)
class Calibration:
    scenario: Scenario
    fits: dict[ModelKey, Fit]
    too_wide: list[str] = field(default_factory=list)  # currencies: see `_too_wide`

    def models(self, group: str) -> dict:
        return {currency: fit.model for (kind, currency), fit in self.fits.items() if kind == group}

    def model(self, base: str) -> CrossAssetModel:
        return CrossAssetModel(base, self.models("rates"), self.models("fx"), self.scenario.correlations)

    def warnings(self) -> list[str]:
        found = []
        for key, fit in self.fits.items():
            basket = self.scenario.recipes[key].basket
            misses = np.abs(fit.fitted / np.array([quote.value for quote in basket]) - 1.0)
            if worst := [i for i in np.argsort(-misses, kind="stable") if not misses[i] <= POOR_FIT]:
                listed = some((f"{basket[i]} ({fit.fitted[i]:.4g} for {basket[i].value:.4g})" for i in worst), 5)
                found.append(
                    f"In scenario {self.scenario.name!r}, model {'.'.join(key)} fits these quotes poorly: {listed}."
                )
        if self.too_wide:
            found.append(
                f"In scenario {self.scenario.name!r}, long-dated values in {some(self.too_wide)} vary too widely for "
                "the paths: means and their errors will be too low. Check the volatilities and mean reversions."
            )
        return found


def _too_wide(job: Job, model: CrossAssetModel) -> list[str]:
    """The currencies whose longest bond has a mean that rests on paths too rare for a scramble to draw.

    A lognormal martingale whose log has mean -v/2 has a variance of exp(v) - 1, here set against a scramble's paths.
    """
    names = sorted(job.book.currencies)
    codes = np.array([currency_code(name) for name in names], np.int64)
    ends = np.array([job.book.currencies[name].last_day for name in names], np.int64)
    variances = -2.0 * model.log_bond(codes, np.minimum(ends, job.date_days[-1]), ends).constant
    return [name for name, v in zip(names, variances, strict=True) if v > np.log1p(job.paths / SCRAMBLES)]


def calibrate(job: Job, executor: Executor, on_done: Callable[[], None]) -> list[Calibration]:
    calibrations = [Calibration(scenario, {}) for scenario in job.scenarios]
    for group in ("rates", "fx"):
        pieces = [(each, key) for each in calibrations for key in each.scenario.recipes if key[0] == group]
        calls = [
            Call(
                slices.calibrate,
                (each.scenario.recipes[key], each.models("rates"), each.scenario.correlations),
                label=f"the calibration of {'.'.join(key)}",
            )
            for each, key in pieces
        ]
        for (each, key), (fit,) in zip(pieces, executor.run(calls, on_done), strict=True):
            each.fits[key] = executor.fetch(fit)
    for each in calibrations:
        each.too_wide.extend(_too_wide(job, each.model(job.settings.base_currency)))
    return calibrations
