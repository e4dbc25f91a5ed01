"""The state of one group of netting sets on its way through a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from engine.decomposition.estimates import Decomposed
from engine.numerics.arrays import Floats
from grid.results.totals import ScenarioTotals
from grid.running import slices
from grid.running.executor import Handle
from grid.running.plan import Group
from grid.running.valuation import Today


@dataclass
class Unit:
    """One group under one scenario, and how far it has come."""

    totals: ScenarioTotals
    scheme: Handle
    factors: Handle | None  # if the job decomposes
    group: Group
    valuation: Handle | None = None
    reduction: Handle | None = None
    today: Today = field(default_factory=Today)
    weights: Mapping[str, Floats] = field(default_factory=dict)  # of its adjustments
    parts: Handle | None = None  # of the sets to decompose
    decomposed: dict[int, Decomposed] = field(default_factory=dict)  # by set within the group
    controlled: list[Handle] = field(default_factory=list)  # pilots of the sets that have a control variate
    surfaces: list[Handle] = field(default_factory=list)  # of the buckets still to run
    carries: Sequence[Handle] = ()  # by batch of blocks
    tallies: Handle | None = None
    figures: list[slices.BucketFigures] = field(default_factory=list)

    def label(self, what: str) -> str:
        sets = self.group.sets
        return f"{what} of scenario {self.totals.scenario.name!r}, netting sets {sets.start + 1} to {sets.stop}"
