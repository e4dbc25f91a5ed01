"""Gathers one scenario's figures, group by group in a fixed order, for netting sets, counterparties and the book."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from engine.backward.problem import Bound
from engine.measures.adjustments import expected_positive_exposure, loss_weights, peak, weighted_sum
from engine.measures.profiles import MEANS, Estimate, exposure_quantile
from engine.numerics.arrays import Floats, Ints, sum_by
from engine.paths.blocks import SCRAMBLES
from grid.job import Job
from grid.running.plan import Group
from grid.running.slices import BucketFigures, Today
from grid.scenario import Scenario

Columns = dict[str, Floats]


@dataclass(frozen=True)
class Additive:
    """The figures of n netting sets that add up to those of a counterparty, and of the book."""

    npv: Floats  # (n,)
    means: Floats  # (n, MEANS, dates, SCRAMBLES)
    cva: Floats  # (n, SCRAMBLES)
    dva: Floats
    maturity: Ints  # (n,); of a sum, the latest

    def summed(self, starts: Ints) -> "Additive":
        npv, means, cva, dva = (np.add.reduceat(x, starts) for x in (self.npv, self.means, self.cva, self.dva))
        return Additive(npv, means, cva, dva, np.maximum.reduceat(self.maturity, starts))

    def __add__(self, other: "Additive") -> "Additive":
        sums = (self.npv + other.npv, self.means + other.means, self.cva + other.cva, self.dva + other.dva)
        return Additive(*sums, np.maximum(self.maturity, other.maturity))

    def columns(self, pfe: Estimate, date_days: Ints) -> tuple[Columns, Columns]:
        """Of the profiles, each (n, dates), and of the adjustments, each (n,)."""
        profile = {name: Estimate.of(self.means[:, m]) for m, name in enumerate(MEANS)}
        profile = dict(list(profile.items())[:3]) | {"pfe": pfe} | profile
        epe, eepe = expected_positive_exposure(self.means[:, MEANS.index("ee")], date_days, self.maturity)
        figures = {
            "cva": Estimate.of(self.cva),
            "dva": Estimate.of(self.dva),
            "peak_pfe": peak(pfe),
            "epe": epe,
            "eepe": eepe,
        }
        return _with_errors(profile), {"npv": self.npv} | _with_errors(figures)


def _with_errors(estimates: dict[str, Estimate]) -> Columns:
    return {name + suffix: x for name, e in estimates.items() for suffix, x in (("", e.value), ("_se", e.error))}


class ScenarioTotals:
    def __init__(self, job: Job, scenario: Scenario) -> None:
        self._job, self.scenario = job, scenario
        self.trades: Columns = {
            name: np.zeros(len(job.book.ids)) for name in ("npv", "npv_error", "npv_se", "cva", "cva_se")
        }
        self.bounds: list[tuple[int, Bound]] = []  # with the trade
        self.counts = Counter[str]()
        self.sets: list[tuple[Columns, Columns]] = []  # by group
        self.counterparties: list[tuple[Columns, Columns]] = []
        self._book: Additive | None = None
        self._exposure: dict[int, Floats] = {}  # on the paths, by a bucket's first date, until its last group is in
        self._book_pfe: list[Estimate] = []

    def cva_weights(self, group: Group) -> Floats:
        """(sets, dates)."""
        return np.array([self._loss_weights(self._job.netting_sets[i].counterparty) for i in group.sets])

    def add_exposure(self, dates: range, exposure: Floats, *, last: bool) -> None:
        """One group's (dates, paths) exposure; `last` if no group follows it."""
        earlier = self._exposure.pop(dates.start, None)
        total = exposure if earlier is None else earlier + exposure
        if last:
            level = self._job.settings.simulation.pfe_quantile
            self._book_pfe += [exposure_quantile(on_date[None], level) for on_date in total]
        else:
            self._exposure[dates.start] = total

    def add_group(self, group: Group, buckets: Sequence[BucketFigures], today: Today, shares: Estimate) -> None:
        job, own = self._job, self._job.settings.own_name
        for name, values in (today.columns | {"cva": shares.value, "cva_se": shares.error}).items():
            self.trades[name][group.trades] = values
        self.bounds += [(int(group.trades[trade]), bound) for trade, bound in today.bounds]
        for bucket in buckets:
            self.counts += bucket.counts
        means = np.concatenate([bucket.means for bucket in buckets], axis=2)
        gain, loss = (means[:, MEANS.index(name)] for name in ("discounted_ee", "discounted_ene"))
        sets = Additive(
            sum_by(job.set_of_trade[group.trades] - group.sets.start, today.columns["npv"], len(group.sets)),
            means,
            weighted_sum(gain, self.cva_weights(group)),
            weighted_sum(loss, self._loss_weights(own)) if own else np.full((len(means), SCRAMBLES), np.nan),
            job.maturities[group.sets.start : group.sets.stop],
        )
        counterparties = sets.summed(group.counterparty_starts)
        self.sets.append(sets.columns(Estimate.by_date([b.set_pfe for b in buckets]), job.date_days))
        self.counterparties.append(
            counterparties.columns(Estimate.by_date([b.counterparty_pfe for b in buckets]), job.date_days)
        )
        whole = counterparties.summed(np.zeros(1, np.int64))
        self._book = whole if self._book is None else self._book + whole

    @property
    def book(self) -> list[tuple[Columns, Columns]]:
        assert self._book is not None
        return [self._book.columns(Estimate.by_date(self._book_pfe), self._job.date_days)]

    def _loss_weights(self, name: str) -> Floats:
        trapezoid = self._job.settings.xva.integration == "trapezoid"
        return loss_weights(self.scenario.credit[name], self._job.date_days, trapezoid=trapezoid)
