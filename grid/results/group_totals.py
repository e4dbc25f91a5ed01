"""One group's figures under one scenario, from the sums over its paths to the columns of its rows."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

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

MarginChecks = dict[tuple[int, int], tuple[float, Floats]]  # by set and side: scale and exceedances


class GroupTotals(NamedTuple):
    today: Today
    shares: Columns  # (trades,) of each adjustment, and their errors
    sets: Level
    counterparties: Level
    whole: Additive
    counts: Counter[str]
    margin_checks: MarginChecks
    charged: Columns | None  # if there are sensitivities to come, the profiles that the adjustments weigh
    samples: list[tuple[Additive, Tails]] | None  # of a part of a job: of its sets and counterparties


@dataclass(frozen=True)
class GroupAdder:
    job: Job
    scenario: Scenario
    group: Group
    weights: Mapping[str, Floats]  # of its adjustments
    keeps_charged: bool

    def totals(
        self, buckets: Sequence[BucketFigures], today: Today, shares: Columns, decomposed: Mapping[int, Decomposed]
    ) -> GroupTotals:
        job, group = self.job, self.group
        means = {name: np.concatenate([each.means[name] for each in buckets], axis=-2) for name in buckets[0].means}
        npv = sum_by(group.structure.set_of_pool[group.pool_of_trade], today.columns["npv"], len(group.sets))
        sets = self._additive(npv, means, means[PROFILE], [])
        if job.requests:
            sets = self._with_terms(sets, means, buckets, decomposed)
        counterparties = sets.summed(group.counterparty_starts)
        tails = Tails.by_date([b.set_tails for b in buckets]), Tails.by_date([b.counterparty_tails for b in buckets])
        by_set, is_one_each = sets.level(tails[0], job.date_days), len(group.counterparty_starts) == len(group.sets)
        return GroupTotals(
            today,
            self._reconciled(shares, sets, [*decomposed]),
            by_set,
            by_set if is_one_each else counterparties.level(tails[1], job.date_days),  # which then travels once
            counterparties.summed(np.zeros(1, np.int64)),
            sum((bucket.counts for bucket in buckets), Counter[str]()),
            self._margin_checks(today, means),
            self._charged(means, sets.means, [*decomposed]) if self.keeps_charged else None,
            [(sets, tails[0]), (counterparties, tails[1])] if job.is_part else None,
        )

    def _reconciled(self, shares: Columns, sets: Additive, decomposed: list[int]) -> Columns:
        group, capital, found = self.group, self.job.settings.capital_terms, Columns()
        set_of_trade, is_alive = (
            group.structure.set_of_pool[group.pool_of_trade],
            self.job.book.last_payments[group.trades] > 0,
        )
        for name, own in shares.items():
            rests_on_epe = name == KVA and capital is not None and capital.method != SA_CCR
            is_scaled = np.isin(range(len(group.sets)), decomposed) | (name == MVA or rests_on_epe)
            share = reconciled(own, set_of_trade, sets.adjustments[name], is_scaled, is_alive)
            found |= {name: share.value, f"{name}_se": share.error}
        return found

    def _margin_checks(self, today: Today, means: Columns) -> MarginChecks:
        found = MarginChecks()
        if today.margin_scales is None:
            return found
        for place, number in enumerate(self.group.sets):
            for side, margin in enumerate(own.initial if (own := self.job.netting_sets[number].agreement) else ()):
                if margin.is_dynamic:
                    rate = Estimate.of(means[EXCEEDANCES[side]][place])
                    found[number, side] = today.margin_scales[side, place], np.array([rate.value, rate.error])
        return found

    def _additive(self, npv: Floats, simulated: Columns, means: Floats, replaced: list[int]) -> Additive:
        """With `means` in the place of the simulated profile, from which it differs for the `replaced` sets."""
        job, group, weights = self.job, self.group, self.weights
        maturities = job.maturities[group.sets.start : group.sets.stop]
        profiles, collateral = self._charged(simulated, means, replaced), {}
        if job.is_margined:
            collateral = {name: simulated.get(name, np.zeros(means[:, 0].shape)) for name in COLLATERAL_MEANS}
            is_margined = np.array([job.netting_sets[i].agreement is not None for i in group.sets])[:, None, None]
            for name in ("ee", "ene"):
                collateral[f"{name}_before"] = np.where(
                    is_margined, collateral[f"{name}_before"], means[:, MEANS.index(name)]
                )
        adjustments = {name: weighted_sum(profiles[name], weights[name]) for name in weights}
        return Additive(npv, means, adjustments, collateral, maturities, np.ones(len(means), np.bool_))

    def _charged(self, simulated: Columns, means: Floats, replaced: list[int]) -> Columns:
        """The (sets, dates, SCRAMBLES) profile that each adjustment weighs."""
        profiles = {name: simulated[name].copy() for name in self.job.settings.measures}
        for name in profiles.keys() & _PLAIN_PROFILES.keys():
            profiles[name][replaced] = means[replaced, MEANS.index(_PLAIN_PROFILES[name])]
        if capital := capital_on_epe(self.job, self.scenario, self.group.sets):
            profiles[KVA] = capital.profile(means[:, MEANS.index("ee")])
        return profiles

    def _with_terms(
        self,
        plain: Additive,
        simulated: Columns,
        buckets: Sequence[BucketFigures],
        decomposed: Mapping[int, Decomposed],
    ) -> Additive:
        means, missed, is_sampled = plain.means.copy(), np.zeros(plain.means.shape), plain.is_sampled.copy()
        for number, own in decomposed.items():
            if own.is_control:
                controls = np.concatenate([bucket.controls[number] for bucket in buckets], axis=2)
                means[number] = own.means(means[number], controls)
            else:
                means[number], is_sampled[number] = own.means(means[number], None), False
                missed[number, :, 1:] = with_values(own.missed)[:, 1:]
        sets = replace(self._additive(plain.npv, simulated, means, [*decomposed]), is_sampled=is_sampled)
        if self.job.settings.simulation.method != DECOMPOSITION:
            return sets
        corrected = means.mean(axis=-1, keepdims=True) + missed
        settled = {name: each.mean(axis=-1, keepdims=True) + 0.0 * each for name, each in simulated.items()}
        return replace(sets, corrected=self._additive(plain.npv, settled, corrected, [*decomposed]))
