"""Figures that sum a profile over time."""

import numpy as np

from engine.market.curves import Credit
from engine.measures.profiles import Estimate
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints


def loss_weights(credit: Credit, date_days: Ints, *, trapezoid: bool) -> Floats:
    """(dates,) weights w with CVA = sum_i w_i discounted_ee_i.

    Period i loses (1 - R) (S(t_(i-1)) - S(t_i)) of the mean of the exposure at its two ends, or of that at its end.
    """
    loss = -(1.0 - credit.recovery) * np.diff(credit.survival(date_days))
    return 0.5 * (np.append(0.0, loss) + np.append(loss, 0.0)) if trapezoid else np.append(0.0, loss)


def weighted_sum(profile: Floats, weights: Floats) -> Floats:
    """(n, SCRAMBLES) sums over the dates of an (n, dates, SCRAMBLES) profile with (n, dates) or (dates,) weights."""
    return (profile * weights[..., None]).sum(axis=1)


def expected_positive_exposure(ee: Floats, date_days: Ints, maturities: Ints) -> tuple[Estimate, Estimate]:
    """(n,) EPE and effective EPE of (n, dates, SCRAMBLES) `ee`, up to H = min(one year, maturity, last date):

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
    return Estimate.of(weighted_sum(ee, weights)), Estimate.of(weighted_sum(effective, weights))


def peak(profile: Estimate) -> Estimate:
    """The largest value of each (n, dates) profile, with the error on its date."""
    where = np.arange(len(profile.value)), profile.value.argmax(axis=1)
    return Estimate(profile.value[where], profile.error[where])
