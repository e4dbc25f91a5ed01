"""The quotes that the market model is fitted to, each a strip of options on ratios of bonds."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from engine.calibration.lmm.quoted_volatility import imply
from engine.calibration.lmm.shape import Shape
from engine.calibration.lmm.spread_targets import SpreadTargets
from engine.market.spreads import SpreadQuote
from engine.market.swap_rates import Rate, on_tenor_dates
from engine.models.projected_rates import ProjectedRates
from engine.models.rate_options import time_values
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import Floats, Ints, sum_by
from engine.numerics.black import time_value


@dataclass(frozen=True)
class Strip:
    """A quote: a swaption has one rate and a cap several. Quotes on the same rates make a smile."""

    rates: tuple[Rate, ...]
    strike: float
    volatility: float
    lognormal: bool
    shift: float  # of a Black volatility's forwards and strike
    weight: float

    @property
    def forward(self) -> float:
        return sum(rate.annuity * rate.forward for rate in self.rates) / sum(rate.annuity for rate in self.rates)

    def time_value(self, scale: float = 1.0) -> float:
        """Of its options together, each out of the money, at `scale` times its volatility."""
        strike, size = self.strike + self.shift, scale * self.volatility
        return sum(
            rate.annuity
            * time_value(rate.forward + self.shift, strike, size * rate.years**0.5, lognormal=self.lognormal)
            for rate in self.rates
        )

    @property
    def normal_volatility(self) -> float:
        """Roughly."""
        level = ((self.forward + self.shift) * (self.strike + self.shift)) ** 0.5 if self.lognormal else 1.0
        return float(self.volatility * level)


@dataclass(frozen=True)
class Targets:
    """Strips on one tenor structure, as arrays of r rates, m options, q quotes and s smiles."""

    tenor_days: Ints
    scales: Floats
    numerators: Floats  # (r, N + 1), as are the denominators
    denominators: Floats
    expiries: Ints
    rate: Ints  # (m,)
    terms: Floats  # (m, 4): annuity, forward, strike and years, as the quote's formula takes them
    bounds: Ints  # (q + 1,) of each quote's options
    lognormal: Ints  # (q,), as are the rest
    volatilities: Floats
    weights: Floats  # of the errors in volatility
    smile: Ints
    spreads: SpreadTargets

    @staticmethod
    def of(strips: Sequence[Strip], tenor_days: Ints, scales: Floats, spreads: Sequence[SpreadQuote] = ()) -> "Targets":
        """An error counts as a share of the mean quote of its convention, so that Black and normal ones can mix."""
        rates = {rate: i for i, rate in enumerate(dict.fromkeys(rate for strip in strips for rate in strip.rates))}
        smiles = {each: i for i, each in enumerate(dict.fromkeys(strip.rates for strip in strips))}
        numerators, denominators = on_tenor_dates(tenor_days, list(rates))
        lognormal = np.array([strip.lognormal for strip in strips], np.int64)
        volatilities, weights = np.array([(strip.volatility, strip.weight) for strip in strips]).T
        means = sum_by(lognormal, weights * volatilities, 2)[lognormal] / sum_by(lognormal, weights, 2)[lognormal]
        return Targets(
            tenor_days,
            scales,
            numerators,
            denominators,
            np.array([rate.expiry for rate in rates], np.int64),
            np.array([rates[rate] for strip in strips for rate in strip.rates], np.int64),
            np.array([(r.annuity, r.forward + s.shift, s.strike + s.shift, r.years) for s in strips for r in s.rates]),
            np.cumsum([0, *(len(strip.rates) for strip in strips)]),
            lognormal,
            volatilities,
            np.sqrt(weights / weights.sum()) / means,
            np.array([smiles[strip.rates] for strip in strips], np.int64),
            SpreadTargets(spreads),
        )

    @cached_property
    def quote(self) -> Ints:
        """(m,) each option's."""
        return np.repeat(np.arange(len(self.smile)), np.diff(self.bounds))

    @property
    def smiles(self) -> int:
        return int(self.smile.max()) + 1

    def of_smile(self, number: int) -> "Targets":
        quotes = self.smile == number
        options = quotes[self.quote]
        rates, rate = np.unique(self.rate[options], return_inverse=True)
        return Targets(
            self.tenor_days,
            self.scales,
            self.numerators[rates],
            self.denominators[rates],
            self.expiries[rates],
            rate,
            self.terms[options],
            np.append(0, np.cumsum(np.diff(self.bounds)[quotes])),
            self.lognormal[quotes],
            self.volatilities[quotes],
            self.weights[quotes] / np.linalg.norm(self.weights[quotes] * self.volatilities[quotes]),
            0 * self.smile[quotes],
            SpreadTargets(),
        )

    def model(self, shape: Shape) -> SlvLmm:
        """Up to the last expiry, which is all that the prices depend on."""
        last = max([self.expiries.max(), *self.spreads.expiries])
        return shape.model(self.tenor_days, self.scales, int(np.searchsorted(self.tenor_days, last)))

    def implied(self, model: SlvLmm) -> Floats:
        """(q,) the model's volatilities, each in its quote's convention."""
        rates = ProjectedRates.of(model, self.numerators, self.denominators, self.expiries)
        values = self.terms[:, 0] * time_values(rates, self.rate, self.terms[:, 2] - self.terms[:, 1])
        volatilities = self.volatilities.copy()
        imply(self.bounds, self.terms, self.lognormal, np.add.reduceat(values, self.bounds[:-1]), volatilities)
        return volatilities

    def misses(self, shape: Shape) -> Floats:
        """(q,) weighted errors, whose norm is the root mean square error over the mean quote; then the spreads'."""
        model = self.model(shape)
        return np.append(self.weights * (self.implied(model) - self.volatilities), self.spreads.misses(model))

    def averaged(self, shape: Shape) -> Floats:
        """(2, s) each smile's deviation D = sqrt(E[V]), and its effective slope times D; for a cap, their means.

        These set a smile's level and tilt, and need no Fourier integral.
        """
        rates, count = (
            ProjectedRates.of(self.model(shape), self.numerators, self.denominators, self.expiries),
            self.smiles,
        )
        figures = rates.averages(np.arange(len(self.expiries)), 0 * self.expiries)[self.rate]
        deviations, smile, annuities = np.sqrt(figures[:, 2] + figures[:, 3]), self.smile[self.quote], self.terms[:, 0]
        sums = [sum_by(smile, annuities * each, count) for each in (deviations, deviations * figures[:, 1])]
        return np.array(sums) / sum_by(smile, annuities, count)
