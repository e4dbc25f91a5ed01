"""The few factors that an option depends on, with their dynamics in the measure in which it is priced."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.backward.coordinates import Axis, Coordinates
from engine.backward.monomials import ZERO, Monomials
from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel, Driver, PriceModel
from engine.models.factor import STILL, Factor
from engine.models.heston import Heston
from engine.models.hull_white import HullWhite
from engine.models.levy import Levy
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)

Loadings = dict[Driver, Monomials]  # on the Brownian motions


@dataclass(frozen=True)
class Coefficients:
    """Of W_t + sum_i drift_i W_i + sum_ij covariance_ij W_ij / 2 - kill W = 0, on each of some time steps."""

    drift: list[Monomials]
    covariance: list[list[Monomials]]
    kill: Monomials
    loadings: list[Loadings]


def fx_axes(first: str, second: str, moving: Collection[Driver], forward_to: int | None) -> list[Axis]:
    """Only factors among `moving` count. The forward for one maturity takes both rates into itself."""
    price = Axis("spot", first, second) if forward_to is None else Axis("forward", first, second, forward_to)
    kinds = ("variance", "rates") if forward_to is None else ("variance",)
    return [price] + [Axis(kind, name) for kind in kinds for name in (second, first) if (kind, name) in moving]


def moving_drivers(model: CrossAssetModel) -> set[Driver]:
    """The short rates and variances that have any volatility."""
    rates = {
        ("rates", name)
        for name, each in model.rates.items()
        if isinstance(each, HullWhite) and each.factor.volatilities.any()
    }
    return rates | {("variance", name) for name, fx in model.fx.items() if isinstance(fx, Heston) and fx.xi > 0.0}


@dataclass(frozen=True)
class Diffusion(Coordinates):
    """Coordinates that are Markov by themselves. W is discounted by the rate's excess over today's curve."""

    @staticmethod
    def of_pair(model: CrossAssetModel, market: Market, first: str, second: str, forward_to: int | None) -> "Diffusion":
        prices = model.prices_of(first, second)
        moving = {(kind, name) for kind, name in moving_drivers(model) if kind == "rates" or name in prices}
        return Diffusion(model, market, fx_axes(first, second, moving, forward_to))

    @cached_property
    def prices(self) -> dict[str, PriceModel]:
        return self.model.prices_of(self.axes[0].currency, self.currency)

    def jumps(self) -> dict[str, Levy]:
        """They are independent of all else, and are in none of the coefficients."""
        return {name: fx for name, fx in self.prices.items() if isinstance(fx, Levy)}

    def knots(self) -> Ints:
        """The days on which a volatility jumps, and those on either side of a dividend."""
        names = (self.axes[0].currency, self.currency)
        factors = [self.rate_factor(name) for name in names] + [fx.factor for fx in self.prices.values()]
        dividends = self.dividend_days()
        return np.concatenate([dividends - 1, dividends, *(factor.knots for factor in factors)])

    def settling_days(self) -> float:
        """1/kappa of the pair's fastest variance, in days; vast if it has none."""
        return DAYS_PER_YEAR / max([1e-6, *(fx.kappa for fx in self.prices.values() if isinstance(fx, Heston))])

    def rate_factor(self, currency: str) -> Factor:
        return self.model.rates[currency].factor or STILL

    def typical(self, days: Floats, deviations: float = 0.0) -> list[Floats]:
        """Each coordinate on `days`: a variance so many deviations above its mean, and the others at 0."""
        years = days / DAYS_PER_YEAR
        return [
            self.heston(axis.currency).mean(years) + deviations * self.heston(axis.currency).deviation(years)
            if axis.kind == "variance"
            else np.zeros(len(days))
            for axis in self.axes
        ]

    def quadrature(self) -> tuple[Floats, Floats]:
        """Gauss-Legendre days, and weights in years, up to the forward's maturity."""
        end, knots = self.axes[0].maturity, self.knots()
        edges = np.union1d([0, end], knots[knots < end])
        half = 0.5 * np.diff(edges)[:, None]
        return (edges[:-1, None] + half * (_NODES + 1.0)).ravel(), (half * _WEIGHTS).ravel() / DAYS_PER_YEAR

    def expected_variance(self, deviations: float = 0.0) -> float:
        """Of the log forward to its maturity, along the `typical` path. It is exact if no variance is random."""
        days, weights = self.quadrature()
        return float(
            np.sum(weights * self.coefficients(days, days).covariance[0][0].at(self.typical(days, deviations)))
        )

    def coefficients(self, starts: Floats, ends: Floats) -> Coefficients:
        """On the steps between these days. A change of numeraire adds the covariance with it to every drift."""
        days, price, second = 0.5 * (starts + ends), self.axes[0], self.currency
        numeraire = self._asset(second, days)
        loadings = [self._loadings(axis, days) for axis in self.axes]
        covariance = [[self._covariance(one, other) for other in loadings] for one in loadings]
        kill = ZERO if price.kind == "forward" else self._excess_rate(second, starts, ends)
        drift = []
        for i, axis in enumerate(self.axes):
            y = Monomials.coordinate(i)
            if axis.kind == "variance":
                heston = self.heston(axis.currency)
                own = (Monomials.constant(heston.theta) - y) * heston.kappa
                drift.append(own + self._covariance(loadings[i], numeraire))
            elif axis.kind == "rates":
                change = _less(numeraire, self._asset(axis.currency, days)) if axis.currency != second else {}
                drift.append(y * -self.rate_factor(axis.currency).reversion + self._covariance(loadings[i], change))
            else:
                drift.append(covariance[i][i] * -0.5)
        if price.kind == "spot":
            carry = (self.log_carry(ends) - self.log_carry(starts)) / (ends - starts) * DAYS_PER_YEAR
            drift[0] += Monomials.constant(carry) + kill - self._excess_rate(price.currency, starts, ends)
        return Coefficients(drift, covariance, kill, loadings)

    def _excess_rate(self, currency: str, starts: Floats, ends: Floats) -> Monomials:
        """r - f(0, t) = u + d/dt Var(U)/2."""
        if Axis("rates", currency) not in self.axes:
            return ZERO
        before, after = np.split(self.rate_factor(currency).covariance(np.append(starts, ends))[:, 1, 1], 2)
        convexity = Monomials.constant(0.5 * (after - before) / (ends - starts) * DAYS_PER_YEAR)
        return convexity + Monomials.coordinate(self.axes.index(Axis("rates", currency)))

    def _loadings(self, axis: Axis, days: Floats) -> Loadings:
        name = axis.currency
        if axis.kind == "variance":
            return {("variance", name): Monomials.root_of(self.axes.index(axis)) * self.heston(name).xi}
        if axis.kind == "rates":
            return {("rates", name): Monomials.constant(self.rate_factor(name).volatility_after(days))}
        return _less(self._asset(name, days), self._asset(axis.other, days))

    def _asset(self, currency: str, days: Floats) -> Loadings:
        """Of the log of a currency's bank account, or of its bond if the first axis is a forward, in base currency.

        Where the pair is an asset and its currency, that currency serves as the base.
        """
        loadings: Loadings = {}
        if Axis("variance", currency) in self.axes:
            loadings["fx", currency] = Monomials.root_of(self.axes.index(Axis("variance", currency)))
        elif isinstance(fx := self.prices.get(currency), Heston):
            loadings["fx", currency] = Monomials.constant(np.sqrt(fx.mean(days / DAYS_PER_YEAR)))
        elif fx and not isinstance(fx, Levy):
            loadings["fx", currency] = Monomials.constant(fx.factor.volatility_after(days))
        if self.axes[0].kind == "forward":
            for kind, loading in self.model.rates[currency].bond_loadings(days, self.axes[0].maturity).items():
                loadings[kind, currency] = Monomials.constant(loading)
        return loadings

    def _covariance(self, one: Loadings, other: Loadings) -> Monomials:
        between = self.model.correlations.between
        return sum((a * b * rho for i, a in one.items() for j, b in other.items() if (rho := between(i, j))), ZERO)


def _less(one: Loadings, other: Loadings) -> Loadings:
    """The difference of two assets of different currencies, which share no driver."""
    return one | {driver: loading * -1.0 for driver, loading in other.items()}
