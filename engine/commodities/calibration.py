"""A commodity's parameters from the smiles of its futures options."""

from collections.abc import Set
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from engine.calibration.dials import STEP, Dials
from engine.calibration.lmm.quoted_volatility import imply
from engine.commodities.model import Commodity
from engine.commodities.tails import contracts_alone
from engine.models.factor import decay_integral
from engine.models.rate_options import time_values
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

VOLATILITY, SKEW = BY_KNOT = "volatility", "skew"
USUAL = {"far_share": 0.5, "volatility_decay": 1.0, "vol_of_variance": 1.0, "variance_reversion": 1.0}
BOUNDS = {
    VOLATILITY: (0.005, 10.0),
    SKEW: (-1.5, 2.0),
    "far_share": (0.05, 3.0),
    "volatility_decay": (0.05, 6.0),
    "vol_of_variance": (0.02, 3.0),
    "variance_reversion": (0.02, 10.0),
}
# Each is the miss in volatility that weighs as much as:
_PULL = 2e-4  # a factor of e from a usual value
_ROUGHNESS = 1e-4  # a difference of 1 between the skews of two knots whose expiries differ by a factor of e
_UNEVENNESS = 0.05  # a factor of e between a knot's volatility and the others'
_SHORTEST = 0.15  # years; no expiry weighs less than this one
_CLOSE, _SURCHARGE = 1e-3, 3.0  # a miss well beyond the first costs 1 + the second times its square


@dataclass(frozen=True)
class Smiles:
    """n options, each on the contract that is nearby on its day."""

    days: Ints
    strikes: Floats  # over the futures price
    volatilities: Floats
    weights: Floats  # of the squared misses

    def implied(self, model: Commodity) -> Floats:
        """(n,) Black volatilities. A contract's skew is constant, so its Fourier price is exact."""
        days, rate = np.unique(self.days, return_inverse=True)
        prices = time_values(contracts_alone(model, days), rate, self.strikes - 1.0)
        ones, found = np.ones(len(prices)), self.volatilities.copy()
        terms = np.column_stack([ones, ones, self.strikes, self.days / DAYS_PER_YEAR])
        imply(np.arange(len(prices) + 1), terms, ones.astype(np.int64), prices, found)
        return found

    def at_the_money(self) -> tuple[Ints, Floats]:
        """The distinct days, and the volatility of each, which is linear between its strikes."""
        order = np.lexsort((self.strikes, self.days))
        days, first = np.unique(self.days[order], return_index=True)
        rows = np.split(order, first[1:])
        return days, np.array([np.interp(1.0, self.strikes[own], self.volatilities[own]) for own in rows])

    def unevenness(self, model: Commodity) -> Floats:
        """(days,) logs of the levels that would give the term structure at the money, less their mean.

        They are 0 if volatility depends on the time to expiry alone, which is what sets its shape.
        """
        days, volatilities = self.at_the_money()
        years, far, decay = days / DAYS_PER_YEAR, model.far_share, model.volatility_decay
        once, twice = (decay_integral(k * decay, years) / years for k in (1.0, 2.0))
        logs = np.log(volatilities) - 0.5 * np.log(far**2 + 2.0 * far * (1.0 - far) * once + (1.0 - far) ** 2 * twice)
        return logs - logs.mean()


