"""Gathers one scenario's figures, group by group in a fixed order, for netting sets, counterparties and the book."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from engine.backward.problem import Bound
from engine.decomposition.estimates import Decomposed, with_values
from engine.measures.adjustments import CVA, DVA, FBA, FCA, KVA, MVA, weighted_sum
from engine.measures.charges import COLLATERAL_MEANS, EXCEEDANCES
from engine.measures.profiles import MEANS, Estimate, Tails
from engine.numerics.arrays import Floats, sum_by
from grid.inputs.settings import DECOMPOSITION
from grid.inputs.xva_settings import SA_CCR
from grid.job import Job
from grid.results.additive import Additive, Columns, Level
from grid.results.shares import reconciled
from grid.running.group_terms import capital_on_epe
from grid.running.plan import Group
from grid.running.slices import PROFILE, BucketFigures
from grid.running.valuation import Today
from grid.scenario import Scenario

# Of a netting set that can be decomposed, and so has no collateral and no wrong-way risk.
_PLAIN_PROFILES = {CVA: "discounted_ee", FCA: "discounted_ee", DVA: "discounted_ene", FBA: "discounted_ene"}


class ScenarioTotals:
    def __init__(self, job: Job, scenario: Scenario) -> None:
        self._job, self.scenario = job, scenario
        names = ["npv", "npv_error", "npv_se", *(name + end for name in job.settings.measures for end in ("", "_se"))]
        self.trades: Columns = {name: np.zeros(len(job.book.ids)) for name in names}
        self.bounds: list[tuple[int, Bound]] = []  # with the trade
        self.adjustments: list[tuple[int, float]] = []  # likewise
        self.counts = Counter[str]()
        self.sets: list[Level] = []  # by group, as are the next five
        self.counterparties: list[Level] = []
        self.capital: list[Columns] = []
        self.capital_positions: list[dict[str, np.ndarray]] = []
        self.charged: list[Columns] = []  # if there are sensitivities to come, the profiles that the adjustments weigh
        self.samples: list[list[tuple[Additive, Tails]]] = []  # of a part of a job: of its sets and counterparties
        self.margin_checks: dict[tuple[int, int], tuple[float, Floats]] = {}  # by set and side: scale and exceedances
        self.decomposed: dict[int, Decomposed] = {}  # by netting set
        self._book: Additive | None = None
        self._exposure: dict[int, Floats] = {}  # on the paths, by a bucket's first date, until its last group is in
        self._book_tails: list[Tails] = []

    def state(self) -> dict[str, Any]:
        """All that it has gathered, for a checkpoint."""
        return {name: value for name, value in vars(self).items() if name not in ("_job", "scenario")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: state[name] for name in self.state()})

    def add_exposure(self, dates: range, exposure: Floats, *, last: bool) -> None:
        """One group's (dates, paths) exposure; `last` if no group follows it."""
        earlier = self._exposure.pop(dates.start, None)
        total, simulation = exposure if earlier is None else earlier + exposure, self._job.settings.simulation
        if last:
            self._book_tails += [
                Tails.of(each[None], simulation.pfe_quantile, simulation.tail_quantiles) for each in total
            ]
        else:
            self._exposure[dates.start] = total

    def add_group(
        self,
        group: Group,
        buckets: Sequence[BucketFigures],
        today: Today,
        weights: Mapping[str, Floats],
        shares: Mapping[str, Floats],
        decomposed: Mapping[int, Decomposed],
    ) -> None:
        job, set_of_trade = self._job, group.structure.set_of_pool[group.pool_of_trade]
        for bucket in buckets:
            self.counts += bucket.counts
        means = {name: np.concatenate([each.means[name] for each in buckets], axis=-2) for name in buckets[0].means}
        npv = sum_by(set_of_trade, today.columns["npv"], len(group.sets))
        sets = self._additive(group, npv, means, weights, means[PROFILE], [])
        if job.requests:
            sets = self._with_terms(group, sets, means, weights, buckets, decomposed)
        if job.risk and self.scenario is job.scenarios[0]:
            self.charged.append(self._charged(group, means, sets.means, [*decomposed]))
        self._add_today(group, today, means)
        is_alive, is_decomposed = job.book.last_payments[group.trades] > 0, np.isin(range(len(npv)), [*decomposed])
        for name, own in shares.items():
            is_scaled = is_decomposed | (name == MVA or (name == KVA and self._rests_on_epe))
            share = reconciled(own, set_of_trade, sets.adjustments[name], is_scaled, is_alive)
            self.trades[name][group.trades], self.trades[f"{name}_se"][group.trades] = share.value, share.error
        counterparties = sets.summed(group.counterparty_starts)
        tails = Tails.by_date([b.set_tails for b in buckets]), Tails.by_date([b.counterparty_tails for b in buckets])
        self.sets.append(sets.level(tails[0], job.date_days))
        self.counterparties.append(counterparties.level(tails[1], job.date_days))
        if job.is_part:
            self.samples.append([(sets, tails[0]), (counterparties, tails[1])])
        whole = counterparties.summed(np.zeros(1, np.int64))
        self._book = whole if self._book is None else self._book + whole

    @property
    def book(self) -> list[Level]:
        assert self._book is not None
        return [self._book.level(Tails.by_date(self._book_tails), self._job.date_days)]

    @property
    def _rests_on_epe(self) -> bool:
        return (capital := self._job.settings.capital_terms) is not None and capital.method != SA_CCR

    def _add_today(self, group: Group, today: Today, means: Columns) -> None:
        self.bounds += [(int(group.trades[trade]), bound) for trade, bound in today.bounds]
        self.adjustments += [(int(group.trades[trade]), value) for trade, value in today.adjustments]
        for name, values in today.columns.items():
            self.trades[name][group.trades] = values
        if today.capital:
            self.capital.append(today.capital)
            self.capital_positions.append(
                today.capital_positions | {"trade": group.trades[today.capital_positions["trade"]]}
            )
        for place, number in enumerate(group.sets if today.margin_scales is not None else ()):
            assert today.margin_scales is not None
            for side, margin in enumerate(own.initial if (own := self._job.netting_sets[number].agreement) else ()):
                if margin.is_dynamic:
                    rate = Estimate.of(means[EXCEEDANCES[side]][place])
                    self.margin_checks[number, side] = (
                        today.margin_scales[side, place],
                        np.array([rate.value, rate.error]),
                    )

    def _additive(
        self,
        group: Group,
        npv: Floats,
        simulated: Columns,
        weights: Mapping[str, Floats],
        means: Floats,
        replaced: list[int],
    ) -> Additive:
        """With `means` in the place of the simulated profile, from which it differs for the `replaced` sets."""
        job, maturities = self._job, self._job.maturities[group.sets.start : group.sets.stop]
        profiles, collateral = self._charged(group, simulated, means, replaced), {}
        if job.is_margined:
            collateral = {name: simulated.get(name, np.zeros(means[:, 0].shape)) for name in COLLATERAL_MEANS}
            is_margined = np.array([job.netting_sets[i].agreement is not None for i in group.sets])[:, None, None]
            for name in ("ee", "ene"):
                collateral[f"{name}_before"] = np.where(
                    is_margined, collateral[f"{name}_before"], means[:, MEANS.index(name)]
                )
        adjustments = {name: weighted_sum(profiles[name], weights[name]) for name in weights}
        return Additive(npv, means, adjustments, collateral, maturities, np.ones(len(means), np.bool_))

    def _charged(self, group: Group, simulated: Columns, means: Floats, replaced: list[int]) -> Columns:
        """The (sets, dates, SCRAMBLES) profile that each adjustment weighs."""
        profiles = {name: simulated[name].copy() for name in self._job.settings.measures}
        for name in profiles.keys() & _PLAIN_PROFILES.keys():
            profiles[name][replaced] = means[replaced, MEANS.index(_PLAIN_PROFILES[name])]
        if capital := capital_on_epe(self._job, self.scenario, group.sets):
            profiles[KVA] = capital.profile(means[:, MEANS.index("ee")])
        return profiles

    def _with_terms(
        self,
        group: Group,
        plain: Additive,
        simulated: Columns,
        weights: Mapping[str, Floats],
        buckets: Sequence[BucketFigures],
        decomposed: Mapping[int, Decomposed],
    ) -> Additive:
        means, missed, is_sampled = plain.means.copy(), np.zeros(plain.means.shape), plain.is_sampled.copy()
        for number, own in decomposed.items():
            self.decomposed[group.sets[number]] = own
            if own.is_control:
                controls = np.concatenate([bucket.controls[number] for bucket in buckets], axis=2)
                means[number] = own.means(means[number], controls)
            else:
                means[number], is_sampled[number] = own.means(means[number], None), False
                missed[number, :, 1:] = with_values(own.missed)[:, 1:]
        sets = replace(
            self._additive(group, plain.npv, simulated, weights, means, [*decomposed]), is_sampled=is_sampled
        )
        if self._job.settings.simulation.method != DECOMPOSITION:
            return sets
        corrected = means.mean(axis=-1, keepdims=True) + missed
        settled = {name: each.mean(axis=-1, keepdims=True) + 0.0 * each for name, each in simulated.items()}
        return replace(sets, corrected=self._additive(group, plain.npv, settled, weights, corrected, [*decomposed]))
