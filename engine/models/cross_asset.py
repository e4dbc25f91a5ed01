"""Rate and FX models joined under the base currency's bank-account measure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.models.affine import Affine
from engine.models.black_scholes import BlackScholes
from engine.models.factor import Factor
from engine.models.heston import Heston
from engine.models.rates import RatesModel
from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import by_currency, currency_code

Driver = tuple[str, str]  # ("rates", "fx" or "variance", currency)


@dataclass(frozen=True)
class Correlations:
    drivers: Sequence[Driver]  # in the order in which they take random numbers
    matrix: Floats

    def between(self, first: Driver, second: Driver) -> float:
        if first == second:
            return 1.0
        if first not in self.drivers or second not in self.drivers:
            return 0.0
        return float(self.matrix[self.drivers.index(first), self.drivers.index(second)])

    def among(self, drivers: Sequence[Driver]) -> "Correlations":
        entries = [self.between(first, second) for first in drivers for second in drivers]
        return Correlations(tuple(drivers), np.reshape(entries, (len(drivers), len(drivers))))

    def with_entry(self, first: Driver, second: Driver, value: float) -> "Correlations":
        matrix, i, j = self.matrix.copy(), self.drivers.index(first), self.drivers.index(second)
        matrix[i, j] = matrix[j, i] = value
        return Correlations(self.drivers, matrix)


@dataclass(frozen=True)
class CrossAssetModel:
    """Driver i moves factor i, whose level and integral are a path's variables 2 i and 2 i + 1."""

    base: str
    rates: Mapping[str, RatesModel]
    fx: Mapping[str, BlackScholes | Heston]  # by foreign currency
    correlations: Correlations

    @cached_property
    def factors(self) -> list[Factor]:
        found = [(self.rates if kind == "rates" else self.fx)[name].factor for kind, name in self.correlations.drivers]
        return [factor for factor in found if factor is not None]

    @property
    def variables(self) -> int:
        return 2 * len(self.factors)

    def level(self, kind: str, currency: str) -> int:
        """The variable that holds a driver's level, or -1 if it has none."""
        drivers = self.correlations.drivers
        return 2 * drivers.index((kind, currency)) if (kind, currency) in drivers else -1

    def quanto_drifts(self, day: int) -> Floats:
        """(factors,) drift of each Brownian motion after `day`: -rho sigma_S for a foreign rate, else 0.

        Under Heston's model that drift is random, and is added day by day instead.
        """
        drifts = np.zeros(len(self.factors))
        for i, (kind, currency) in enumerate(self.correlations.drivers):
            if kind == "rates" and isinstance(self.fx.get(currency), BlackScholes):
                rho = self.correlations.between((kind, currency), ("fx", currency))
                drifts[i] = -rho * self.fx[currency].factor.volatility_after(day)
        return drifts

    def log_forward(self, first: str, second: str, days: Ints, maturities: Ints) -> Affine:
        """log of the forward price of `first` in `second`, over today's forward for the same maturity."""
        one, other = (self.log_bond(np.full(len(days), currency_code(c)), days, maturities) for c in (first, second))
        return one - other

    def log_local_bond(self, currencies: Ints, days: Ints, maturities: Ints) -> Affine:
        """log Z(t, T) of `RatesModel.log_bond`; all arguments are (n,), and currencies are codes."""
        parts = [
            (rows, self.rates[name].log_bond(self.level("rates", name), days[rows], maturities[rows]))
            for name, rows in by_currency(currencies)
        ]
        return Affine.scattered(len(days), parts)

    def log_bond(self, currencies: Ints, days: Ints, maturities: Ints) -> Affine:
        """log Y(t, T), where Y = D(t) S(t) P(t, T) / (S(0) P(0, T)) is the martingale that scales a value today."""
        parts = [
            (rows, self.fx[name].log_martingale(self.level("fx", name), days[rows]))
            for name, rows in by_currency(currencies)
            if name != self.base
        ]
        return self.log_local_bond(currencies, days, maturities) + Affine.scattered(len(days), parts)
