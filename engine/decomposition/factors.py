"""The risk factors of a decomposition: their coordinates on each date, and the Gaussian law of those."""

import math
from collections.abc import Collection
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from engine.backward.diffusion import moving_drivers
from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.black_scholes import BlackScholes
from engine.models.cross_asset import CrossAssetModel, Driver
from engine.models.factor import Factor
from engine.models.gaussian_variance import covariance
from engine.models.heston import Heston
from engine.models.levy import Levy
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.paths.evolution import Scheme
from engine.paths.tape import Readings
from engine.trades.cash_flows import currency_code

Term = tuple[int, ...]  # factors by number: the base, and then the others in order


class Sample(NamedTuple):
    """Paths on some dates."""

    dates: Ints
    true: Floats  # (factors, dates, paths), as is the next
    gaussian: Floats
    discount: Floats  # (dates, paths)

    def on(self, places: Ints | slice) -> "Sample":
        return Sample(self.dates[places], self.true[:, places], self.gaussian[:, places], self.discount[places])


@dataclass(frozen=True)
class Factors:
    """A factor's coordinate is a short rate's level u, the log of a spot over today's forward for it, or a variance.

    Each also has a Gaussian coordinate, on the same Brownian motions: what it would be if every variance kept to its
    mean. A term uses those, except in a currency whose spot and variance it holds both.
    """

    model: CrossAssetModel
    market: Market
    date_days: Ints
    drivers: list[Driver]
    weights: Floats  # (dates, factors, variables) of the Gaussian state in the Gaussian coordinates
    constant: Floats  # (dates, factors), as are the next three
    mean: Floats
    heston_drift: Floats  # the part of both that stands in for a drift that depends on a variance
    tilt: Floats  # the covariance with log D
    covariance: Floats  # (dates, factors, factors)

    @staticmethod
    def of(scheme: Scheme, market: Market) -> "Factors":
        model, days = scheme.model, scheme.date_days
        moving = moving_drivers(model) | {("fx", name) for name in model.fx}
        apart = {*model.market_models, *model.assets, *(name for name, fx in model.fx.items() if isinstance(fx, Levy))}
        drivers = [d for d in model.correlations.drivers if d in moving and not {d[1], model.base} & apart]
        weights, constant = (
            np.zeros((len(days), len(drivers) + 1, model.variables)),
            np.zeros((len(days), len(drivers))),
        )
        drift = np.zeros(constant.shape)
        for k, (kind, name) in enumerate(drivers):
            own = coordinate(model, (kind, name), days)
            np.add.at(weights[:, k], (own.row, own.variable), own.weight * (kind != "variance"))
            constant[:, k] = own.constant
            if isinstance(fx := model.fx.get(name), Heston):
                drift[:, k] = _heston_drift(model, fx, (kind, name), days)
                if kind == "fx":
                    weights[:, k, model.level(kind, name)] = [mean_volatility(fx, day) for day in days]
        if drivers:
            discount = log_account(model, model.base, days)
            np.add.at(weights[:, -1], (discount.row, discount.variable), discount.weight)
        means, covariances = _state_law(scheme)
        joint, constant = weights @ covariances @ weights.swapaxes(1, 2), constant + drift
        mean = constant + np.einsum("dkv,dv->dk", weights[:, :-1], means)
        return Factors(
            model, market, days, drivers, weights[:, :-1], constant, mean, drift, joint[:, -1, :-1], joint[:, :-1, :-1]
        )

    def name(self, factor: int) -> str:
        return ".".join(self.drivers[factor])

    def among(self, kinds: Collection[str], currencies: Collection[str]) -> list[int]:
        return [k for k, (kind, name) in enumerate(self.drivers) if kind in kinds and name in currencies]

    def is_variance(self, factor: int) -> bool:
        return self.drivers[factor][0] == "variance"

    def is_true(self, factor: int, term: Term) -> bool:
        """Whether a term uses this factor of its own as it is, rather than its Gaussian coordinate."""
        pair = self.among(("fx", "variance"), [self.drivers[factor][1]])
        return self.is_variance(factor) or (len(pair) == 2 and {*pair} <= {*term})

    def readings(self, value_days: Ints) -> Readings:
        """The true coordinates, on those of `value_days` that are its dates."""
        each, count = np.arange(len(self.date_days)), len(self.drivers)
        parts = [(each * count + k, coordinate(self.model, d, self.date_days)) for k, d in enumerate(self.drivers)]
        stops = np.repeat(np.searchsorted(value_days, self.date_days), count)
        return Readings.of(Affine.scattered(len(each) * count, parts), stops, len(value_days))

    def sample(self, dates: Ints, observed: Floats, discount: Floats) -> Sample:
        """From (dates, rows, paths) of the `readings` and then the Gaussian state."""
        true, state = np.split(observed, [len(self.drivers)], axis=1)
        gaussian = self.constant[dates, :, None] + self.weights[dates] @ state
        return Sample(dates, true.swapaxes(0, 1), gaussian.swapaxes(0, 1), discount)


def coordinate(model: CrossAssetModel, driver: Driver, days: Ints) -> Affine:
    kind, name = driver
    if kind == "fx":
        return model.log_forward(name, model.base, days, days)
    fx = model.fx.get(name)
    start = fx.v0 if kind == "variance" and isinstance(fx, Heston) else 0.0
    return Affine.of(np.full(len(days), start), days, (model.level(kind, name), 1.0))


def log_account(model: CrossAssetModel, currency: str, days: Ints) -> Affine:
    """log Y(t, t), which for the base currency is log D less its value on today's curve."""
    return model.log_bond(np.full(len(days), currency_code(currency)), days, days)


def mean_volatility(heston: Heston, day: int) -> float:
    return math.sqrt(heston.total_variance(max(day, 1)) * DAYS_PER_YEAR / max(day, 1))


def lognormal(model: CrossAssetModel, day: int) -> CrossAssetModel:
    """With each Heston model replaced by its mean volatility up to a day."""
    flat = {
        name: BlackScholes(Factor.flat(0.0, mean_volatility(fx, day)))
        for name, fx in model.fx.items()
        if isinstance(fx, Heston)
    }
    return replace(model, fx={**model.fx, **flat})


def _heston_drift(model: CrossAssetModel, heston: Heston, driver: Driver, days: Ints) -> Floats:
    """A foreign rate has a mean of 0 in its own measure, so its quanto drift is less its covariance with the FX."""
    (kind, name), model = driver, lognormal(model, int(days[-1]))
    if kind == "variance":
        return heston.mean(days / DAYS_PER_YEAR) - heston.v0
    fx = model.log_fx(name, days)
    if kind == "rates":
        return -covariance(model, coordinate(model, driver, days), fx)
    variances = np.array([heston.total_variance(day) for day in days])
    return -0.5 * variances - covariance(model, log_account(model, name, days) - fx, fx)


def _state_law(scheme: Scheme) -> tuple[Floats, Floats]:
    """(dates, variables) means and (dates, variables, variables) covariances of the state that the steps draw."""
    size = scheme.model.variables
    laws = [(np.zeros(size), np.zeros((size, size)))]
    for step in scheme.steps:
        (mean, spread), (carried, noise) = laws[-1], np.split(step.matrix, [size], axis=1)
        laws.append((carried @ mean + step.drift, carried @ spread @ carried.T + noise @ noise.T))
    means, spreads = zip(*(laws[i] for i in np.searchsorted(scheme.step_days, scheme.date_days)), strict=True)
    return np.array(means), np.array(spreads)
