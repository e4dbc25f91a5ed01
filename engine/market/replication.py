"""Payoffs on a swap rate from swaptions, under a linear annuity mapping (Andersen and Piterbarg, 2010, 16.6)."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from engine.market.sabr import Sabr
from engine.models.factor import decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

_NODES, _BESIDE = 300, 1e-6  # on each side of the forward; and the half width of a digital's call spread


class AnnuityMapping(NamedTuple):
    """A(0) E^A[P(T, Tp) / A(T) | S(T) = s] = P(0, Tp) (1 + slope (s - forward))."""

    forward: float
    slope: float

    @staticmethod
    def of(
        forward: float, fixing: int, pay: int, days: Ints, annuities: Floats, last_bond: float, reversion: float
    ) -> "AnnuityMapping":
        """From the fixed leg's (n,) days and values today for a rate of 1, and the value today of its last day's bond:

        slope = A (c - G(T, Tp)) / (P(0, T_N) G(T, T_N) + S A c),    c = the annuity's mean of G(T, .)
        """
        g = decay_integral(reversion, (np.append(days, pay) - fixing) / DAYS_PER_YEAR)
        annuity, mean = annuities.sum(), float(np.average(g[:-1], weights=annuities))
        return AnnuityMapping(forward, float(annuity * (mean - g[-1]) / (last_bond * g[-2] + forward * annuity * mean)))


def replicated(
    payoff: Callable[[Floats], Floats], kinks: Sequence[float], mapping: AnnuityMapping, smile: Sabr, highest: float
) -> float:
    """The payoff's mean in the measure of the day of payment. With f the payoff times the mapping, it is

        f(S0) + int f''(K) (the out-of-the-money swaption at K) dK,

    from the smile's lowest strike to `highest`. The payoff is linear but for its `kinks`, where it may also jump.
    """
    forward, lowest = smile.forward, -smile.shift + 2.0 * _BESIDE
    spread = np.sinh(np.linspace(0.0, 3.0, _NODES)) / np.sinh(3.0)
    beside = np.add.outer([each for each in kinks if each > lowest + _BESIDE], [-_BESIDE, _BESIDE]).ravel()
    plain = forward + np.append(spread * (lowest - forward), spread * (max(highest, 2.0 * abs(forward)) - forward))
    is_clear = np.abs(np.subtract.outer(plain, beside)).min(axis=1, initial=1.0) > 1.5 * _BESIDE
    strikes = np.unique(np.concatenate([plain[is_clear], beside, beside[beside > plain.max()] + 0.01]))
    values = payoff(strikes) * (1.0 + mapping.slope * (strikes - forward))
    weights = np.diff(np.diff(values) / np.diff(strikes))
    return float(np.interp(forward, strikes, values) + weights @ smile.time_values(strikes[1:-1]))
