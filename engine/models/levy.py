"""The CGMY model of a price, of which variance gamma is the case y = 0."""

import math
from dataclasses import dataclass

import numpy as np

from engine.models.affine import Affine
from engine.models.factor import BROWNIAN, Factor
from engine.numerics.arrays import Floats, Ints

_CONTOUR_STEP, _CONTOUR_BEND = 0.08, math.pi / 8.0
_CONTOUR = _CONTOUR_STEP * np.arange(300)


@dataclass(frozen=True)
class Levy:
    """The log price jumps by z at the rate c exp(-m z) / z^(1 + y) upwards, with g in the place of m downwards.

    Its jumps are independent of every other driver. Its Gaussian factor only supplies the draws: on the tape the
    level is replaced by the log martingale X: see `engine.paths.levy_days`.
    """

    c: float
    g: float
    m: float
    y: float = 0.0

    @property
    def factor(self) -> Factor:
        return BROWNIAN

    def log_martingale(self, level: int, days: Ints) -> Affine:
        return Affine.of(np.zeros(len(days)), days, (level, 1.0))

    @property
    def drift(self) -> float:
        """A year's, which makes exp(X) a martingale."""
        return -float(self._of_jumps(np.ones(1))[0])

    @property
    def volatility(self) -> float:
        """Of the lognormal model with the same E[sqrt S]. Unlike X's deviation, no rare crash dominates it."""
        return math.sqrt(max(-8.0 * float(self.cumulant(np.array([0.5]))[0]), 0.0))

    def cumulant(self, z: np.ndarray) -> np.ndarray:
        """log E[exp(z X(1))], for real z in (-g, m) or complex z."""
        return self._of_jumps(z) + z * self.drift

    def log_mean_square(self, years: float) -> float:
        return years * float(self.cumulant(np.array([2.0]))[0]) if self.m > 2.0 else math.inf

    def _of_jumps(self, z: np.ndarray) -> np.ndarray:
        """c Gamma(-y) ((m - z)^y - m^y + (g + z)^y - g^y), with the poles at y = 0 and y = 1 divided out."""
        pole, other = (0.0, self.y - 1.0) if self.y < 0.5 else (1.0, self.y)
        gap = self.y - pole

        def rise(base: float, step: np.ndarray) -> np.ndarray:
            """(base + step)^y - base^y, less `step` at the second pole, over `gap`."""
            growth = np.log1p(step / base)
            ratio, level = (np.expm1(gap * each) / gap if gap else each for each in (growth, math.log(base)))
            return (base + step) ** pole * base**gap * ratio + pole * step * level

        return self.c * math.gamma(2.0 - self.y) / other * (rise(self.m, -z) + rise(self.g, z))

    def time_values(self, years: float, gaussian_variance: float, strikes: Floats) -> Floats:
        """(n,) out-of-the-money prices on a forward of 1, which an independent lognormal factor also moves.

            price = min(1, K) - 1/(2 pi i) int K^(1 - z) E[exp(z X)] / (z (1 - z)) dz

        along a hyperbola through 1/2. It bends to the side on which exp(z (drift T - log K)) decays, since near an
        expiry nothing else does.
        """
        k, bend = np.log(strikes)[:, None], np.array([[1.0], [-1.0]]) * math.sin(_CONTOUR_BEND)
        sinh, cosh, upright = np.sinh(_CONTOUR), np.cosh(_CONTOUR), 1j * math.cos(_CONTOUR_BEND)
        z, dz = 0.5 + 0.4 * (upright * sinh + bend * (cosh - 1.0)), 0.4 * (upright * cosh + bend * sinh)
        exponent = years * self.cumulant(z) + 0.5 * gaussian_variance * z * (z - 1.0)
        side = (years * self.drift - 0.5 * gaussian_variance > k[:, 0]).astype(np.int64)
        terms = (np.exp(exponent[side] + (1.0 - z[side]) * k) * (dz / (z * (1.0 - z)))[side]).imag
        return np.minimum(strikes, 1.0) - _CONTOUR_STEP / math.pi * (terms.sum(axis=1) - 0.5 * terms[:, 0])
