"""Calibrates every scenario's models on the workers: first all rates, then all FX."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.models.cross_asset import CrossAssetModel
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
        return found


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
    return calibrations
