"""A Levy model in finite elements: a Markov chain on a lattice of log prices, which both paths and values use.

The generator is the integral of z^2 k(z) against (u(x + z) - u(x) - z u'(x)) / z^2, for the jump density k. That
quotient is smooth in z, and is expanded in hat functions, so with a lumped mass matrix node j is reached at the rate

    q_j = int z^2 k(z) hat(z / h - j) dz / (j h)^2,

and the hat at 0, which is u''/2, adds to both neighbours. No rate is negative, whatever y is, and the second and
third cumulants are exact. The lattice itself moves with the drift, so nothing is upwinded.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
import scipy  # which loads its parts when they are first used

from engine.models.levy import Levy
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.numerics.roots import bisect
from engine.numerics.special import erfcx, gammainc

DAY = 1.0 / DAYS_PER_YEAR
_CELLS_PER_DEVIATION = 200  # at least, of a year
_MOST_JUMPS = 2**16
_LONGEST_JUMP = 16.0  # longer ones leave nothing of the price, or of its inverse, and are lumped here
_NEGLIGIBLE = 1e-14  # the chance that a row leaves out on either side
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Row(NamedTuple):
    """Of the transition matrix, which is Toeplitz: X moves by shift + (first + i) spacing with chances[i]."""

    first: int
    chances: Floats
    shift: float


@dataclass(frozen=True)
class JumpChain:
    spacing: float
    first: int
    rates: Floats  # a year, of jumps by first + i nodes

    @cached_property
    def sizes(self) -> Floats:
        return self.spacing * (self.first + np.arange(len(self.rates)))

    @cached_property
    def drift(self) -> float:
        """Of the lattice, which makes exp(X) a martingale."""
        return -float(np.sum(self.rates * np.expm1(self.sizes)))

    @property
    def mean(self) -> float:
        """E[X(1)]."""
        return self.drift + float(np.sum(self.rates * self.sizes))

    @cached_property
    def inverted(self) -> "JumpChain":
        """-X, in the measure of which exp(X) is the density."""
        return JumpChain(self.spacing, 1 - self.first - len(self.rates), (self.rates * np.exp(self.sizes))[::-1])

    @cached_property
    def _cumulants(self) -> tuple[Floats, Floats]:
        """(n,) exponents, and the (2, n) cumulants of a year's jumps at minus and at plus those."""
        exponents = 2.0 ** np.arange(-7.0, math.log2(200.0 / np.abs(self.sizes).max()), 0.5)
        found = [[np.sum(self.rates * np.expm1(side * each * self.sizes)) for each in exponents] for side in (-1, 1)]
        return exponents, np.array(found)

    def reach(self, years: float, variance: float, chance: float) -> tuple[int, int]:
        """How many nodes down and up it goes with no more than `chance`, by Chernoff's bound."""
        exponents, cumulants = self._cumulants
        gaussian = variance * (np.cosh(exponents * self.spacing) - 1.0) / self.spacing**2
        down, up = ((np.maximum(years * cumulants, 0.0) + gaussian - math.log(chance)) / exponents).min(axis=1)
        return math.ceil(down / self.spacing), math.ceil(up / self.spacing)

    def gaussian_drift(self, variance: float) -> float:
        """-variance / 2, as the lattice has it."""
        return -variance * 2.0 * (math.sinh(0.5 * self.spacing) / self.spacing) ** 2

    def row(self, years: float, variance: float = 0.0) -> Row:
        """Of exp(years A), for the generator A, by Fourier transform. An independent Gaussian adds `variance`."""
        down, up = self.reach(years, variance, _NEGLIGIBLE)
        size, nodes = scipy.fft.next_fast_len(down + up + 1, real=True), self.first + np.arange(len(self.rates))
        # The neighbours' rates can be vast, and would leave their rounding in every frequency.
        near = float(self.rates[np.abs(nodes) == 1].min())
        symbol = scipy.fft.rfft(np.bincount(nodes % size, self.rates - near * (np.abs(nodes) == 1), size))
        bend = -2.0 * np.sin(np.pi * np.arange(len(symbol)) / size) ** 2
        exponent = years * (symbol - symbol[0]) + (2.0 * years * near + variance / self.spacing**2) * bend
        chances = np.maximum(np.roll(scipy.fft.irfft(np.exp(exponent), size), down)[: down + up + 1], 0.0)
        return Row(-down, chances / chances.sum(), years * self.drift + self.gaussian_drift(variance))


