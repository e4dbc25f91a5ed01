"""The figures of netting sets that add up to those of a counterparty, and of the book."""

from dataclasses import dataclass

import numpy as np

from engine.measures.adjustments import expected_positive_exposure, peak
from engine.measures.profiles import MEANS, Estimate
from engine.numerics.arrays import Bools, Floats, Ints

Columns = dict[str, Floats]
Estimates = dict[str, Estimate]


@dataclass(frozen=True)
class Additive:
    npv: Floats  # (n,)
    means: Floats  # (n, MEANS, dates, SCRAMBLES)
    cva: Floats  # (n, SCRAMBLES)
    dva: Floats
    maturity: Ints  # (n,); of a sum, the latest
    is_sampled: Bools  # (n,); of a sum, whether any part is
    corrected: "Additive | None" = None  # by the pilots' estimates of what the decomposition misses

    def summed(self, starts: Ints) -> "Additive":
        npv, means, cva, dva = (np.add.reduceat(x, starts) for x in (self.npv, self.means, self.cva, self.dva))
        maturity, is_sampled = np.maximum.reduceat(self.maturity, starts), np.maximum.reduceat(self.is_sampled, starts)
        return Additive(npv, means, cva, dva, maturity, is_sampled, self.corrected and self.corrected.summed(starts))

    def __add__(self, other: "Additive") -> "Additive":
        sums = (self.npv + other.npv, self.means + other.means, self.cva + other.cva, self.dva + other.dva)
        corrected = self.corrected + other.corrected if self.corrected and other.corrected else None
        return Additive(*sums, np.maximum(self.maturity, other.maturity), self.is_sampled | other.is_sampled, corrected)

    def columns(self, pfe: Estimate, date_days: Ints) -> tuple[Columns, Columns]:
        """Of the profiles, each (n, dates), and of the adjustments, each (n,)."""
        own = self._estimates(date_days)
        profile = _with_errors(
            {name: own[name] for name in MEANS[:3]} | {"pfe": pfe} | {name: own[name] for name in MEANS}
        )
        figures = {"cva": own["cva"], "dva": own["dva"], "peak_pfe": peak(pfe), "epe": own["epe"], "eepe": own["eepe"]}
        adjustments = {"npv": self.npv} | _with_errors(figures)
        for name, corrected in self.corrected._estimates(date_days).items() if self.corrected else ():
            columns, gap = profile if name in MEANS else adjustments, corrected.value - own[name].value
            columns[f"{name}_se"][~self.is_sampled] = np.nan
            rounding = np.abs(gap) <= 1e-13 * np.abs(corrected.value)
            columns[f"{name}_truncation"] = np.hypot(np.where(rounding, 0.0, gap), corrected.error)
        return profile, adjustments

    def _estimates(self, date_days: Ints) -> Estimates:
        epe, eepe = expected_positive_exposure(self.means[:, MEANS.index("ee")], date_days, self.maturity)
        profile = {name: Estimate.of(self.means[:, m]) for m, name in enumerate(MEANS)}
        return profile | {"cva": Estimate.of(self.cva), "dva": Estimate.of(self.dva), "epe": epe, "eepe": eepe}


def _with_errors(estimates: Estimates) -> Columns:
    return {name + suffix: x for name, e in estimates.items() for suffix, x in (("", e.value), ("_se", e.error))}
