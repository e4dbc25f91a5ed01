"""Figures that sum a profile over time."""

from typing import NamedTuple

import numpy as np

from engine.market.curves import Credit
from engine.measures.profiles import Estimate
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

CVA, DVA, FCA, FBA, COLVA, MVA, KVA = ADJUSTMENTS = ("cva", "dva", "fca", "fba", "colva", "mva", "kva")
BENEFITS = (DVA, FBA)  # positive when they add value; the others are positive when they cost


def date_weights(by_period: Floats, alive: Floats, *, trapezoid: bool) -> Floats:
    """(dates,) weights w with adjustment = sum_i w_i (the discounted profile)_i.

    Period i charges by_period[i], times its mean of the (dates,) probability `alive`, on the mean of the profile at
    its two ends, or on that at its end.
    """
    charge = by_period * (0.5 * (alive[1:] + alive[:-1]))
    return 0.5 * (np.append(0.0, charge) + np.append(charge, 0.0)) if trapezoid else np.append(0.0, charge)


def losses(credit: Credit, date_days: Ints) -> Floats:
    """(dates - 1,) of (1 - R) (S(t_(i-1)) - S(t_i))."""
    return -(1.0 - credit.recovery) * np.diff(credit.survival(date_days))


def weighted_sum(profile: Floats, weights: Floats) -> Floats:
    """(n, SCRAMBLES) sums over the dates of an (n, dates, SCRAMBLES) profile with (n, dates) or (dates,) weights."""
    return (profile * weights[..., None]).sum(axis=1)


def expected_positive_exposure(ee: Floats, date_days: Ints, maturities: Ints) -> tuple[Floats, Floats]:
    """(n, SCRAMBLES) EPE and effective EPE of (n, dates, SCRAMBLES) `ee`, up to H = min(one year, maturity, last date):

    EPE = sum_i EE(t_i) (min(t_i, H) - min(t_(i-1), H)) / H, and the same with the running maximum of EE.

    The period in which a set matures takes the EE at its start, since at its end nothing is left to measure.
    """
    horizon = np.clip(maturities, 1, min(int(DAYS_PER_YEAR), date_days[-1]))[:, None]
    weights = np.diff(np.minimum(date_days, horizon), prepend=0) / horizon
    last_alive = np.maximum(np.searchsorted(date_days, maturities) - 1, 0)
    ee = np.take_along_axis(ee, np.minimum(np.arange(len(date_days)), last_alive[:, None])[..., None], axis=1)
    mean = ee.mean(axis=-1)
    # The dates of the maxima come from all paths: each scramble's own would bias the figure upwards.
    records = np.where(mean >= np.maximum.accumulate(mean, axis=1), np.arange(len(date_days)), 0)
    effective = np.take_along_axis(ee, np.maximum.accumulate(records, axis=1)[..., None], axis=1)
    return weighted_sum(ee, weights), weighted_sum(effective, weights)


def forward_effective_epe(ee: Floats, date_days: Ints, maturities: Ints) -> Floats:
    """(n, dates, SCRAMBLES) the effective EPE of the year from each date on, from today's profile."""
    found = ee.copy()
    for i, day in enumerate(date_days[:-1]):
        year = slice(i, np.searchsorted(date_days, day + DAYS_PER_YEAR) + 1)
        found[:, i] = expected_positive_exposure(ee[:, year], date_days[year] - day, maturities - day)[1]
    return found * (date_days < maturities[:, None])[..., None]


class CapitalOnEpe(NamedTuple):
    scales: Floats  # (dates,) alpha times the discount factor
    date_days: Ints
    maturities: Ints  # (n,)

    def profile(self, ee: Floats) -> Floats:
        """(n, dates, SCRAMBLES) discounted exposure at default."""
        return self.scales[:, None] * forward_effective_epe(ee, self.date_days, self.maturities)


def peak(profile: Estimate) -> Estimate:
    """The largest value of each (n, dates) profile, with the error on its date."""
    where = np.arange(len(profile.value)), profile.value.argmax(axis=1)
    return Estimate(profile.value[where], profile.error[where])