@lru_cache(maxsize=32)
def chain_of(model: Levy, refinement: float = 1.0) -> JumpChain:
    """The spacing depends on the parameters alone. It is a power of two, so that nearby models share it."""
    down, up = (min((32.0 - 3.0 * min(model.y, 0.0)) / decay, _LONGEST_JUMP) for decay in (model.g, model.m - 1.0))
    widest = max(model.volatility / _CELLS_PER_DEVIATION, 2.0 * (down + up) / _MOST_JUMPS)
    spacing = 2.0 ** math.floor(math.log2(widest)) / refinement
    below, above = (
        _rates(model, decay, tilt, spacing, math.ceil(reach / spacing) + 1)
        for decay, tilt, reach in ((model.g, 0.0, down), (model.m, 1.0, up))
    )
    below[1], above[1] = (each[1] + 0.5 * (below[0] + above[0]) for each in (below, above))
    return JumpChain(spacing, 1 - len(below), np.concatenate([below[:0:-1], [0.0], above[1:]]))


def _rates(model: Levy, decay: float, tilt: float, spacing: float, cells: int) -> Floats:
    """(cells + 1,) q_j on one side, from that of the hat at 0. The last keeps the mean of exp(tilt z) beyond it."""
    place, power = 0.5 * (_NODES + 1.0), 2.0 - model.y
    z = spacing * (np.arange(cells)[:, None] + place)
    weighted = z ** (power - 1.0) * np.exp(-decay * z) * (0.5 * spacing * _WEIGHTS)
    whole, right = weighted.sum(axis=1), (weighted * place).sum(axis=1)
    whole[0], moment = (math.gamma(a) * gammainc(a, decay * spacing) / decay**a for a in (power, power + 1.0))
    right[0] = moment / spacing
    rates = (np.append(whole - right, 0.0) + np.append(0.0, right)) / (spacing * np.arange(cells + 1).clip(1)) ** 2
    end, step = spacing * cells, 0.005
    beyond = end * np.exp(step * (np.arange(6000) + 0.5))
    rates[-1] += step * np.sum(beyond**-model.y * np.exp((tilt - decay) * beyond - tilt * end))
    return model.c * rates


@lru_cache(maxsize=32)
def bridge_variance(model: Levy, years: float = DAY) -> float:
    """That of a Brownian bridge over `years` which passes the higher of its ends by as much as X does, on average.

    By Spitzer's identity X passes it by (int_0^t E|X(s)| / s ds - E|X(t)|) / 2, where E|X(s)| is 2/pi times the
    integral of (1 - Re E[exp(i u X(s))]) / u^2. A bridge of variance w that moves by b passes it by
    sqrt(pi w / 8) erfcx(|b| / sqrt(2 w)).
    """
    step, (nodes, weights) = 0.004, np.polynomial.legendre.leggauss(24)
    u, roots = np.exp(np.arange(-8.0, 24.0, step)) / model.volatility, np.append(0.5 * (nodes + 1.0), 1.0)
    absolute = -np.expm1(years * roots[:, None] ** 2 * model.cumulant(1j * u)).real @ (2.0 * step / np.pi / u)
    excess = 0.5 * (float(np.sum(weights * absolute[:-1] / roots[:-1])) - absolute[-1])
    chain = chain_of(model)
    row = chain.row(years)
    moves = np.abs(row.shift + chain.spacing * (row.first + np.arange(len(row.chances))))

    def shortfall(root: Floats) -> Floats:
        return math.sqrt(math.pi / 8.0) * root * np.sum(row.chances * erfcx(moves / (math.sqrt(2.0) * root))) - excess

    return (
        float(bisect(shortfall, np.array([1e-12]), np.array([model.volatility * math.sqrt(2.0 * years)]), 30)[0]) ** 2
    )
