"""Prices under a Levy model from its textbook characteristic function, sharing nothing with the engine."""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy.integrate import quad


@dataclass(frozen=True)
class Cgmy:
    c: float
    g: float
    m: float
    y: float = 0.0

    def section(self):
        return (
            {"type": "cgmy", **vars(self)}
            if self.y
            else {"type": "variance_gamma"} | dict(list(vars(self).items())[:3])
        )

    def exponent(self, z):
        """log E[exp(z X(1))], with the drift that makes exp(X) a martingale."""
        return self._of_jumps(z) - z * self._of_jumps(1.0)

    def _of_jumps(self, z):
        c, g, m, y = vars(self).values()
        if not y:
            return -c * (np.log(1.0 - z / m) + np.log(1.0 + z / g))
        return c * math.gamma(-y) * ((m - z) ** y - m**y + (g + z) ** y - g**y)

    def call(self, forward, strike, years, variance=0.0):
        """Undiscounted, by Lewis's integral. An independent lognormal factor adds `variance`."""

        def phi(u):
            return np.exp(years * self.exponent(0.5 + 1j * u) - 0.5 * variance * (u * u + 0.25)) / (u * u + 0.25)

        k, pieces = math.log(forward / strike), np.append(0.0, 2.0 ** np.arange(15))
        integral = sum(
            sign * quad(lambda u, part=part: part(phi(u)), a, b, weight=weight, wvar=k, limit=400)[0]
            for a, b in pairwise(pieces)
            for sign, part, weight in ((1.0, np.real, "cos"), (-1.0, np.imag, "sin"))
        )
        return forward - math.sqrt(forward * strike) / math.pi * integral

    def rolled_back(self, payoff, rate, carry, years, steps, decide, reach=3.0, nodes=2**14):
        """Today's value of a bounded `payoff` of the spot over today's, with `decide(spots, values)` between steps."""
        x, dt = (np.arange(nodes) - nodes // 2 + 0.5) * 2.0 * reach / nodes, years / steps
        u = np.pi * np.arange(nodes // 2 + 1) / reach
        step, spots = np.exp(dt * (self.exponent(1j * u) + 1j * u * carry - rate)), np.exp(x)
        values = payoff(spots)
        for _ in range(steps):
            held = np.fft.irfft(np.fft.rfft(values) * step)
            values = decide(spots, held)
        return np.interp(0.0, x, held)

    def ends_and_extremes(self, carry, years, paths, seed):
        """(3, paths) of the spot over today's under variance gamma: the last, the lowest and the highest.

        Its jumps above 1e-5 are drawn one by one, and it is straight between them, so it is watched continuously.
        """
        rng, least = np.random.default_rng(seed), 1e-5
        edges = np.geomspace(least, 4.0, 4001)
        sizes = np.outer([-1.0, 1.0], np.sqrt(edges[1:] * edges[:-1]))
        rates = (self.c * np.exp(-np.abs(sizes) * [[self.g], [self.m]]) * math.log(edges[1] / least)).ravel()
        drift, chances = carry - rates @ np.expm1(sizes.ravel()), np.cumsum(rates) / rates.sum()
        left, x = np.full(paths, float(years)), np.zeros((3, paths))
        while left.any():
            wait = np.minimum(rng.exponential(1.0 / rates.sum(), paths), left)
            left -= wait
            for move in (drift * wait, sizes.ravel()[np.searchsorted(chances, rng.random(paths))] * (left > 0.0)):
                x[0] += move
                x[1], x[2] = np.minimum(x[0], x[1]), np.maximum(x[0], x[2])
        return np.exp(x)
