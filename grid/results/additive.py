"""The figures of netting sets that add up to those of a counterparty, and of the book."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from engine.measures.adjustments import ADJUSTMENTS, BENEFITS, expected_positive_exposure, peak
from engine.measures.charges import COLLATERAL_MEANS
from engine.measures.profiles import MEANS, Estimate, Tails
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.blocks import SCRAMBLES

Columns = dict[str, Floats]
Estimates = dict[str, Estimate]
Level = dict[str, Columns]  # by table. Columns are (n,), (n, dates) or (n, dates, quantiles)

TOTAL = "total"


@dataclass(frozen=True)
class Additive:
    npv: Floats  # (n,)
    means: Floats  # (n, MEANS, dates, SCRAMBLES)
    adjustments: Columns  # (n, SCRAMBLES) of those that were asked for
    collateral: Columns  # (n, dates, SCRAMBLES) of the COLLATERAL_MEANS, if the job has a margined set
    maturity: Ints  # (n,); of a sum, the latest
    is_sampled: Bools  # (n,); of a sum, whether any part is
    corrected: "Additive | None" = None  # by the pilots' estimates of what the decomposition misses

    def summed(self, starts: Ints) -> "Additive":
        return self._combined(self, lambda operation, own, _: operation.reduceat(own, starts))

    def __add__(self, other: "Additive") -> "Additive":
        return self._combined(other, lambda operation, own, theirs: operation(own, theirs))

    def _combined(self, other: "Additive", by: Callable[[np.ufunc, np.ndarray, np.ndarray], np.ndarray]) -> "Additive":
        return Additive(
            by(np.add, self.npv, other.npv),
            by(np.add, self.means, other.means),
            {name: by(np.add, own, other.adjustments[name]) for name, own in self.adjustments.items()},
            {name: by(np.add, own, other.collateral[name]) for name, own in self.collateral.items()},
            by(np.maximum, self.maturity, other.maturity),
            by(np.maximum, self.is_sampled, other.is_sampled),
            self.corrected._combined(other.corrected, by) if self.corrected and other.corrected else None,
        )

    def with_total(self) -> Columns:
        """(n, SCRAMBLES) every adjustment, NaN unless it was asked for, and the costs less the benefits."""
        unasked = np.full((len(self.npv), SCRAMBLES), np.nan)
        total = sum(-own if name in BENEFITS else own for name, own in self.adjustments.items())
        return {name: self.adjustments.get(name, unasked) for name in ADJUSTMENTS} | {TOTAL: np.asarray(total)}

    def level(self, tails: Tails, date_days: Ints) -> Level:
        own, pfe = self._estimates(date_days), tails.estimate(0)
        profile = with_errors({name: own[name] for name in MEANS[:3]} | {"pfe": pfe} | {n: own[n] for n in MEANS})
        figures = {name: own[name] for name in (*ADJUSTMENTS, TOTAL)} | {"peak_pfe": peak(pfe)}
        adjustments = {"npv": self.npv} | with_errors(figures | {"epe": own["epe"], "eepe": own["eepe"]})
        for name, corrected in self.corrected._estimates(date_days).items() if self.corrected else ():
            columns, gap = profile if name in MEANS else adjustments, corrected.value - own[name].value
            errors = columns[f"{name}_se"]
            errors[(errors == 0.0) & ~self.is_sampled.reshape(-1, *[1] * (errors.ndim - 1))] = np.nan
            rounding = np.abs(gap) <= 1e-13 * np.abs(corrected.value)
            columns[f"{name}_truncation"] = np.hypot(np.where(rounding, 0.0, gap), corrected.error)
        level = {"profiles": profile, "xva": adjustments}
        if self.collateral:
            held = {name: Estimate.of(self.collateral[name]) for name in COLLATERAL_MEANS}
            level["collateral"] = with_errors({"ee": own["ee"], "ene": own["ene"]} | held)
            for name in ("ee", "ene"):
                level["collateral"][f"{name}_before_se"][~self.is_sampled] = np.nan
        if (further := tails.value.shape[1] // 2) > 0:
            each = {name: [tails.estimate(k + 2 * i) for i in range(further)] for k, name in ((1, "pfe"), (2, "es"))}
            level["tails"] = with_errors(
                {
                    name: Estimate(np.dstack([e.value for e in x]), np.dstack([e.error for e in x]))
                    for name, x in each.items()
                }
            )
        return level

    def _estimates(self, date_days: Ints) -> Estimates:
        epe, eepe = expected_positive_exposure(self.means[:, MEANS.index("ee")], date_days, self.maturity)
        by_scramble = {name: self.means[:, m] for m, name in enumerate(MEANS)} | self.with_total()
        return {name: Estimate.of(each) for name, each in (by_scramble | {"epe": epe, "eepe": eepe}).items()}


def with_errors(estimates: Estimates) -> Columns:
    return {name + suffix: x for name, e in estimates.items() for suffix, x in (("", e.value), ("_se", e.error))}
