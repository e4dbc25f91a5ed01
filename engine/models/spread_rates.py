"""Two swap rates of the market model together, by the approximation of Lutz and Kiesel (2011)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.market.swap_rates import Rate, on_tenor_dates
from engine.models.projected_rates import ProjectedRates
from engine.models.rate_mixture import variance_rule
from engine.models.rate_options import LEAST_DEVIATION
from engine.models.slv_lmm import SlvLmm
from engine.models.tenor_bonds import on_nodes
from engine.numerics.arrays import Floats
from engine.numerics.black import black

_NORMALS = np.linspace(-6.5, 6.5, 79)
_CHANCES = np.exp(-0.5 * _NORMALS**2) / np.exp(-0.5 * _NORMALS**2).sum()


@dataclass(frozen=True)
class SpreadRates:
    """A `JointLaw`. Given x, the variance that accrues up to the fixing over its mean, each rate is

        S = S(0) + (exp(slope (drift x + deviation sqrt(x) w) - (slope deviation)^2 x / 2) - 1) / slope,

    for standard normals w of the given correlation. Arrays are (2,).
    """

    forwards: Floats
    slopes: Floats
    deviations: Floats
    drifts: Floats
    correlation: float
    rule: Floats  # (2, nodes) values of x, and their chances

    @staticmethod
    def of(model: SlvLmm, rates: Sequence[Rate], pay: int) -> "SpreadRates":
        """With the rates' volatilities frozen at today's curve.

        A rate's drift is its covariance with the bond of `pay` less that with its annuity.
        """
        numerators, denominators = on_tenor_dates(model.tenor_days, rates)
        projected = ProjectedRates.of(model, numerators, denominators, np.array([r.expiry for r in rates]))
        figures, lengths = projected.averages(np.arange(2), np.zeros(2, np.int64)), projected.by_period()[0].min(axis=0)
        annuities = denominators / denominators.sum(axis=1, keepdims=True)
        weights = numerators / denominators.sum(axis=1, keepdims=True)
        weights -= weights.sum(axis=1, keepdims=True) * annuities
        paid = on_nodes(model.tenor_days, np.zeros(1, np.int64), np.array([pay]), np.ones(1), 1)
        alive = np.triu(np.ones((len(lengths), len(model.scales)))) * model.scales
        volatilities, changes = (
            np.einsum("rn,in,inf->rif", each.cumsum(axis=1)[:, :-1], alive, model.loadings[: len(lengths)])
            for each in (weights, paid - annuities)
        )
        covariance = np.einsum("rif,sif,i->rs", volatilities, volatilities, lengths)
        variances = figures[:, 2] + figures[:, 3] + 1e-30
        deviations = np.sqrt(variances)
        return SpreadRates(
            np.array([rate.forward for rate in rates]),
            np.copysign(np.maximum(np.abs(figures[:, 1]), 0.1 * LEAST_DEVIATION / deviations), figures[:, 1]),
            deviations,
            np.einsum("rif,rif,i->r", volatilities, changes, lengths),
            float(covariance[0, 1] / math.sqrt(covariance[0, 0] * covariance[1, 1] + 1e-300)),
            variance_rule(
                float(np.mean(figures[:, 3] / variances)), float(np.mean(figures[:, 4:].sum(1) / variances**2))
            ),
        )

    @property
    def means(self) -> Floats:
        return self.forwards + np.expm1(np.outer(self.slopes * self.drifts, self.rule[0])) @ self.rule[1] / self.slopes

    def centred_on(self, means: Floats) -> "SpreadRates":
        return replace(self, forwards=self.forwards + means - self.means)

    def call(self, gearings: Sequence[float], strike: float) -> float:
        """Given x and the normal of the rate that counts for less, the other rate has Black's price."""
        other, own = np.argsort(np.abs(gearings) * self.deviations, kind="stable")
        (x, chances), spreads = self.rule[:, :, None], self.slopes * self.deviations

        def growth(i: int, share: float) -> Floats:
            move = share * spreads[i] * np.sqrt(x)
            return np.expm1(self.slopes[i] * self.drifts[i] * x + move * _NORMALS - 0.5 * move * move)

        size, grown = gearings[own] / self.slopes[own], growth(own, self.correlation)
        mean = (
            gearings @ self.forwards + gearings[other] / self.slopes[other] * growth(other, 1.0) + size * grown - strike
        )
        scale, left = size * (1.0 + grown), np.abs(spreads[own]) * np.sqrt(x * max(1.0 - self.correlation**2, 1e-12))
        prices = np.abs(scale) * black(np.maximum(1.0 - mean / scale, 1e-100), left, np.sign(size))
        return float(chances[:, 0] @ np.maximum(prices, mean) @ _CHANCES)
