"""One currency's market model on a block of paths: what each step must record, and the state that it carries."""

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.models.slv_lmm import SlvLmm, lmm_drivers
from engine.models.tenor_bonds import MATURITY_BITS, MODEL_BITS, Variable
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.paths.lmm_step import FORWARDS, VARIANCE, Period, Stops, advance, ceilings
from engine.paths.tape import TapeLayout


class LmmPaths:
    """`state` holds the rows that `lmm_step` names, and then the levels and integrals of the drivers."""

    def __init__(self, model: CrossAssetModel, currency: str, layout: TapeLayout, paths: int) -> None:
        lmm = model.rates[currency]
        assert isinstance(lmm, SlvLmm)
        kinds = lmm_drivers(lmm.loadings.shape[2], lmm.vol_of_variance > 0.0)
        self._lmm, self._ceilings = lmm, ceilings(lmm)
        self.variables = np.array([model.level(kind, currency) + part for kind in kinds for part in range(2)])
        own = layout.variable >> MODEL_BITS == self.variables[0] + 1
        self._day, self._slot = layout.day[own], layout.slot[own]
        self._kind, maturity = np.divmod(layout.variable[own] % (1 << MODEL_BITS), 1 << MATURITY_BITS)
        tenor = lmm.tenor_days
        node = np.minimum(np.searchsorted(tenor, np.maximum(maturity, self._day), side="right") - 1, len(tenor) - 2)
        since = np.maximum(tenor[node], self._day)
        part = (maturity - since) / np.maximum(tenor[node + 1] - since, 1)
        self._node, self._part = node, np.where(self._kind == Variable.VARIANCE, 0.0, part)
        self._reach = node + (self._part != 0.0)
        self._later_reach = np.maximum.accumulate(self._reach[::-1])[::-1]
        self.last_read = int(self._day.max(initial=0))
        self.state: Floats = np.zeros((FORWARDS + len(lmm.scales) + len(self.variables), paths))
        self.state[: -len(self.variables)] = 1.0
        self._followed = 0  # forwards
        self.bond_scales: Floats = np.zeros((0, paths))

    def follow(self, last_day: int, maturity: int) -> None:
        """After each step up to `last_day`, `bond_scales` is to hold the (forwards, paths) means over it of what
        scales each loading in a bond's volatility, sqrt(z) phi / X, from the running forward up to `maturity`."""
        self.last_read = max(self.last_read, last_day)
        self._followed = max(self._followed, int(np.searchsorted(self._lmm.tenor_days[:-1], maturity)))

    def days(self, first_day: int, last_day: int) -> Ints:
        """Those of a step on which it needs its drivers."""
        return np.union1d(self._day[slice(*np.searchsorted(self._day, [first_day + 1, last_day]))], [last_day])

    def advance(self, first_day: int, days: Ints, brownians: Ints, memory: Floats) -> None:
        """`brownians` is (days, variables): the rows of `memory` that hold its drivers, in the currency's measure."""
        lmm, bounds = self._lmm, np.searchsorted(self._day, np.append(days, days[-1] + 1))
        i, own = int(np.searchsorted(lmm.tenor_days, first_day, side="right")) - 1, slice(bounds[0], bounds[-1])
        start, end = lmm.tenor_days[i : i + 2]
        reach = np.full(len(days), i + 1)
        np.maximum.at(reach, np.repeat(np.arange(len(days)), np.diff(bounds)), self._reach[own])
        if bounds[-2] < len(self._day):
            reach[-1] = max(reach[-1], self._later_reach[bounds[-2]])
        reach[-1] = max(reach[-1], self._followed)
        stops = Stops(
            (days - first_day) / DAYS_PER_YEAR,
            (end - np.append(first_day, days)) / (end - start),
            reach - i,
            brownians,
            bounds - bounds[0],
            self._kind[own],
            self._node[own] - i,
            self._part[own],
            self._slot[own],
        )
        arrays = lmm.scales[i:], self._ceilings[i, i:], lmm.loadings[i, i:], lmm.skews[i, i:]
        period = Period(*arrays, float(lmm.variance_reversion), float(lmm.vol_of_variance))
        drivers = self.state[-len(self.variables) :]
        before = self.state[: FORWARDS + self._followed].copy() if self._followed > i else None
        advance(period, stops, i, drivers, self.state, memory)
        if before is not None:
            mean = 0.5 * (before + self.state[: len(before)])
            self.bond_scales = _bond_scales(period, mean[VARIANCE], mean[FORWARDS + i :])
        drivers[:] = memory[brownians[-1]]


def _bond_scales(period: Period, z: Floats, forwards: Floats) -> Floats:
    scales, ceiling, skews = (each[: len(forwards), None] for each in (period.scales, period.ceilings, period.skews))
    return np.sqrt(z) * np.clip(scales + skews * (forwards - 1.0), 0.0, ceiling) / forwards
