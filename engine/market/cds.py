"""Hazard rates from par CDS spreads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.market.curves import Curve
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.roots import bisect

MOST_HAZARD = 100.0


@dataclass(frozen=True)
class CdsTerms:
    """A contract whose premium accrues ACT/360 from today, and on default."""

    period_ends: Ints  # (n,) increasing days; the last is the end of protection
    pay_days: Ints  # (n,)


def bootstrap_survival(
    contracts: Sequence[CdsTerms], spreads: Floats, recoveries: Floats, discount: Curve
) -> tuple[Floats, Floats]:
    """Piecewise flat hazard rates at which each contract is worth 0, with default in the middle of a period:

        sum_i (S_(i-1) - S_i) P(mid_i) (1 - R - s tau_i / 2) = s sum_i tau_i S_i P(pay_i)

    Args:
        contracts: m contracts of increasing maturity, which every name quotes.
        spreads: (names, m). recoveries: (names,).

    Returns:
        (names, m) log survival at the maturities, and (names, m) values of protection that the fit left over:
        not 0 where no hazard rate in [0, MOST_HAZARD] matches the spread.
    """
    pillars = np.array([0, *(terms.period_ends[-1] for terms in contracts)])
    hazards, left_over = np.zeros_like(spreads), np.zeros_like(spreads)
    for j, terms in enumerate(contracts):
        hazards[:, j], left_over[:, j] = _fit_last(
            terms, pillars[: j + 2], hazards, spreads[:, j], recoveries, discount
        )
    return -np.cumsum(hazards * np.diff(pillars) / DAYS_PER_YEAR, axis=1), left_over


def _fit_last(
    terms: CdsTerms, pillars: Ints, hazards: Floats, spread: Floats, recovery: Floats, discount: Curve
) -> tuple[Floats, Floats]:
    days = np.append(0, terms.period_ends)
    years_in_piece = np.clip(days - pillars[:-1, None], 0, np.diff(pillars)[:, None]) / DAYS_PER_YEAR
    known = sum(hazards[:, [piece]] * years for piece, years in enumerate(years_in_piece[:-1]))
    premium = spread[:, None] * np.diff(days) / 360.0
    on_default = (1.0 - recovery[:, None] - 0.5 * premium) * discount((days[:-1] + days[1:]) // 2)
    on_survival = premium * discount(terms.pay_days)

    def protection_value(hazard: Floats) -> Floats:
        survival = np.exp(-known - hazard[:, None] * years_in_piece[-1])
        return (-np.diff(survival) * on_default - survival[:, 1:] * on_survival).sum(axis=1)

    hazard = bisect(protection_value, np.zeros_like(spread), np.full_like(spread, MOST_HAZARD))
    return hazard, protection_value(hazard)
