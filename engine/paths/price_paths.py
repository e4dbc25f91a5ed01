"""The price models that step day by day, on a block of paths: where each stands on the tape, and what it carries."""

from dataclasses import astuple, dataclass

import numpy as np

from engine.models.cross_asset import FX_DRIVERS, CrossAssetModel
from engine.models.factor import STILL, Factor
from engine.models.heston import Heston
from engine.models.levy import Levy
from engine.numerics.arrays import Floats, Ints
from engine.paths.heston_days import STATE_ROWS, heston_days
from engine.paths.levy_days import day_table, levy_days
from engine.paths.quanto_days import quanto_days
from engine.paths.tape import TapeLayout


class PricePaths:
    """Currencies step before assets, whose drift can depend on their currency's variance."""

    def __init__(self, model: CrossAssetModel, layout: TapeLayout, paths: int, rates_read: dict[str, int]) -> None:
        """`rates_read` is the last day on which a market model or a commodity of each currency is read."""
        self._model, self._last_read = model, dict[str, int]()
        for name in model.fx:
            moved = [name, *(asset for asset, currency in model.assets.items() if currency == name)]
            variables = [level for each in moved for level in _levels(model, each)] + _rate_variables(model, name)
            self._last_read[name] = int(
                layout.day[np.isin(layout.variable, variables)].max(initial=rates_read.get(name, 0))
            )
        self._hestons = {name: _HestonPair.of(model, name) for name, fx in model.fx.items() if isinstance(fx, Heston)}
        self._jumps = {name: day_table(fx) for name, fx in model.fx.items() if isinstance(fx, Levy)}
        self._quantos = [name for name, currency in model.assets.items() if currency in self._hestons]
        self.state: dict[str, Floats] = {"heston": np.zeros((len(self._hestons), STATE_ROWS, paths))}
        self.state["heston"][:, 1] = np.array([pair.parameters[0] for pair in self._hestons.values()])[:, None]
        self.state |= {f"jumps/{name}": np.zeros(paths) for name in self._jumps}
        self.state |= {f"quanto/{name}": np.zeros((len(_levels(model, name)), paths)) for name in self._quantos}

    def brownians(self, day: int) -> list[int]:
        """The variables that a step from `day` needs on each of its days."""
        names = (name for name in (*self._hestons, *self._jumps) if day < self._last_read[name])
        return [level for name in names for level in _levels(self._model, name)]

    def advance(self, day: int, first: Floats, slots: Ints, memory: Floats) -> None:
        """From (variables, paths) `first`, the Gaussian state on `day`. `slots` is (later days, variables)."""
        model, hestons = self._model, dict(zip(self._hestons, self.state["heston"], strict=True))
        variances = {model.assets[name]: hestons[model.assets[name]][1].copy() for name in self._quantos}
        for name in sorted(model.fx, key=lambda name: name in model.assets):
            if day >= self._last_read[name]:
                continue
            levels = _levels(model, name)
            start = first[levels]
            if name in self._quantos:
                currency, drift = model.assets[name], self.state[f"quanto/{name}"]
                start, v0 = start + drift, float(self._hestons[currency].parameters[0])
                rho = [model.correlations.between((kind, name), ("fx", currency)) for kind in FX_DRIVERS[: len(levels)]]
                weights = -np.array(rho) * model.fx[name].factor.volatility_after(day)
                rows = slots[:, model.level("variance", currency)].copy(), slots[:, levels].copy()
                quanto_days(weights, v0, variances[currency], *rows, drift, memory)
            if name in hestons:
                self._hestons[name].advance(day, start, slots, hestons[name], memory)
            elif name in self._jumps:
                levy_days(*self._jumps[name], start[0], slots[:, levels[0]].copy(), self.state[f"jumps/{name}"], memory)


def _levels(model: CrossAssetModel, name: str) -> list[int]:
    return [level for kind in FX_DRIVERS if (level := model.level(kind, name)) >= 0]


def _rate_variables(model: CrossAssetModel, name: str) -> list[int]:
    return [level, level + 1] if (level := model.level("rates", name)) >= 0 else []


@dataclass(frozen=True)
class _HestonPair:
    parameters: Floats
    variables: list[int]  # its Brownian motions, and the foreign rate's level and integral if it has them
    rate_factor: Factor
    rate_correlation: float

    @staticmethod
    def of(model: CrossAssetModel, name: str) -> "_HestonPair":
        return _HestonPair(
            np.array(astuple(model.fx[name]), np.float64),
            _levels(model, name) + _rate_variables(model, name),
            model.rates[name].factor or STILL,
            model.correlations.between(("rates", name), ("fx", name)),
        )

    def advance(self, day: int, first: Floats, slots: Ints, state: Floats, memory: Floats) -> None:
        own = np.full((len(slots), 4), -1)
        own[:, : len(self.variables)] = slots[:, self.variables]
        quanto = -self.rate_correlation * float(self.rate_factor.volatility_after(day))
        heston_days(self.parameters, quanto, float(self.rate_factor.reversion), first, own, state, memory)
