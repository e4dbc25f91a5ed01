"""Takes some groups, each under one scenario, through all the dates. Only one wave's values exist at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from engine.numerics.arrays import Floats
from grid.job import Job
from grid.results.totals import ScenarioTotals
from grid.running import slices
from grid.running.executor import Call, Executor, Handle
from grid.running.plan import Group, Plan


@dataclass
class Unit:
    """One group under one scenario, and how far it has come."""

    totals: ScenarioTotals
    scheme: Handle
    group: Group
    portfolio: Handle | None = None
    reduction: Handle | None = None
    npv: Floats | None = None
    carries: Sequence[Handle | None] = ()
    tallies: Handle | None = None
    figures: list[slices.BucketFigures] = field(default_factory=list)

    def label(self, what: str) -> str:
        sets = self.group.sets
        return f"{what} of scenario {self.totals.scenario.name!r}, netting sets {sets.start + 1} to {sets.stop}"


@dataclass(frozen=True)
class Wave:
    job: Job
    plan: Plan
    executor: Executor
    units: Sequence[Unit]

    def solve(self, on_done: Callable[[], None]) -> None:
        book, calls = self.job.book, []
        for unit in self.units:
            group = unit.group
            set_of_trade = self.job.set_of_trade[group.trades] - group.sets.start
            args = (unit.totals.scenario.market, book.flows.of_trades(group.trades), set_of_trade, len(group.sets))
            calls.append(Call(slices.solve, (unit.scheme, *args, book.horizon), 2, unit.label("the solve")))
        for unit, (portfolio, npv) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            unit.portfolio, unit.npv, unit.carries = portfolio, self.executor.fetch(npv), [None] * len(self.plan.blocks)
            level, weights = self.job.settings.simulation.pfe_quantile, unit.totals.cva_weights(unit.group)
            unit.reduction = self.executor.share(slices.Reduction(unit.group.counterparty_starts, weights, level))

    def simulate(self, dates: range, on_done: Callable[[], None]) -> None:
        calls = [
            Call(slices.simulate, (unit.scheme, unit.portfolio, block, dates, carry), 2, unit.label("a slice"))
            for unit in self.units
            for block, carry in zip(self.plan.blocks, unit.carries, strict=True)
        ]
        outputs, calls = iter(self.executor.run(calls, on_done)), []
        for unit in self.units:
            values, unit.carries = zip(*(next(outputs) for _ in self.plan.blocks), strict=True)
            args = (unit.portfolio, unit.reduction, dates, unit.tallies, *values)
            calls.append(Call(slices.reduce, args, 3, unit.label("the reduction")))
        for unit, (figures, exposure, unit.tallies) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            unit.figures.append(self.executor.fetch(figures))
            unit.totals.add_exposure(dates, self.executor.fetch(exposure), last=unit.group is self.plan.groups[-1])

    def aggregate(self, on_done: Callable[[], None]) -> None:
        calls = [
            Call(
                slices.allocate, (unit.portfolio, unit.tallies, len(unit.group.trades)), 1, unit.label("the allocation")
            )
            for unit in self.units
        ]
        for unit, (shares,) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            assert unit.npv is not None
            unit.totals.add_group(unit.group, unit.figures, unit.npv, self.executor.fetch(shares))
