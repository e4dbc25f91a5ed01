"""The market model's step: predictor-corrector for the forwards, and Andersen's (2008) QE scheme for the variance.

A day inside a step is reached by a shorter step from its start, on the bridged Brownian motions. So the path's state
on the step grid does not depend on which days are asked for, and the bonds of every day are martingales.
"""

import math
from typing import NamedTuple

import numpy as np

from engine.models.slv_lmm import SlvLmm
from engine.models.tenor_bonds import Variable
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import inlined, kernel
from engine.numerics.vector_math import exp, log
from engine.paths.heston_days import quadratic_exponential

DEFLATOR, VARIANCE, FORWARDS = 0, 1, 2  # rows of the state: Z(t, t), z, and then each X_n
HIGHEST_RATE = 1.0  # above it the volatility stops growing, since lognormal forwards explode in this measure
MOST_RISE = 2.0  # of the volatility under a negative skew, or bonds explode as rates fall
_LEAST_GROWTH = 0.25
_LEAST_SKEW = 1e-6
_TILE = 256
_LOG_BOND, _VARIANCE = int(Variable.LOG_BOND), int(Variable.VARIANCE)


class Stops(NamedTuple):
    """The days of a step on which something is recorded. The last is its end."""

    years: Floats  # (days,) since its start
    left: Floats  # (days + 1,) the part of the running period still to come, at its start and on each day
    forwards: Ints  # (days,) how many, from the running one, are needed
    brownians: Ints  # (days, 2 drivers) rows of memory that hold each driver's level and integral
    bounds: Ints  # (days + 1,) of the records
    kind: Ints  # (records,), as are the rest
    node: Ints  # before a bond's maturity, where 0 is the day itself and k the end of the k-th forward
    part: Floats  # of the way to the next node
    slot: Ints


class Period(NamedTuple):
    """The model during a step, for the forwards from the running one on."""

    scales: Floats
    ceilings: Floats
    loadings: Floats  # (forwards, factors)
    skews: Floats
    variance_reversion: float
    vol_of_variance: float


def ceilings(lmm: SlvLmm) -> Floats:
    """(periods, forwards) of phi."""
    usual = HIGHEST_RATE * np.diff(lmm.tenor_days) / DAYS_PER_YEAR
    return np.where(lmm.skews < 0.0, np.minimum(MOST_RISE * lmm.scales, usual), usual)


def advance(period: Period, stops: Stops, running: int, start: Floats, state: Floats, memory: Floats) -> None:
    """Move the (FORWARDS + N, paths) `state` over a step, from the (2 drivers, paths) Brownian motions `start`."""
    arguments = *period, *stops, start, state[:FORWARDS], state[FORWARDS + running :], memory
    _advance(*arguments)


@inlined
def _next_variance(z: float, kappa: float, eta: float, years: float, decay: float, move: float) -> float:
    g = (1.0 - decay) / kappa if kappa * years > 1e-8 else years
    spread = g * (z * decay + 0.5 * (1.0 - decay))
    return quadratic_exponential(1.0 + (z - 1.0) * decay, spread, eta, move / math.sqrt(years), 0.0)[0]


