"""Rate, FX, equity and commodity models joined under the base currency's bank-account measure."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from engine.commodities.model import Commodity
from engine.models.affine import Affine
from engine.models.assets import AssetCurve
from engine.models.black_scholes import BlackScholes
from engine.models.factor import Factor
from engine.models.heston import Heston
from engine.models.hull_white import DeterministicRates
from engine.models.levy import Levy
from engine.models.rates import RatesModel
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import by_currency, currency_code

Driver = tuple[str, str]  # its kind and its currency
PriceModel = BlackScholes | Heston | Levy
FX_DRIVERS = ("fx", "variance")  # any other kind, such as "rates", is of a rate model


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
    fx: Mapping[str, PriceModel]  # by foreign currency or asset
    correlations: Correlations
    commodities: Mapping[str, Commodity] = field(default_factory=dict)  # their drivers come last

    @cached_property
    def factors(self) -> list[Factor]:
        found = [
            (self.commodities.get(name) or (self.fx if kind in FX_DRIVERS else self.rates)[name]).factor
            for kind, name in self.correlations.drivers
        ]
        return [factor for factor in found if factor is not None]

    @property
    def variables(self) -> int:
        return 2 * len(self.factors)

    @property
    def market_models(self) -> dict[str, SlvLmm]:
        return {name: model for name, model in self.rates.items() if isinstance(model, SlvLmm)}

    @cached_property
    def assets(self) -> dict[str, str]:
        """The currency in which each is quoted."""
        return {
            name: own.currency for name, own in self.rates.items() if isinstance(own, AssetCurve) and name in self.fx
        }

    def prices_of(self, first: str, second: str) -> dict[str, PriceModel]:
        """The models that move the price of `first` in `second`."""
        return {name: self.fx[name] for name in movers(first, second, self.assets) if name in self.fx}

    def of_pair(self, first: str, second: str) -> "CrossAssetModel":
        """The model of one price alone. The base currency's rates cancel in every discounted value but its own."""
        return self.among((first, second), self.assets.get(first, self.base))

    def knots(self) -> Ints:
        """The days on which a volatility changes."""
        tenors = [model.tenor_days for model in self.market_models.values()]
        return np.concatenate([np.zeros(0, np.int64), *tenors, *(factor.knots for factor in self.factors)])

    def among(self, currencies: Collection[str], base: str) -> "CrossAssetModel":
        """The model of some currencies alone. A currency by itself may be its own base."""
        rates = {name: model for name, model in self.rates.items() if name in currencies}
        fx = {name: model for name, model in self.fx.items() if name in currencies and name != base}
        drivers = [
            (kind, name) for kind, name in self.correlations.drivers if name in (fx if kind in FX_DRIVERS else rates)
        ]
        return CrossAssetModel(base, rates, fx, self.correlations.among(drivers))

    def without_rates(self) -> "CrossAssetModel":
        drivers = [driver for driver in self.correlations.drivers if driver[0] in FX_DRIVERS]
        rates = {name: own if name in self.assets else DeterministicRates() for name, own in self.rates.items()}
        return CrossAssetModel(self.base, rates, self.fx, self.correlations.among(drivers))

    def level(self, kind: str, currency: str) -> int:
        """The variable that holds a driver's level, or -1 if it has none."""
        drivers = self.correlations.drivers
        return 2 * drivers.index((kind, currency)) if (kind, currency) in drivers else -1

    def quanto_drifts(self, day: int) -> Floats:
        """(factors,) drift of each Brownian motion after `day`: -rho sigma_S for a foreign rate, and for an asset
        that is quoted in a foreign currency, else 0.

        Under Heston's model that drift is random, and is added day by day instead.
        """
        drifts = np.zeros(len(self.factors))
        for i, (kind, name) in enumerate(self.correlations.drivers):
            currency = name if kind == "rates" else self.assets.get(name, "")
            if isinstance(fx := self.fx.get(currency), BlackScholes):
                drifts[i] = -self.correlations.between((kind, name), ("fx", currency)) * fx.factor.volatility_after(day)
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
        parts = [(rows, self.log_fx(name, days[rows])) for name, rows in by_currency(currencies)]
        return self.log_local_bond(currencies, days, maturities) + Affine.scattered(len(days), parts)

    def log_fx(self, currency: str, days: Ints) -> Affine:
        """log Y / Z: of the martingale that takes a value deflated in `currency` to one discounted in the base."""
        if currency == self.base:
            return Affine.of(np.zeros(len(days)))
        own = self.log_price(currency, days)
        return own + self.log_fx(self.assets[currency], days) if currency in self.assets else own

    def log_price(self, name: str, days: Ints) -> Affine:
        """log of the martingale of one price model, in the measure of the currency in which it is quoted."""
        return self.fx[name].log_martingale(self.level("fx", name), days)


def movers(first: str, second: str, assets: Mapping[str, str]) -> list[str]:
    """Whose price models move a pair. That of an asset's own currency cancels."""
    return [name for name, other in ((first, second), (second, first)) if assets.get(other) != name]
