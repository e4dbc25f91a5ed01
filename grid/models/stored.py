"""`[calibration]`: which stored models a job takes, and what is refused or said about it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from grid.faults import some
from grid.inputs.calibration_file import IN_RESULTS, CalibrationFile, StoredScenario, read_calibration
from grid.inputs.job_file import JobFile
from grid.inputs.paths import dated
from grid.inputs.settings import BASE_SCENARIO, Settings
from grid.inputs.source import Source
from grid.models.recipe import ModelSettings, Recipe, Stored
from grid.models.registry import MODEL_TYPES, ModelKey

OLD = 7  # days
LONGER = 366  # days by which a book may outlast the one that a model was fitted for
_AGAIN = "calibrate this job again, or write start in place of reuse"


@dataclass(frozen=True)
class StoredModels:
    source: Source
    file: CalibrationFile
    settings: Settings
    job_file: JobFile
    is_asked_for: bool = True  # rather than offered by the end-of-day run

    @staticmethod
    def read(folder: Path, settings: Settings, job_file: JobFile, is_asked_for: bool = True) -> "StoredModels | None":
        """None if the job names no file, or after a fault."""
        if settings.calibration is None:
            return None
        name, findings = dated(settings.calibration.path, settings.as_of), job_file.findings
        if os.path.isdir(folder / name):  # noqa: PTH112 (this one never raises)
            name = str(Path(name, IN_RESULTS))
        fix = "check its name under [calibration], or write it with exposure-grid calibrate"
        if not (source := Source.read(folder / name, name, findings, fix)):
            return None
        if not (file := read_calibration(source, findings)):
            return None
        if file.base_currency != settings.base_currency:
            cause = f"its base currency is {file.base_currency}, and the job's is {settings.base_currency}"
            findings.fault(name, None, cause, f"name a calibration in {settings.base_currency}")
        elif file.as_of > settings.as_of:
            cause = f"it is of {file.as_of}, after the job's as_of of {settings.as_of}"
            findings.fault(name, None, cause, "name a calibration of that day or an earlier one")
        else:
            return StoredModels(source, file, settings, job_file, is_asked_for)
        return None

    @property
    def reuse(self) -> bool:
        return bool(self.settings.calibration and self.settings.calibration.reuse)

    def adopted(self, models: Mapping[ModelKey, ModelSettings]) -> dict[ModelKey, ModelSettings]:
        """`models` as they are to be run; one is left out where it has a fault."""
        stored, adopted = self._models(self.file.scenarios[BASE_SCENARIO]), dict(models)
        for (group, currency), model in models.items():
            if not self.reuse or not (own := stored.get((group, currency))):
                continue
            kind = own.parameters["type"]
            # Without a section the quotes choose a price model's type, and a job that reuses needs none.
            if (
                group != "rates"
                and not getattr(self.settings.model, group).get(currency)
                and kind in MODEL_TYPES[group]
            ):
                model = adopted[group, currency] = MODEL_TYPES[group][kind](type=kind)
            if kind != model.type:
                cause = f"is of type {model.type!r}, but {self.source.name} has {kind!r}"
                self.job_file.fault(("model", group, currency), cause, f"give it that type, or {_AGAIN}")
                del adopted[group, currency]
            else:
                adopted[group, currency] = model.as_stored(own.parameters)
        return adopted

    def for_scenario(self, name: str, models: Mapping[ModelKey, ModelSettings]) -> dict[ModelKey, Stored]:
        """The stored models of the job's own types, and the crosses between its currencies."""
        return {
            key: stored
            for key, stored in self._models(self._same_scenario(name) or self.file.scenarios[BASE_SCENARIO]).items()
            if (key in models and models[key].type == stored.parameters["type"])
            or (key[0] == "cross" and {("fx", key[1][:3]), ("fx", key[1][3:])} <= models.keys())
        }

    def lacks(self, key: ModelKey, model: ModelSettings | None) -> None:
        """Report a model that needs a fit and is not stored with its type."""
        if self.reuse:
            self.job_file.fault(("calibration", "reuse"), f"names a file without a model {'.'.join(key)}", _AGAIN)
        elif model and _takes_start(model):
            self._warn(f"has no model {'.'.join(key)} of the job's type, so its fit starts afresh.")

    def check_base(self, reused: Mapping[ModelKey, Stored], models: Mapping[ModelKey, ModelSettings]) -> None:
        stored = self.for_scenario(BASE_SCENARIO, models)
        started = [key for key, model in models.items() if key in stored and _takes_start(model)]
        if self.reuse and not reused:
            self._warn("is not used: it has no model whose parameters the job leaves open.")
        elif not self.reuse and not started and self.is_asked_for:
            self._warn(
                "is not used: only Heston, Lévy and SLV-LMM fits that search have a start, and this job has none."
            )
        if old := {".".join(key): stored.age for key, stored in reused.items() if stored.age > OLD}:
            self._warn(f"is reused for {some(old)}, fitted up to {max(old.values()):,} days before as_of.")

    def check_reach(self, key: ModelKey, horizon: int) -> None:
        """A model is fitted only as far as its book needs, and is extrapolated from there."""
        name, end = ".".join(key), self.settings.as_of + timedelta(int(horizon))
        if (last := self.file.scenarios[BASE_SCENARIO].fits[name].last_flow) and (end - last).days > LONGER:
            self._warn(f"has {name} fitted for flows up to {last}, and this book's go on to {end}.")

    def check_scenario(
        self,
        name: str,
        reused: Mapping[ModelKey, Stored],
        recipes: Mapping[ModelKey, Recipe],
        base_recipes: Mapping[ModelKey, Recipe],
    ) -> None:
        """A scenario must not look stressed while it runs on the unstressed models."""
        base, same = self._models(self.file.scenarios[BASE_SCENARIO]), self._same_scenario(name)
        fitted = [_key(model) for model, fit in same.fits.items() if not fit.reused] if same else []
        for key in [key for key in reused if key in base_recipes]:
            own, usual, model = recipes[key], base_recipes[key], ".".join(key)
            is_moved = [quote.value for quote in own.basket] != [quote.value for quote in usual.basket]
            # By value, since a cross may be stored in the other direction.
            is_base = any(stored == reused[key] for other, stored in base.items() if other[0] == key[0])
            if is_moved and is_base and not {key, (key[0], key[1][3:] + key[1][:3])}.intersection(fitted):
                cause = f"shifts the volatility quotes of {model}, but {self.source.name} has no fit to those shifts"
                self.job_file.fault(("scenario", name), cause, _AGAIN)
            elif not {*own.knots} <= {*usual.knots}:  # all scenarios step on the base's knots
                self.job_file.fault(("scenario", name), f"has other knots of {model} than the base has", _AGAIN)
        if reused and not same:
            self._warn(f"has no scenario {name!r} with the same shifts, so it runs on the base scenario's models.")

    def _same_scenario(self, name: str) -> StoredScenario | None:
        stored = self.file.scenarios.get(name)
        return stored if stored and stored.shifts == shifts_of(self.settings, name) else None

    def _models(self, scenario: StoredScenario) -> dict[ModelKey, Stored]:
        return {
            _key(key): Stored(model.model_dump(), (self.settings.as_of - scenario.fits[key].as_of).days, self.reuse)
            for key, model in scenario.models.items()
        }

    def _warn(self, text: str) -> None:
        self.job_file.findings.warn(f"The calibration of {self.file.as_of} {text}")


def _takes_start(model: ModelSettings) -> bool:
    """Hull-White, Black-Scholes and co-terminal fits are solved without a search."""
    is_solved = model.type in ("hull_white", "black_scholes") or getattr(model, "calibration", "") == "co_terminal"
    return not is_solved and bool(model.free_parameters())


def _key(name: str) -> ModelKey:
    group, currencies = name.split(".", 1)
    return group, currencies


def shifts_of(settings: Settings, name: str) -> list[dict[str, Any]]:
    """A scenario's shifts as they are stored."""
    scenario = settings.scenario.get(name)
    return [shift.model_dump(exclude_none=True) for shift in scenario.shifts] if scenario else []
