"""Swap and forward rates of the market model, each projected on a one-dimensional model of the same kind."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel

_LONGEST_PIECE = 0.05  # years, in the midpoint rule


class Periods(NamedTuple):
    """All that options on a projected process need of the model that it comes from."""

    tenor_days: Ints
    variance_reversion: float
    vol_of_variance: float


@dataclass(frozen=True)
class ProjectedRates:
    """n ratios S of two portfolios of bonds. In the measure of the second, up to its expiry,

    dS = sqrt(z variances[i]) (1 + slopes[i] (S - S(0))) dW during period i.

    A rate whose numerator is one bond, which matures before the expiry, compounds from that day. The figures of a
    period are then those of the part that is left to compound at its start.
    """

    model: SlvLmm | Periods
    expiries: Ints  # (n,)
    variances: Floats  # (n, periods), as are the slopes
    slopes: Floats
    fading_from: Ints  # (n,) the day on which a rate starts to compound, or else its expiry

    @staticmethod
    def of(model: SlvLmm, numerators: Floats, denominators: Floats, expiries: Ints) -> "ProjectedRates":
        """The portfolios are (n, N + 1) values today of the tenor dates' bonds: see `tenor_bonds.on_nodes`."""
        periods = np.searchsorted(model.tenor_days, expiries)
        variances, slopes = np.zeros((2, len(expiries), periods.max()))
        _project(model.scales, model.loadings, model.skews, numerators, denominators, periods, variances, slopes)
        held = numerators != 0.0
        first, last = held.argmax(axis=1), held.shape[1] - 1 - held[:, ::-1].argmax(axis=1)
        is_bond = (last - first <= 1) & (numerators >= 0.0).all(axis=1)
        maturities = np.rint(numerators @ model.tenor_days / np.where(is_bond, numerators.sum(axis=1), 1.0))
        starts = np.where(is_bond, np.minimum(maturities, expiries), expiries).astype(np.int64)
        return ProjectedRates(model, expiries, variances, slopes, starts)

    def by_period(self) -> tuple[Floats, Floats]:
        """(n, periods) years of each period up to the expiry, and the mean variances over them, fading included."""
        expiries, starts = self.expiries[:, None], self.fading_from[:, None]
        days = np.minimum(self.model.tenor_days[: self.variances.shape[1] + 1], expiries)
        lengths, left = np.diff(days), expiries - np.maximum(days, starts)
        # Days before the fading count whole, and the others by the square of the share that is left.
        counted = np.diff(np.minimum(days, starts)) - np.diff(left**3.0) / (3.0 * np.maximum(left[:, :-1], 1) ** 2)
        return lengths / DAYS_PER_YEAR, self.variances * counted / np.maximum(lengths, 1)

    def averages(self, rate: Ints, days: Ints, fading_from: Ints | None = None) -> Floats:
        """(m, 6) figures of what is left of (m,) rates' lives on `days`, where V is the integral of z variances:

        the mean slope; Piterbarg's effective slope; a and b of E[V] = a + b z; and a and b of Var[V].

        A compounded rate's volatility falls linearly to 0 between its start, or else its entry of (n,) `fading_from`,
        and its expiry.
        """
        model, out = self.model, np.zeros((len(rate), 6))
        _average(
            model.tenor_days / DAYS_PER_YEAR,
            self.expiries / DAYS_PER_YEAR,
            (self.fading_from if fading_from is None else fading_from) / DAYS_PER_YEAR,
            self.variances,
            self.slopes,
            model.variance_reversion,
            model.vol_of_variance,
            rate,
            days / DAYS_PER_YEAR,
            out,
        )
        return out


