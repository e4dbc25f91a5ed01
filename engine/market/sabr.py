"""Swaption smiles by the shifted SABR model, in Hagan's expansion."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.numerics.arrays import Floats
from engine.numerics.black import black, implied_deviation
from engine.numerics.roots import root

_ROOT_TWO_PI = math.sqrt(2.0 * math.pi)


@dataclass(frozen=True)
class Sabr:
    """d(S + shift) = a (S + shift)^beta dW and da = nu a dZ, from a = alpha, up to `years`."""

    forward: Any  # a number, or an array with an entry for each strike; as are the years
    years: Any
    shift: float
    beta: float
    alpha: float = 0.0
    rho: float = 0.0
    nu: float = 0.0

    def volatilities(self, strikes: Floats) -> Floats:
        """Black's, of the shifted rate."""
        f, k, b, rho, nu = self.forward + self.shift, strikes + self.shift, 1.0 - self.beta, self.rho, self.nu
        log, local = np.log(f / k), self.alpha / (f * k) ** (0.5 * b)
        z = nu * log / local
        x = np.log((np.sqrt(1.0 - 2.0 * rho * z + z * z) + z - rho) / (1.0 - rho))
        ratio = np.divide(z, x, out=1.0 - 0.5 * rho * z + (2.0 - 3.0 * rho**2) * z * z / 12.0, where=np.abs(z) > 1e-4)
        drift = (b * local) ** 2 / 24.0 + 0.25 * rho * self.beta * nu * local + (2.0 - 3.0 * rho**2) * nu * nu / 24.0
        return local * ratio * (1.0 + drift * self.years) / (1.0 + (b * log) ** 2 / 24.0 + (b * log) ** 4 / 1920.0)

    def time_values(self, strikes: Floats) -> Floats:
        """Prices of the out-of-the-money side, for a unit of annuity."""
        level, deviations = self.forward + self.shift, self.volatilities(strikes) * np.sqrt(self.years)
        sides = np.where(strikes >= self.forward, 1.0, -1.0)
        return level * black((strikes + self.shift) / level, np.maximum(deviations, 1e-12), sides)

    @property
    def normal_volatility(self) -> float:
        """At the money."""
        return float(self.time_values(np.array([self.forward]))[0]) * _ROOT_TWO_PI / math.sqrt(self.years)

    def at_level(self, normal_volatility: float) -> "Sabr":
        """With the alpha that gives this `normal_volatility`."""
        usual = normal_volatility / (self.forward + self.shift) ** self.beta

        def miss(alpha: float) -> float:
            return replace(self, alpha=alpha).normal_volatility - normal_volatility

        # At long expiries and a negative rho, the expansion falls again for a large alpha.
        high = 3.0 * usual if miss(3.0 * usual) > 0.0 else max(np.linspace(usual, 3.0 * usual, 41), key=miss)
        return replace(self, alpha=root(miss, usual / 8, float(high)))

    def fitted(self, strikes: Floats, time_values: Floats) -> "Sabr":
        """With the alpha, rho and nu of the least squares in volatility."""
        level = self.forward + self.shift
        quoted = implied_deviation((strikes + self.shift) / level, time_values / level) / math.sqrt(self.years)
        usual = float(np.median(quoted)) * level ** (1.0 - self.beta)
        return replace(self, alpha=usual).least_squares(lambda smile: smile.volatilities(strikes) - quoted)

    def least_squares(self, misses: Callable[["Sabr"], Floats]) -> "Sabr":
        """With the alpha near its own, and the rho and nu, that make them least."""
        from scipy.optimize import least_squares  # slow to import

        def smile(x: Floats) -> "Sabr":
            return replace(self, alpha=self.alpha * float(x[0]), rho=float(x[1]), nu=float(x[2]))

        ends, exact = ([0.05, -0.95, 0.0], [5.0, 0.95, 5.0]), dict.fromkeys(("ftol", "xtol", "gtol"), 1e-14)
        return smile(least_squares(lambda x: misses(smile(x)), [1.0, 0.0, 0.3], "3-point", ends, **exact).x)

    def negative_mass(self, highest: float) -> float:
        """The probability that its density, the second derivative of its prices, has below 0."""
        strikes = np.linspace(-self.shift, highest, 1001)[1:]
        calls = self.time_values(strikes) + np.maximum(self.forward - strikes, 0.0)
        return float(np.maximum(-np.diff(calls, 2), 0.0).sum() / (strikes[1] - strikes[0]))
