"""Gathers one scenario's figures, group by group in a fixed order, for netting sets, counterparties and the book."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.backward.problem import Bound
from engine.decomposition.estimates import Decomposed, with_values
from engine.measures.adjustments import loss_weights, weighted_sum
from engine.measures.profiles import MEANS, Estimate, exposure_quantile
from engine.numerics.arrays import Bools, Floats, sum_by
from engine.paths.blocks import SCRAMBLES
from grid.inputs.settings import DECOMPOSITION
from grid.job import Job
from grid.results.additive import Additive, Columns
from grid.running.plan import Group
from grid.running.slices import BucketFigures, Today
from grid.scenario import Scenario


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
        self.decomposed: dict[int, Decomposed] = {}  # by netting set
        self._book: Additive | None = None
        self._exposure: dict[int, Floats] = {}  # on the paths, by a bucket's first date, until its last group is in
        self._book_pfe: list[Estimate] = []

    def state(self) -> dict[str, Any]:
        """All that it has gathered, for a checkpoint."""
        return {name: value for name, value in vars(self).items() if name not in ("_job", "scenario")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: state[name] for name in self.state()})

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

    def add_group(
        self,
        group: Group,
        buckets: Sequence[BucketFigures],
        today: Today,
        shares: Estimate,
        decomposed: Mapping[int, Decomposed],
    ) -> None:
        job = self._job
        self.bounds += [(int(group.trades[trade]), bound) for trade, bound in today.bounds]
        for bucket in buckets:
            self.counts += bucket.counts
        set_of_trade = job.set_of_trade[group.trades] - group.sets.start
        npv = sum_by(set_of_trade, today.columns["npv"], len(group.sets))
        sets = simulated = self._additive(group, npv, np.concatenate([bucket.means for bucket in buckets], axis=2))
        if job.requests:
            sets = self._with_terms(group, simulated, buckets, decomposed)
            for number in decomposed:
                shares = _rescaled(
                    shares, set_of_trade == number, simulated.cva[number].mean(), sets.cva[number].mean()
                )
        for name, values in (today.columns | {"cva": shares.value, "cva_se": shares.error}).items():
            self.trades[name][group.trades] = values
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

    def _additive(self, group: Group, npv: Floats, means: Floats) -> Additive:
        own = self._job.settings.own_name
        gain, loss = (means[:, MEANS.index(name)] for name in ("discounted_ee", "discounted_ene"))
        return Additive(
            npv,
            means,
            weighted_sum(gain, self.cva_weights(group)),
            weighted_sum(loss, self._loss_weights(own)) if own else np.full((len(means), SCRAMBLES), np.nan),
            self._job.maturities[group.sets.start : group.sets.stop],
            np.ones(len(means), np.bool_),
        )

    def _with_terms(
        self, group: Group, simulated: Additive, buckets: Sequence[BucketFigures], decomposed: Mapping[int, Decomposed]
    ) -> Additive:
        means, missed, is_sampled = simulated.means.copy(), np.zeros(simulated.means.shape), simulated.is_sampled.copy()
        for number, own in decomposed.items():
            self.decomposed[group.sets[number]] = own
            if own.is_control:
                controls = np.concatenate([bucket.controls[number] for bucket in buckets], axis=2)
                means[number] = own.means(means[number], controls)
            else:
                means[number], is_sampled[number] = own.means(means[number], None), False
                missed[number, :, 1:] = with_values(own.missed)[:, 1:]
        sets = replace(self._additive(group, simulated.npv, means), is_sampled=is_sampled)
        if self._job.settings.simulation.method != DECOMPOSITION:
            return sets
        corrected = means.mean(axis=-1, keepdims=True) + missed
        return replace(sets, corrected=self._additive(group, simulated.npv, corrected))


def _rescaled(shares: Estimate, own: Bools, simulated: float, cva: float) -> Estimate:
    """So that the shares of a set's `own` trades add up to a CVA that is better than that of the paths."""
    if simulated <= 0.0:
        return Estimate(np.where(own, cva / own.sum(), shares.value), shares.error)
    scale = np.where(own, cva / simulated, 1.0)
    return Estimate(shares.value * scale, shares.error * scale)