@kernel(writes="variances slopes")
def _project(
    scales: Floats,
    loadings: Floats,
    skews: Floats,
    numerators: Floats,
    denominators: Floats,
    periods: Ints,
    variances: Floats,
    slopes: Floats,
) -> None:
    """At today's curve S has the volatility v = sum_j q_j c_j lambda_j, with q_j = dS/dX_j and c the scales.

    Given a move of S the forwards are expected to move along u_j = c_j lambda_j . v, and with S'' the second
    derivative of S along u, the slope of |v| is (S'' + sum_j q_j b_j u_j^2 / c_j) / |v|^4.
    """
    forwards, factors = loadings.shape[1:]
    q, v = np.zeros(forwards), np.zeros(factors)
    for r in range(len(periods)):
        b = denominators[r] / denominators[r].sum()
        w = numerators[r] / denominators[r].sum()
        w -= w.sum() * b
        held = np.flatnonzero((w != 0.0) | (b != 0.0))
        q[:] = np.cumsum(w)[:-1]
        for i in range(periods[r]):
            first, last = max(held[0], i), held[-1]
            v[:] = 0.0
            for j in range(first, last):
                for f in range(factors):
                    v[f] += q[j] * scales[j] * loadings[i, j, f]
            variance = total = squares = bend = annuity = 0.0
            for f in range(factors):
                variance += v[f] * v[f]
            for j in range(first, last):
                along = 0.0
                for f in range(factors):
                    along += loadings[i, j, f] * v[f]
                u = scales[j] * along
                total, squares = total + u, squares + u * u
                bend += w[j + 1] * (total * total + squares) + q[j] * skews[i, j] * u * along
                annuity += b[j + 1] * total
            variances[r, i] = variance
            slopes[r, i] = (bend + 2.0 * variance * annuity) / (variance * variance + 1e-300)


@kernel(writes="out")
def _average(
    tenor: Floats,
    expiries: Floats,
    fading_from: Floats,
    variances: Floats,
    slopes: Floats,
    kappa: float,
    eta: float,
    rate: Ints,
    times: Floats,
    out: Floats,
) -> None:
    """Backwards from expiry, with s^2 the variances, E[V] and Var[V] have the slopes M and W in z:

        -M' = s^2 - kappa M,      -W' = eta^2 M^2 - kappa W,

    and the levels kappa int M and kappa int W. The effective slope weighs time u by s^2(u) E[z(u) int_t^u z s^2].
    """
    for k in range(len(rate)):
        r, t = rate[k], times[k]
        end, fade = expiries[r], fading_from[r]
        m = w = m_level = w_level = 0.0
        later = later_slope = decayed_slope = weight = weighted = 0.0
        for i in range(np.searchsorted(tenor, end) - 1, np.searchsorted(tenor, t, side="right") - 2, -1):
            top = min(tenor[i + 1], end)
            pieces = math.ceil((top - max(tenor[i], t)) / min(_LONGEST_PIECE, (end - t) / 8.0 + 1e-9))
            h = (top - max(tenor[i], t)) / max(pieces, 1)
            half = math.exp(-0.5 * kappa * h)
            gained = (1.0 - half * half) / kappa if kappa else h
            # The periods before this one are already out of its variance, and their part of S out of its slope.
            fades = max(fade, tenor[i])
            slope = slopes[r, i] * ((end - fades) / (end - fade) if fades > fade else 1.0)
            for piece in range(pieces):
                u = top - (piece + 0.5) * h
                s2 = variances[r, i] * (((end - u) / (end - fades)) ** 2 if u > fade else 1.0)
                middle, middle_slope = (
                    (m + 0.5 * gained * s2) * half,
                    (decayed_slope + 0.5 * gained * s2 * slope) * half,
                )
                spread = eta * eta * (-math.expm1(-2.0 * kappa * (u - t)) / (2.0 * kappa) if kappa else u - t)
                weight += s2 * h * (later + 0.5 * s2 * h + spread * middle)
                weighted += s2 * h * (later_slope + 0.5 * s2 * h * slope + spread * middle_slope)
                later, later_slope = later + s2 * h, later_slope + s2 * h * slope
                following = m * half * half + gained * s2
                source = eta * eta * (m * m + m * following + following * following) / 3.0
                m_level += s2 * h - (following - m)
                w_level += source * h - (w * (half * half - 1.0) + gained * source)
                m, w = following, w * half * half + gained * source
                decayed_slope = decayed_slope * half * half + gained * s2 * slope
        out[k, 0], out[k, 1] = later_slope / (later + 1e-300), weighted / (weight + 1e-300)
        out[k, 2], out[k, 3], out[k, 4], out[k, 5] = m_level, m, w_level, w
