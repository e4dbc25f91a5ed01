"""`type = "slv_lmm"`."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from pydantic import Field

from engine.models.slv_lmm import SlvLmm, lmm_drivers
from engine.numerics.arrays import DAYS_PER_YEAR, Ints
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import Period
from grid.models.recipe import Context, Given, ModelSettings, Recipe


class SlvLmmSettings(ModelSettings):
    index: str
    factors: Annotated[int, Field(ge=1, le=10)] = 3
    volatility: float = 0.2
    loadings: list[list[float]] | None = None  # rows of: years to fixing, then a loading for each factor
    skew: float = 1.0
    shift: float = 0.0
    vol_of_variance: float = 0.0
    variance_reversion: float = 0.2

    def drivers(self, group: str) -> tuple[str, ...]:
        return lmm_drivers(self.factors, self.vol_of_variance != 0.0)

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        index, as_of = context.indices[self.index], context.as_of
        period = Period(months=6) if index.compounds else index.tenor
        dates = period.after(as_of, np.arange(2000))
        dates = dates[: np.searchsorted(dates, as_of + context.horizon(currency), side="right") + 1]
        days, accruals = dates - as_of, DAY_COUNTS[index.day_count](dates[:-1], dates[1:])
        growth = np.exp(-np.diff(context.curves.projection(index.name).log(days)))
        years = days / DAYS_PER_YEAR
        left = np.maximum(years[:-1] - 0.5 * (years[:-1] + years[1:])[:, None], 0.0)
        if self.loadings:
            table = np.array(self.loadings).T
        else:
            x = np.linspace(0.0, 30.0, 61)
            values, vectors = np.linalg.eigh(0.5 + 0.5 * np.exp(-0.1 * np.abs(x - x[:, None])))
            unit = (vectors * np.sqrt(values) * np.sign(vectors[0]))[:, ::-1][:, : self.factors]
            table = np.vstack([x, self.volatility * unit.T / np.linalg.norm(unit, axis=1)])
        loadings = np.stack([np.interp(left, table[0], row) for row in table[1:]], axis=-1)
        scales, skews = (growth - 1.0 + accruals * self.shift) / growth, np.full(left.shape, self.skew)
        model = SlvLmm(days, scales, loadings, skews, self.vol_of_variance, self.variance_reversion)
        return _GivenLmm(model, "SLV-LMM", {"type": "slv_lmm"})


@dataclass(frozen=True)
class _GivenLmm(Given):
    @property
    def knots(self) -> Ints:
        return self.model.tenor_days
