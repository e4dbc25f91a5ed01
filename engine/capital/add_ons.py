"""SA-CCR add-ons for interest rates, FX, equities and commodities, of positions aged to any day."""

from typing import NamedTuple

import numpy as np

from engine.capital.positions import FX, RATES, SPREAD, SupervisoryPositions
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, sum_by
from engine.numerics.special import ndtr

BUSINESS_DAYS_PER_YEAR = 250.0
SHORTEST = 10.0 / BUSINESS_DAYS_PER_YEAR  # the floor on maturity and on supervisory duration
DURATION_RATE = 0.05
RATES_VOLATILITY, FX_VOLATILITY = 0.5, 0.15
NEXT_BUCKET, FAR_BUCKET = 0.7, 0.3  # correlations


class Aged(NamedTuple):
    """Positions on one day. A leading axis of 2 holds the unmargined figure and then the margined one."""

    bucket: Ints  # (n,) 1 to 3, and 0 outside rates
    adjusted_notional: Floats  # (n,)
    delta: Floats  # (n,)
    maturity_factor: Floats  # (2, n)
    effective_notional: Floats  # (2, n)


def aged(positions: SupervisoryPositions, day: int, margin_days: Floats) -> Aged:
    """Effective notionals D = delta d MF on `day`, of positions that are all still alive.

        d = notional max((exp(-0.05 S) - exp(-0.05 E)) / 0.05, 10/250) for rates, and otherwise the notional
        MF = sqrt(clip(M, 10/250, 1)) unmargined, and 1.5 sqrt(MPOR / 250) margined

    Args:
        margin_days: (n,) the margin period of risk MPOR of each position's unit, in business days.
    """
    table = positions.table
    start, end, maturity = (np.maximum(table[name] - day, 0) / DAYS_PER_YEAR for name in ("start", "end", "maturity"))
    duration = np.maximum((np.exp(-DURATION_RATE * start) - np.exp(-DURATION_RATE * end)) / DURATION_RATE, SHORTEST)
    adjusted = positions.notionals(day) * np.where(table["asset_class"] == RATES, duration, 1.0)
    delta = _deltas(positions, day)
    factor = np.sqrt([np.clip(maturity, SHORTEST, 1.0), 1.5**2 * margin_days / BUSINESS_DAYS_PER_YEAR])
    effective = delta * adjusted * factor
    if len(digitals := np.flatnonzero(table["payout"])):  # whose add-on is at most their payout
        most = (table["payout"] * positions.fx_growth(day))[digitals] / table["factor"][digitals]
        effective[:, digitals] = np.clip(effective[:, digitals], -most, most)
    bucket = np.where(table["asset_class"] == RATES, 1 + (end >= 1.0) + (end > 5.0), 0)
    return Aged(bucket, adjusted, delta, factor, effective)


def _deltas(positions: SupervisoryPositions, day: int) -> Floats:
    """(n,) sign side N(side (ln(P/K) + v^2 T / 2) / (v sqrt(T))) for an option, and `sign` for any other position."""
    table = positions.table
    delta, rows = table["sign"].copy(), np.flatnonzero(table["side"])
    side, moneyness, expiry = (table[name][rows] for name in ("side", "moneyness", "expiry"))
    expired = expiry <= day
    # Whether a swap was entered differs by path, and today's delta stands in for the chance of it.
    years = np.where(expired, expiry, expiry - day) / DAYS_PER_YEAR
    kind = table["asset_class"][rows]
    volatility = np.select([kind == RATES, kind == FX], [RATES_VOLATILITY, FX_VOLATILITY], table["volatility"][rows])
    deviation = volatility * np.sqrt(years)
    d = moneyness / deviation + 0.5 * deviation
    size = ndtr(side * d)
    digitals = np.flatnonzero(table["payout"][rows])
    low, high = (d[digitals] - np.log1p(shift) / deviation[digitals] for shift in (-SPREAD, SPREAD))
    size[digitals] = ndtr(low) - ndtr(high)
    delta[rows] *= side * size * (table["delivers"][rows] | ~expired)
    return delta


def hedging_set_add_ons(weighted: Floats, bucket: Ints, hedging_set: Ints, sets: int) -> tuple[Floats, Floats]:
    """The (sets,) add-ons of hedging sets, and the positions' (n,) Euler shares of them.

        add-on = sqrt(B' R B), for the sums B of `weighted` by bucket, whose correlations are R
        share = weighted (R B)[bucket] / add-on

    An FX hedging set has one bucket, which makes its add-on |B|.

    Args:
        weighted: (n,) effective notionals times supervisory factors.
        bucket, hedging_set: (n,) of each position.
    """
    cell = 3 * hedging_set + np.maximum(bucket - 1, 0)
    sums = sum_by(cell, weighted, 3 * sets).reshape(sets, 3)
    short, medium, long = sums.T
    # Written out, since a matrix product may round differently with the number of sets.
    correlated = np.column_stack(
        [
            short + NEXT_BUCKET * medium + FAR_BUCKET * long,
            medium + NEXT_BUCKET * (short + long),
            long + NEXT_BUCKET * medium + FAR_BUCKET * short,
        ]
    )
    size = np.sqrt((sums * correlated).sum(axis=1, keepdims=True))
    slope = np.divide(correlated, size, out=np.zeros_like(sums), where=size > 0.0)
    return size[:, 0], weighted * slope.ravel()[cell]


def entity_add_ons(weighted: Floats, correlation: Floats, entity: Ints, group: Ints) -> Floats:
    """The (n,) Euler shares of positions in add-ons that join entities through one common factor.

        add-on = sqrt((sum_k rho_k A_k)^2 + sum_k (1 - rho_k^2) A_k^2), for the sums A_k of `weighted` by entity
        share = weighted (rho sum_k rho_k A_k + (1 - rho^2) A) / add-on

    Args:
        weighted, correlation: (n,) effective notionals times supervisory factors, and each one's rho.
        entity, group: (n,) numbers of each position's entity and add-on. No entity is in two add-ons.
    """
    common, own = np.bincount(group, correlation * weighted)[group], np.bincount(entity, weighted)[entity]
    parts = weighted * (correlation * common + (1.0 - correlation**2) * own)
    size = np.sqrt(np.maximum(np.bincount(group, parts), 0.0))[group]
    return np.divide(parts, size, out=np.zeros(len(parts)), where=size > 0.0)
