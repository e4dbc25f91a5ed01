"""An FX option's coordinates where a currency of its pair is under the market model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from engine.backward.coordinates import Axis
from engine.backward.problem import Problem, proceeds
from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import decay_integral
from engine.models.heston import Heston
from engine.models.jump_chain import chain_of
from engine.models.levy import Levy
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.regression.state import RegressedState
from engine.trades.cash_flows import currency_code
from engine.trades.options import FxOption

_SPOT, _FORWARD, _BOND, _VARIANCES = range(4)


@dataclass(frozen=True)
class FxState(RegressedState):
    """The log spot; the log forward and the second currency's log bond, both to the end; and every variance."""

    is_european: bool

    @staticmethod
    def of(option: FxOption, model: CrossAssetModel, market: Market) -> "FxState":
        pair = option.first, option.second
        axes = [Axis("spot", *pair), Axis("forward", *pair, option.end), Axis("bond", option.second, "", option.end)]
        axes += [Axis("variance", name) for name, fx in model.prices_of(*pair).items() if isinstance(fx, Heston)]
        lmms = model.market_models
        axes += [Axis("rates_variance", name) for name in pair if name in lmms and lmms[name].vol_of_variance]
        return FxState(model, market, axes, option.is_european)

    def reading(self, axis: Axis, days: Ints) -> Affine:
        if axis.kind == "rates_variance":
            return self.model.market_models[axis.currency].variance(self.model.level("rates", axis.currency), days)
        if axis.kind == "bond":
            bond = partial(self.model.log_local_bond, np.full(len(days), currency_code(axis.currency)), days)
            return bond(np.full(len(days), axis.maturity)) - bond(days)
        return super().reading(axis, days)

    def alone(self) -> Self:
        return replace(self, model=self.model.of_pair(*self.axes[0][1:3]))

    @property
    def explain(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        return partial(_explain, self.is_european)

    def gain(self, problem: Problem, day: int) -> Callable[[Floats], Floats]:
        return partial(proceeds, problem.gain, problem.digital, day)

    @property
    def _foreign(self) -> list[str]:
        return list(self.model.prices_of(*self.axes[0][1:3]))

    def hedge_series(self, days: Ints) -> list[Affine]:
        """Moves of logs: of both currencies' bonds to the end, and to the step's end; and of each FX martingale."""
        before, ends = np.append(0, days[:-1]), np.full(len(days), self.axes[_FORWARD].maturity)
        bonds = [
            self.model.log_bond(codes, days, maturities) - self.model.log_bond(codes, before, maturities)
            for maturities in (ends, days)
            for codes in (np.full(len(days), currency_code(name)) for name in self.axes[0][1:3])
        ]
        return bonds + [self.model.log_fx(name, days) - self.model.log_fx(name, before) for name in self._foreign]

    def increments(self, days: Ints, before: Floats, after: Floats) -> Floats:
        """The quadratic moves are those of log contracts: dM/M - d log M, less half the expected variance."""
        logs, years = after[len(self.axes) + 1 :], np.diff(days) / DAYS_PER_YEAR
        first, second, first_short, second_short = np.expm1(logs[:4])
        squares, surprises = [], []
        for name, move in zip(self._foreign, logs[4:], strict=True):
            if isinstance(fx := self.model.fx[name], BlackScholes):
                expected = np.diff(fx.factor.covariance(days)[:, 0, 0])
            elif isinstance(fx, Levy):
                expected = -2.0 * chain_of(fx).mean * years
            else:
                row = self.axes.index(Axis("variance", name))
                excess, g = before[row] - fx.theta, decay_integral(fx.kappa, years)
                expected = fx.theta * years + excess * g
                surprises.append(after[row] - fx.theta - excess * (1.0 - fx.kappa * g))
            squares.append(np.expm1(move) - move - 0.5 * expected)
        forward, spot = first - second, first_short - second_short
        lead, other = (forward, spot) if self.is_european else (spot, forward)
        return np.array([lead, *squares, other, second, *surprises])


def _explain(is_european: bool, coordinates: Floats) -> tuple[Floats, Floats]:
    roots = np.sqrt(np.maximum(coordinates[_VARIANCES:], 0.0))
    if is_european:
        return np.vstack([coordinates[_FORWARD], roots]), np.exp(coordinates[_BOND])
    return np.vstack([coordinates[:_VARIANCES], roots]), np.ones(coordinates.shape[1])