@dataclass(frozen=True)
class CurveFit:
    """Least squares in volatility. The unknowns are the skews, and the logarithms of the rest.

    A miss counts by its expiry, up to a year: a short smile bends in a way that says little of the years to come.
    So weighted, a miss r costs r^2 (1 + 3 t) with t = r^2 / (r^2 + 0.001^2), which evens out those of a close fit.
    """

    smiles: Smiles
    usual: Commodity  # the held parameters, and plain values of the others. Its knots are the quoted contracts
    free: Set[str]

    def misses(self, model: Commodity) -> Floats:
        """Of each quote, and then the unevenness of each day."""
        return np.append(self.smiles.implied(model) - self.smiles.volatilities, self.smiles.unevenness(model))

    def solve(self, start: Commodity | None = None) -> Commodity:
        from scipy.optimize import least_squares  # slow to import

        x = np.clip(self._unknowns(start or self.usual), *self._bounds)
        found = least_squares(self._residuals, x, self._jacobian, self._bounds, ftol=1e-12, xtol=1e-10, gtol=None)
        return self._model(found.x)

    def dials(self, fitted: Commodity) -> Dials:
        """The unknowns that are not at a bound."""
        x, (low, high) = self._unknowns(fitted), self._bounds
        steps = STEP * np.eye(len(x))[:, np.minimum(x - low, high - x) > 1e-4]
        t = self._beyond(self._weights * self.misses(fitted))
        weights = self._weights * np.sqrt(1.0 + _SURCHARGE * (1.0 - (1.0 - t) ** 2 * (1.0 - 4.0 * t)))  # cost'' / 2
        return Dials(steps.shape[1], lambda by: self._model(x + steps @ by), weights, lambda _: self._pulls @ steps)

    def _beyond(self, weighted: Floats) -> Floats:
        """t, which is 0 for an unevenness."""
        return weighted**2 / (weighted**2 + _CLOSE**2) * (np.arange(len(weighted)) < len(self.smiles.days))

    @cached_property
    def _sizes(self) -> dict[str, int]:
        return {name: len(self.usual.knots) if name in BY_KNOT else 1 for name in BOUNDS if name in self.free}

    @cached_property
    def _bounds(self) -> tuple[Floats, Floats]:
        ends = [BOUNDS[name] if name == SKEW else np.log(BOUNDS[name]) for name in self._sizes]
        low, high = np.repeat(np.array(ends), list(self._sizes.values()), axis=0).T
        return low, high

    @cached_property
    def _weights(self) -> Floats:
        days = self.smiles.days
        of_quotes = np.sqrt(self.smiles.weights) * np.clip(days / DAYS_PER_YEAR, _SHORTEST, 1.0)
        return np.append(of_quotes, np.full(len(np.unique(days)), _UNEVENNESS))

    @cached_property
    def _pulls(self) -> Floats:
        """(rows, unknowns) of the residuals that are linear in the distance from `usual`."""
        from scipy.linalg import block_diag

        knots = self.usual.knots
        rough = _ROUGHNESS * np.diff(np.eye(len(knots)), axis=0) / np.sqrt(np.diff(np.log(knots)))[:, None]
        by_name = {VOLATILITY: np.zeros((1, len(knots))), SKEW: np.vstack([rough, np.full(len(knots), 1e-6)])}
        return block_diag(*(by_name.get(name, [[_PULL]]) for name in self._sizes))

    def _unknowns(self, model: Commodity) -> Floats:
        def of(name: str) -> Floats:
            given = getattr(model, name)
            values = np.interp(self.usual.knots, model.knots, given) if name in BY_KNOT else np.array([given])
            return values if name == SKEW else np.log(np.maximum(values, 1e-9))

        return np.concatenate([of(name) for name in self._sizes])

    def _model(self, x: Floats) -> Commodity:
        parts = zip(self._sizes, np.split(x, np.cumsum(list(self._sizes.values()))[:-1]), strict=True)
        values = {name: own if name == SKEW else np.exp(own) for name, own in parts}
        return replace(self.usual, **{name: v if name in BY_KNOT else v.item() for name, v in values.items()})  # type: ignore[arg-type]

    def _weighted(self, x: Floats) -> Floats:
        weighted = self._weights * self.misses(self._model(x))
        return weighted * np.sqrt(1.0 + _SURCHARGE * self._beyond(weighted))

    def _residuals(self, x: Floats) -> Floats:
        return np.append(self._weighted(x), self._pulls @ (x - self._unknowns(self.usual)))

    def _jacobian(self, x: Floats) -> Floats:
        """A quote depends on its own knot alone, so one central difference serves all the knots."""
        knot, step = np.searchsorted(self.usual.knots, self.smiles.days), 1e-4
        slopes, first = np.zeros((len(self._weights), len(x))), 0
        for name, size in self._sizes.items():
            moved = np.zeros(len(x))
            moved[first : first + size] = step
            change = (self._weighted(x + moved) - self._weighted(x - moved)) / (2.0 * step)
            if name in BY_KNOT:
                slopes[np.arange(len(knot)), first + knot] = change[: len(knot)]
            else:
                slopes[:, first] = change
            first += size
        return np.vstack([slopes, self._pulls])
