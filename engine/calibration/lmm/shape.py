"""The market model's parameters, as functions of time and of time to fixing that suit any tenor structure."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.calibration.lmm.correlations import Correlation, unit
from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel

LEAST_SKEW, MOST_SKEW = -1.0, 1.5


class Abcd(NamedTuple):
    """(a + b x) exp(-c x) + d, for x years to fixing."""

    a: float
    b: float
    c: float
    d: float

    @staticmethod
    def flat(value: float) -> "Abcd":
        return Abcd(0.0, 0.0, 1.0, value)

    def at(self, times: Floats, left: Floats) -> Floats:
        return (self.a + self.b * left) * np.exp(-self.c * left) + self.d


@dataclass(frozen=True)
class Surface:
    """Linear between its knots in both directions, and flat outside them."""

    times: Floats  # (m,) years
    left: Floats  # (n,) years to fixing
    values: Floats  # (m, n), or (m, n, factors)

    def at(self, times: Floats, left: Floats) -> Floats:
        """At (r,) times, each with its row of (r, N) years to fixing."""
        values = np.atleast_3d(self.values)
        out = np.empty((*left.shape, values.shape[2]))
        rows, columns = (
            np.interp(x, knots, np.arange(len(knots))) for x, knots in ((times, self.times), (left, self.left))
        )
        _bilinear(values, rows, columns, out)
        return out if self.values.ndim == 3 else out[:, :, 0]


@kernel(writes="out")
def _bilinear(values: Floats, rows: Floats, columns: Floats, out: Floats) -> None:
    """(m, n, k) values at the fractional places (r,) rows and (r, N) columns, into (r, N, k)."""
    for r in range(len(rows)):
        i = int(rows[r])
        line = values[i] + (rows[r] - i) * (values[min(i + 1, len(values) - 1)] - values[i])
        for n in range(columns.shape[1]):
            j = int(columns[r, n])
            part, after = columns[r, n] - j, min(j + 1, len(line) - 1)
            for k in range(line.shape[1]):
                out[r, n, k] = line[j, k] + part * (line[after, k] - line[j, k])


@dataclass(frozen=True)
class Shape:
    factors: int
    volatility: Abcd | Surface  # a surface of vectors gives the loadings themselves
    correlation: Correlation
    skew: Abcd | Surface
    vol_of_variance: float
    variance_reversion: float
    mixing: Floats | None = None  # (k, k): the first k forwards' loadings are these sums of one another's

    def model(self, tenor_days: Ints, scales: Floats, periods: int | None = None) -> SlvLmm:
        """With each period's parameters read at its middle. Only the first `periods` are filled in, if given."""
        years = tenor_days / DAYS_PER_YEAR
        times = 0.5 * (years[:-1] + years[1:])[:periods]
        left = np.maximum(years[:-1] - times[:, None], 0.0)
        skews = np.clip(self.skew.at(times, left), LEAST_SKEW, MOST_SKEW)
        loadings = self._loadings(times, left)
        if self.mixing is not None:
            loadings = self._mixed(self.mixing, times, years[:-1], loadings)
        return SlvLmm(tenor_days, scales, loadings, skews, self.vol_of_variance, self.variance_reversion)

    def _loadings(self, times: Floats, left: Floats) -> Floats:
        sizes, nodes = self.volatility.at(times, left), self.correlation.nodes
        if sizes.ndim == 3:
            return sizes
        sizes = np.maximum(sizes, 0.0)[:, :, None]
        if self.factors == 1:
            return sizes
        knots: Floats = np.zeros(1)
        weights: Floats = np.ones((1, len(nodes)))
        if isinstance(self.volatility, Surface):
            knots = self.volatility.times
            weights = self.volatility.at(knots, np.tile(nodes, (len(knots), 1)))
        return sizes * unit(Surface(knots, nodes, self.correlation.directions(self.factors, weights)).at(times, left))

    def _mixed(self, mixing: Floats, times: Floats, fixings: Floats, loadings: Floats) -> Floats:
        """A tenor structure that ends before the mixing does is carried on, so that its forwards stay the same."""
        count, size = len(fixings), len(mixing)
        if size > count:
            more = fixings[-1] + 2.0 * times[0] * np.arange(1, size - count + 1)
            loadings = np.hstack([loadings, self._loadings(times, more - times[:, None])])
        return np.ascontiguousarray(np.hstack([mixing @ loadings[:, :size], loadings[:, size:]])[:, :count])
