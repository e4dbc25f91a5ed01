"""Payoffs on a swap rate from swaptions, under a linear annuity mapping (Andersen and Piterbarg, 2010, 16.6)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.laws import Payoff, Tabulated, itself
from engine.market.sabr import Sabr
from engine.models.factor import decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

_NODES, _BESIDE = 300, 1e-6  # on each side of the forward; and the half width of a digital's call spread


def mapping_slope(
    forward: float, start: int, pay: int, days: Ints, annuities: Floats, last_bond: float, reversion: float
) -> float:
    """The slope of A(0) E^A[P(T, Tp) / A(T) | S(T) = s] = P(0, Tp) (1 + slope (s - forward)).

    From the fixed leg's (n,) days and values today for a rate of 1, and the value today of its last day's bond:

        slope = A (c - G(T, Tp)) / (P(0, T_N) G(T, T_N) + S A c),    c = the annuity's mean of G(T, .)
    """
    g = decay_integral(reversion, (np.append(days, pay) - start) / DAYS_PER_YEAR)
    annuity, mean = annuities.sum(), float(np.average(g[:-1], weights=annuities))
    return float(annuity * (mean - g[-1]) / (last_bond * g[-2] + forward * annuity * mean))


class Replication(NamedTuple):
    """A `Law`, from the smile's lowest strike to `highest`."""

    smile: Sabr
    slope: float  # of the annuity mapping
    highest: float

    def mean(self, payoff: Payoff, kinks: Sequence[float] = ()) -> float:
        """With f the payoff times the mapping, f(S0) + int f''(K) (the out-of-the-money swaption at K) dK."""
        forward, plain = self.smile.forward, self._strikes()
        beside = np.add.outer([each for each in kinks if each > plain[0] + _BESIDE], [-_BESIDE, _BESIDE]).ravel()
        is_clear = np.abs(np.subtract.outer(plain, beside)).min(axis=1, initial=1.0) > 1.5 * _BESIDE
        strikes = np.unique(np.concatenate([plain[is_clear], beside, beside[beside > plain[-1]] + 0.01]))
        values = payoff(strikes) * self._mapping(strikes)
        weights = np.diff(np.diff(values) / np.diff(strikes))
        return float(np.interp(forward, strikes, values) + weights @ self.smile.time_values(strikes[1:-1]))

    def tabulated(self) -> Tabulated:
        """With C the payer swaption, the chance of a rate above K is slope C(K) - mapping(K) C'(K).

        A negative density is made 0, outwards from the forward. Each tail's mass is spread so as to keep its mean, and
        what that leaves of the whole mean is a shift.
        """
        strikes, forward = self._strikes(), self.smile.forward
        out = self.smile.time_values(strikes)
        calls, levels = out + np.maximum(forward - strikes, 0.0), 0.5 * (strikes[1:] + strikes[:-1])
        above = self.slope * 0.5 * (calls[1:] + calls[:-1]) - self._mapping(levels) * np.diff(calls) / np.diff(strikes)
        low, high = np.split(np.clip(1.0 - above, 0.0, 1.0), [_NODES - 1])
        below = np.maximum.accumulate(np.append(np.minimum.accumulate(low[::-1])[::-1], high))
        reach = 2.0 * max(self._mapping(levels[-1:])[0], 0.0) * out[-1] / (1.0 - below[-1] + 1e-12)
        ends = levels[0] - _BESIDE, levels[-1] + min(reach, 10.0) + _BESIDE
        law = Tabulated(np.hstack([ends[0], levels, ends[1]]), np.hstack([0.0, below, 1.0]))
        return law._replace(levels=law.levels + self.mean(itself) - law.mean(itself))

    def _mapping(self, rates: Floats) -> Floats:
        return 1.0 + self.slope * (rates - self.smile.forward)

    def _strikes(self) -> Floats:
        forward, spread = self.smile.forward, np.sinh(np.linspace(0.0, 3.0, _NODES)) / np.sinh(3.0)
        lowest, highest = -self.smile.shift + 2.0 * _BESIDE, max(self.highest, 2.0 * abs(forward))
        return forward + np.append(spread[:0:-1] * (lowest - forward), spread * (highest - forward))
