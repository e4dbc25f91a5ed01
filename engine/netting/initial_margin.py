"""Initial margin: given amounts, or a quantile of the move in value given the value when it is called."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from engine.numerics.arrays import Bools, Floats, Ints, sum_by

RECEIVED, POSTED = 0, 1
CONFIDENCE = 0.99
HORIZON_DAYS = 14  # ten business days
PILOT_PATHS = 8192
ROUNDING = 1e-6  # of the base currency: a smaller move is none
_BINS = 16
_NEGLIGIBLE = 1e-6  # of the largest deviation


class MoveLaw(NamedTuple):
    """A unit's ten-day move is deviation(V) times a variable whose law does not depend on V."""

    values: Floats  # (bins,) increasing, as many as deviations
    deviations: Floats
    quantiles: Floats  # (2,) of the variable and of its negative

    @staticmethod
    def fitted(value: Floats, move: Floats) -> "MoveLaw":
        """From (paths,) samples, in bins of equal count."""
        order = np.argsort(value, kind="stable").reshape(_BINS, -1)
        _, alike, counts = np.unique(value, return_inverse=True, return_counts=True)
        squares = (sum_by(alike, move * move, len(counts)) / counts)[alike]  # so that the order of ties is no matter
        values, deviations = value[order].mean(axis=1), np.sqrt(squares[order].mean(axis=1))
        own = np.interp(value, values, deviations)
        moves = own > max(_NEGLIGIBLE * deviations.max(), ROUNDING)
        standard = move[moves] / own[moves] if moves.any() else np.zeros(1)
        return MoveLaw(values, deviations, np.maximum(np.quantile([standard, -standard], CONFIDENCE, axis=1), 0.0))

    def margins(self, value: Floats) -> Floats:
        """(2, paths) that cover a rise, and a fall."""
        return self.quantiles[:, None] * np.interp(value, self.values, self.deviations)


@dataclass(frozen=True)
class InitialMargins:
    """The sides are RECEIVED and POSTED. Both are segregated, so posting adds no exposure."""

    scheduled: Floats  # (2, units, dates)
    is_dynamic: Bools  # (2, units)
    today: Floats  # (2, units) the amounts to scale the dynamic ones to, or NaN
    laws: Mapping[int, list[MoveLaw]] = field(default_factory=dict)  # by unit and date
    scales: Floats = field(default_factory=lambda: np.zeros((2, 0)))  # (2, units)

    @property
    def dynamic_units(self) -> Ints:
        return np.flatnonzero(self.is_dynamic.any(axis=0))

    def with_laws(self, laws: Mapping[int, list[MoveLaw]], is_running: Bools) -> "InitialMargins":
        """An amount that no move explains today cannot be scaled. It stays while the (units, dates) `is_running`."""
        modelled = np.zeros(self.today.shape)
        for unit, own in laws.items():
            modelled[:, unit] = own[0].margins(own[0].values[:1])[:, 0]
        is_given = self.is_dynamic & ~np.isnan(self.today)
        scales = np.divide(self.today, modelled, out=1.0 * self.is_dynamic, where=is_given & (modelled > 0.0))
        flat = np.where(is_given & (modelled == 0.0), self.today, 0.0)
        return replace(self, scheduled=self.scheduled + flat[..., None] * is_running, laws=laws, scales=scales)

    def on_paths(self, date: int, value: Floats) -> tuple[Floats, Floats]:
        """(2, units, paths) amounts, and the unscaled quantiles among them, from (units, paths) V when called."""
        quantiles = np.zeros((2, *value.shape))
        for unit, own in self.laws.items():
            quantiles[:, unit] = own[date].margins(value[unit])
        scaled = self.scales[..., None] * quantiles if self.laws else quantiles
        return self.scheduled[:, :, date, None] + scaled, quantiles
