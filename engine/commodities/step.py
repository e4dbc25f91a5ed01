"""The kernels that move a commodity's curve: its variance day by day, and its contracts exactly given that."""

import math

import numpy as np

from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.jit import kernel
from engine.numerics.vector_math import exp
from engine.paths.heston_days import quadratic_exponential

VARIANCE, TIME, ROOT_TIME, MOVES = range(4)  # rows of the clock: z; the integrals of z, sqrt(z), and sqrt(z) dW
VARIANCE_RECORD = -1  # in the place of a contract
_DAY = 1.0 / DAYS_PER_YEAR
_TILE = 256


@kernel(writes="clock last contracts memory")
def advance_piece(
    reversion: float,
    eta: float,
    loadings: Floats,
    skews: Floats,
    brownians: Ints,
    fx_rows: Ints,
    fx_variances: Floats,
    fx_correlations: Floats,
    drifts: Floats,
    bounds: Ints,
    recorded: Ints,
    slots: Ints,
    clock: Floats,
    last: Floats,
    contracts: Floats,
    memory: Floats,
) -> None:
    """Over some days on which the (n, factors) `loadings` are constant, move the (n, paths) `contracts`, X - 1:

        X += phi expm1(b y) / b,      y = lambda . int sqrt(z) dW - b lambda^2 int z dt / 2 + drift int sqrt(z) dt

    Each day z takes Andersen's QE step, and W loses its covariance with the log of the currency's FX rate.

    Args:
        brownians: (days, drivers) rows of `memory` that hold the factors' Brownian motions and then, if eta > 0, Z.
        fx_rows, fx_variances: (days,) the FX rate's variance is the second, plus that row of `memory` unless it is -1.
        drifts: (n, paths), or (n, 1) if they are the same on all paths.
        bounds: (days + 1,) of the records, which are of a contract or of z - 1, and go to their `slots`.
        last: (drivers, paths) the Brownian motions on the day before the first.
    """
    factors, days = loadings.shape[1], len(brownians)
    g = -math.expm1(-reversion * _DAY) / reversion if reversion else _DAY
    decay, is_quanto = 1.0 - reversion * g, (fx_correlations != 0.0).any()
    root, quanto, shock = clock[0, :_TILE].copy(), clock[0, :_TILE].copy(), clock[0, :_TILE].copy()
    for begin in range(0, clock.shape[1], _TILE):
        stop = begin + _TILE
        z, time, root_time = clock[VARIANCE, begin:stop], clock[TIME, begin:stop], clock[ROOT_TIME, begin:stop]
        width = len(z)
        clock[TIME:, begin:stop] = 0.0
        root[:], quanto[:] = 1.0, 0.0
        for day in range(days):
            if eta > 0.0:
                w, before = memory[brownians[day, factors], begin:stop], last[factors, begin:stop]
                for p in range(width):
                    normal = (w[p] - before[p]) * math.sqrt(DAYS_PER_YEAR)
                    mean, spread = 1.0 + (z[p] - 1.0) * decay, g * (z[p] * decay + 0.5 * (1.0 - decay))
                    shock[p] = quadratic_exponential(mean, spread, eta, normal, 0.0)[0]
                for p in range(width):
                    root[p], z[p], before[p] = math.sqrt(0.5 * (z[p] + shock[p])), shock[p], w[p]
            for p in range(width):
                time[p] += root[p] * root[p] * _DAY
                root_time[p] += root[p] * _DAY
            if is_quanto and fx_rows[day] >= 0:
                v, level = memory[fx_rows[day], begin:stop], fx_variances[day]
                for p in range(width):
                    quanto[p] = math.sqrt(max(level + v[p], 0.0)) * _DAY
            elif is_quanto:
                quanto[:] = math.sqrt(fx_variances[day]) * _DAY
            for f in range(factors):
                w, before, rho = memory[brownians[day, f], begin:stop], last[f, begin:stop], fx_correlations[f]
                move = clock[MOVES + f, begin:stop]
                for p in range(width):
                    move[p] += root[p] * (w[p] - before[p] - rho * quanto[p])
                for p in range(width):
                    before[p] = w[p]
            # The records of the last day come first, while the contracts still stand at the start.
            records = bounds[day + 1] - bounds[day]
            for k in range(records + (len(skews) if day == days - 1 else 0)):
                n = recorded[bounds[day] + k] if k < records else k - records
                out = memory[slots[bounds[day] + k], begin:stop] if k < records else contracts[n, begin:stop]
                if n == VARIANCE_RECORD:
                    for p in range(width):
                        out[p] = z[p] - 1.0
                    continue
                x, b, length = contracts[n, begin:stop], skews[n], 0.0
                if drifts.shape[1] > 1:
                    drift = drifts[n, begin:stop]
                    for p in range(width):
                        shock[p] = drift[p] * root_time[p]
                else:
                    steady = drifts[n, 0]
                    for p in range(width):
                        shock[p] = steady * root_time[p]
                for f in range(factors):
                    loading, move = loadings[n, f], clock[MOVES + f, begin:stop]
                    length += loading * loading
                    for p in range(width):
                        shock[p] += loading * move[p]
                for p in range(width):
                    shock[p] = x[p] + (1.0 / b + x[p]) * (exp(b * (shock[p] - 0.5 * b * length * time[p])) - 1.0)
                for p in range(width):
                    out[p] = shock[p]


@kernel(writes="out")
def market_model_drifts(
    moving: Floats, vectors: Floats, spans: Floats, ends: Floats, along: Floats, out: Floats
) -> None:
    """out[n] = along[n] . sum_j moving[j] vectors[j] (the part of forward j that lies before contract n's expiry).

    Args:
        moving: (forwards, paths) what scales each forward's (forwards, rate factors) `vectors` in a bond's volatility.
        spans: (forwards, 3) the first day of each that is still to come, its last, and 1 over its whole length.
        ends, along: (n,) increasing expiries, and (n, rate factors) covariances with the rates' drivers.
    """
    total, j = np.zeros((vectors.shape[1], moving.shape[1])), 0
    for n in range(len(ends)):
        while j < len(spans) - 1 and spans[j, 1] <= ends[n]:
            for f in range(len(total)):
                weight, row, own = vectors[j, f] * (spans[j, 1] - spans[j, 0]) * spans[j, 2], total[f], moving[j]
                for p in range(len(row)):
                    row[p] += weight * own[p]
            j += 1
        drift, own, part = out[n], moving[j], max(min(ends[n], spans[j, 1]) - spans[j, 0], 0.0) * spans[j, 2]
        drift[:] = 0.0
        for f in range(len(total)):
            loading, weight, row = along[n, f], vectors[j, f] * part, total[f]
            for p in range(len(drift)):
                drift[p] += loading * (row[p] + weight * own[p])
