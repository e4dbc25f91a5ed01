"""Takes some groups, each under one scenario, through all the dates. Only one wave's values exist at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain

from engine.trades.cash_flows import UNDERLYING
from engine.valuers.solves import SolverSettings, distinct_solves
from grid.job import Job
from grid.results.totals import ScenarioTotals
from grid.running import slices
from grid.running.executor import Call, Executor, Handle
from grid.running.plan import Group, Plan

_MOST_SOLVE_CALLS = 64  # for one unit; a small solve costs less than a call


@dataclass
class Unit:
    """One group under one scenario, and how far it has come."""

    totals: ScenarioTotals
    scheme: Handle
    group: Group
    portfolio: Handle | None = None
    reduction: Handle | None = None
    today: slices.Today = field(default_factory=lambda: slices.Today({}, []))
    surfaces: list[Handle] = field(default_factory=list)  # of the buckets still to run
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
        held = [self._holdings(unit.group) for unit in self.units]
        solves = [self._solve_calls(unit, each) for unit, each in zip(self.units, held, strict=True)]
        solved, calls = iter(self.executor.run(list(chain(*solves)), lambda: None)), []
        for unit, each, own in zip(self.units, held, solves, strict=True):
            args = (unit.scheme, unit.totals.scenario.market, each, self.plan.buckets, *(next(solved)[0] for _ in own))
            calls.append(Call(slices.build, args, 2 + len(self.plan.buckets), unit.label("the valuers")))
        for unit, (portfolio, today, *surfaces) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            unit.portfolio, unit.surfaces, unit.carries = portfolio, surfaces, [None] * len(self.plan.blocks)
            level, weights = self.job.settings.simulation.pfe_quantile, unit.totals.cva_weights(unit.group)
            unit.reduction = self.executor.share(slices.Reduction(unit.group.counterparty_starts, weights, level))
            unit.today = self.executor.fetch(today)

    def _holdings(self, group: Group) -> slices.Holdings:
        job = self.job
        set_of_trade, flows = job.set_of_trade[group.trades] - group.sets.start, job.book.flows.of_trades(group.trades)
        return slices.Holdings(flows, group.positions, set_of_trade, len(group.sets), job.book.horizon)

    def _solve_calls(self, unit: Unit, held: slices.Holdings) -> list[Call]:
        if not (solves := distinct_solves(held.positions)):
            return []
        shared = unit.scheme, unit.totals.scenario.market, self.executor.share(held.flows.in_roles(UNDERLYING))
        solver, count = self.job.settings.solver, min(len(solves), _MOST_SOLVE_CALLS)
        settings = SolverSettings(solver.accuracy, self.job.settings.simulation.seed, solver.bounds)
        return [
            Call(slices.solve, (*shared, solves[i::count], settings), 1, unit.label("a solve")) for i in range(count)
        ]

    def simulate(self, dates: range, on_done: Callable[[], None]) -> None:
        """The next bucket."""
        calls = []
        for unit in self.units:
            shared = unit.scheme, unit.portfolio, unit.surfaces.pop(0)
            for block, carry in zip(self.plan.blocks, unit.carries, strict=True):
                calls.append(Call(slices.simulate, (*shared, block, dates, carry), 2, unit.label("a slice")))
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
            unit.totals.add_group(unit.group, unit.figures, unit.today, self.executor.fetch(shares))
