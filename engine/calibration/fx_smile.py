"""A pair's quoted smile, and a model's own prices for it."""

from dataclasses import dataclass, replace

import numpy as np

from engine.backward.contracts import FxGain
from engine.backward.diffusion import Diffusion
from engine.backward.pde import solve_pde
from engine.backward.problem import Problem, value_at
from engine.calibration.simulated_fx import added_by_rates
from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.black import black, implied_deviation

_ACCURACY = 5e-4


@dataclass(frozen=True)
class Smile:
    """n Black volatilities of the price of `first` in `second`, in order of expiry."""

    first: str
    second: str
    expiries: Ints
    strikes: Floats  # over the forward
    volatilities: Floats

    def with_first(self, currency: str) -> "Smile":
        """The inverse pair has the same volatility at the inverse strike."""
        return (
            self
            if currency == self.first
            else replace(self, first=self.second, second=self.first, strikes=1.0 / self.strikes)
        )

    @property
    def root_years(self) -> Floats:
        return np.sqrt(self.expiries / DAYS_PER_YEAR)

    def by_expiry(self) -> list[tuple[int, Ints]]:
        return [(int(day), np.flatnonzero(self.expiries == day)) for day in np.unique(self.expiries)]

    def time_values(self, volatilities: Floats) -> Floats:
        return black(self.strikes, volatilities * self.root_years, np.where(self.strikes >= 1.0, 1.0, -1.0))

    def is_simulated(self, model: CrossAssetModel) -> bool:
        return bool(model.market_models.keys() & {self.first, self.second})

    def model_volatilities(self, model: CrossAssetModel, market: Market) -> Floats:
        """Under the full model: in closed form if it is lognormal, by Fourier integration if it jumps, else by
        the PDE that values the trades.

        No PDE holds the market model, so with one the rates are left out, and what they add is simulated.
        """
        if self.is_simulated(model):
            without = self.time_values(self.model_volatilities(model.without_rates(), market))
            added = added_by_rates(model, self.first, self.second, self.expiries, self.strikes)
            return implied_deviation(self.strikes, np.maximum(without + added, 0.01 * without)) / self.root_years
        deviations = np.empty(len(self.strikes))
        for day, rows in self.by_expiry():
            diffusion, strikes = Diffusion.of_pair(model, market, self.first, self.second, day), self.strikes[rows]
            if jumps := diffusion.jumps():
                ((name, levy),) = jumps.items()
                own = strikes if name == self.first else 1.0 / strikes
                prices = levy.time_values(day / DAYS_PER_YEAR, diffusion.expected_variance(), own)
                deviations[rows] = implied_deviation(own, prices)
                continue
            if len(diffusion.axes) == 1:
                deviations[rows] = np.sqrt(diffusion.expected_variance())
                continue
            problem = Problem(diffusion, FxGain(-1.0, 1.0, None), np.array([day]), np.zeros(1, np.int64), 0.0, 0.0)
            puts = strikes * value_at(solve_pde(problem, _ACCURACY).values[0], problem.start, -np.log(strikes))
            deviations[rows] = implied_deviation(strikes, puts - np.maximum(strikes - 1.0, 0.0))
        return deviations / self.root_years
