"""Swaptions under Hull-White in its linear Gauss-Markov form (Hagan), with exposure by brute force.

The state z is a Brownian motion with variance zeta(t). Over the numeraire, a bond is P(0, T) exp(-H z - H^2 zeta/2).
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal, stats


@dataclass(frozen=True)
class Swaption:
    """On one flat curve, with both legs on the periods between `bounds`, in days, and fixing as those start."""

    bounds: list[int]
    notionals: list[float]
    exercise: list[int]
    strike: float
    side: float  # 1 for a payer
    zero_rate: float
    volatility: float
    reversion: float

    def zeta(self, day):
        return self.volatility**2 * np.expm1(2.0 * self.reversion * day / 365) / (2.0 * self.reversion)

    def bond(self, day, maturity, z):
        h = -np.expm1(-self.reversion * maturity / 365) / self.reversion
        return np.exp(-self.zero_rate * maturity / 365 - h * z - 0.5 * h * h * self.zeta(day))

    def swap(self, day, entered, z):
        """The value on `day` of the periods from `entered` on; `z` maps days to states."""
        value = 0.0
        for start, end, notional in zip(self.bounds, self.bounds[1:], self.notionals, strict=False):
            if start >= entered and end > day:
                fixed = min(start, day)
                growth = self.bond(fixed, start, z[fixed]) / self.bond(fixed, end, z[fixed])
                value += notional * (growth - 1.0 - self.strike * (end - start) / 365) * self.bond(day, end, z[day])
        return self.side * value

    def holding_values(self, days):
        """Nodes, and by day the value on them of not exercising."""
        z, later = np.linspace(-8.0, 8.0, 8001) * np.sqrt(self.zeta(self.exercise[-1])), self.exercise[-1]
        held, value = dict.fromkeys(days, np.zeros(len(z))), np.zeros(len(z))
        for day in sorted((day for day in days if day <= later), reverse=True):
            if day < later:
                density = np.exp(-0.5 * z * z / (self.zeta(later) - self.zeta(day)))
                held[day] = np.maximum(signal.fftconvolve(value, density / density.sum(), "same"), 0.0)
            value = np.maximum(held[day], self.swap(day, day, {day: z})) if day in self.exercise else held[day]
            later = day
        return z, held

    def exposure(self, dates, physical):
        """The price, and the (2, dates) discounted EE and ENE from 65,536 Sobol points."""
        days = sorted({0, *dates, *self.exercise, *self.bounds[:-1]})
        nodes, held = self.holding_values(days)
        normals = stats.norm.ppf(stats.qmc.Sobol(len(days) - 1, seed=2).random_base2(16) + 2.0**-32).T
        moves = np.sqrt(np.diff(self.zeta(np.array(days))))[:, None] * normals
        z, exercised = dict(zip(days[1:], moves.cumsum(axis=0), strict=True)), np.full(moves.shape[1], np.inf)
        for day in reversed(self.exercise):
            exercised[self.swap(day, day, z) > np.interp(z[day], nodes, held[day])] = day
        values = np.array([np.interp(z[date], nodes, held[date]) * (exercised > date) for date in dates])
        for value, date in zip(values, dates, strict=True):
            value += physical * sum(
                self.swap(date, day, z) * (exercised == day) for day in self.exercise if day <= date
            )
        return held[0][len(nodes) // 2], np.maximum([values, -values], 0.0).mean(axis=2)