@kernel(writes="level forwards memory")
def _advance(
    scales: Floats,
    ceiling: Floats,
    loadings: Floats,
    skews: Floats,
    kappa: float,
    eta: float,
    years: Floats,
    left: Floats,
    needed: Ints,
    brownians: Ints,
    bounds: Ints,
    kind: Ints,
    node: Ints,
    part: Floats,
    slot: Ints,
    start: Floats,
    level: Floats,
    forwards: Floats,
    memory: Floats,
) -> None:
    """Over a time h, with z the step's mean variance, phi = c + b (X - 1) and a the part of a period still to come,

        X_n += phi_n expm1(b y) / b
        y = lambda_n . (sqrt(z) dW + z h sum_(j <= n) g_j lambda_j) - b z h lambda_n^2 / 2

    where g = a phi / (1 + a (X - 1)) is the mean of its values before and after. The drift looks only at earlier
    forwards, so one pass both predicts and corrects. Z(t, t) accrues at the running forward's mean over the time.
    """
    factors, days = loadings.shape[1], len(years)
    moves, bonds = np.empty((factors, _TILE)), np.empty((len(scales) + 2, _TILE))
    mean, root, following = np.ones(_TILE), np.ones(_TILE), np.ones(_TILE)
    shock, drift, moved, accrued = np.empty(_TILE), np.empty(_TILE), np.empty(_TILE), np.empty(_TILE)
    for begin in range(0, level.shape[1], _TILE):
        stop = begin + _TILE
        deflator, z = level[DEFLATOR, begin:stop], level[VARIANCE, begin:stop]
        width, h = len(z), years[-1]
        if eta > 0.0:
            w_0, u_0 = start[2 * factors, begin:stop], start[2 * factors + 1, begin:stop]
            w = memory[brownians[-1, 2 * factors], begin:stop]
            u, decay = memory[brownians[-1, 2 * factors + 1], begin:stop], math.exp(-kappa * h)
            for p in range(width):
                following[p] = _next_variance(z[p], kappa, eta, h, decay, w[p] - w_0[p])
            for p in range(width):  # the trapezoid misses the bridge between the ends, of variance h^3 / 12
                trapezoid = 0.5 * (z[p] + following[p])
                s = min(eta * math.sqrt(h / (12.0 * trapezoid + 1e-30)), 0.5)
                bridge = ((u[p] - u_0[p]) / h - 0.5 * (w[p] + w_0[p])) * math.sqrt(12.0 / h)
                mean[p] = trapezoid * exp(s * (bridge - 0.5 * s))
                root[p] = math.sqrt(mean[p])
        for day in range(days):
            h, is_last = years[day], day == days - 1
            accrued[:] = 0.0
            for f in range(factors):
                w_0, u_0, move = start[2 * f, begin:stop], start[2 * f + 1, begin:stop], moves[f]
                w, u = memory[brownians[day, 2 * f], begin:stop], memory[brownians[day, 2 * f + 1], begin:stop]
                loading = loadings[0, f]
                for p in range(width):
                    move[p] = root[p] * (w[p] - w_0[p])
                for p in range(width):
                    accrued[p] += loading * ((u[p] - u_0[p]) * (1.0 / h) - 0.5 * (w[p] + w_0[p]))
            for n in range(needed[day]):
                x, c, top, b = forwards[n, begin:stop], scales[n], ceiling[n], skews[n]
                b = b if abs(b) > _LEAST_SKEW else _LEAST_SKEW
                a, length = 1.0 if n else 0.5 * (left[0] + left[day + 1]), 0.0
                for p in range(width):
                    shock[p] = 0.0
                for f in range(factors):
                    loading, move = loadings[n, f], moves[f]
                    length += loading * loading * h
                    for p in range(width):
                        shock[p] += loading * move[p]
                for p in range(width):
                    phi, v = min(max(c + b * (x[p] - 1.0), 0.0), top), mean[p] * length
                    before = a * phi / (1.0 + a * (x[p] - 1.0))
                    growth = exp(b * (shock[p] + v * (before - 0.5 * b)))
                    predicted = max(x[p] + phi * (growth - 1.0) * (1.0 / b), _LEAST_GROWTH)
                    phi = min(phi * growth, top)
                    correction = 0.5 * (a * phi / (1.0 + a * (predicted - 1.0)) - before)
                    moved[p] = predicted + phi * v * correction
                    drift[p] = (before + correction) * mean[p] * h
                for f in range(factors):
                    loading, move = loadings[n, f], moves[f]
                    for p in range(width):
                        move[p] += loading * drift[p]
                earlier, later = bonds[n], bonds[n + 1]
                if n == 0:
                    a_0, a = left[0], left[day + 1]
                    for p in range(width):
                        phi = min(max(c + b * (x[p] - 1.0), 0.0), top)
                        rate = 0.5 * (x[p] + moved[p]) - 1.0 + phi * root[p] * accrued[p]
                        earlier[p] = deflator[p] * (1.0 + a * rate) / (1.0 + a_0 * rate)
                if n == 0 or bounds[day] < bounds[day + 1]:
                    for p in range(width):
                        later[p] = earlier[p] / (1.0 + a * (moved[p] - 1.0))
                if is_last:
                    for p in range(width):
                        x[p] = moved[p]
            for record in range(bounds[day], bounds[day + 1]):
                out, weight = memory[slot[record], begin:stop], part[record]
                earlier, later = bonds[node[record]], bonds[node[record] + (weight != 0.0)]
                if kind[record] == _VARIANCE:
                    w_0, w = start[2 * factors, begin:stop], memory[brownians[day, 2 * factors], begin:stop]
                    decay = math.exp(-kappa * h)
                    for p in range(width):
                        out[p] = _next_variance(z[p], kappa, eta, h, decay, w[p] - w_0[p]) - 1.0
                elif kind[record] == _LOG_BOND:
                    for p in range(width):
                        out[p] = log(max(earlier[p] + weight * (later[p] - earlier[p]), 1e-300))
                else:
                    for p in range(width):
                        out[p] = earlier[p] + weight * (later[p] - earlier[p]) - 1.0
        for p in range(width):
            deflator[p], z[p] = bonds[0, p], following[p]
