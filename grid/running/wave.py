"""Takes some groups, each under one scenario, through all the dates. Only one wave's values exist at a time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from engine.market.curves import Market
from engine.trades.cash_flows import UNDERLYING
from engine.valuers.solves import SolverSettings, distinct_solves
from grid.job import Job
from grid.results.group_totals import GroupAdder
from grid.running import slices, term_slices
from grid.running.decomposing import candidates
from grid.running.executor import Call, Executor, Handle, Placement
from grid.running.group_terms import holdings_of
from grid.running.plan import Plan, block_batches
from grid.running.unit import Unit
from grid.running.valuation import Holdings

_MOST_SOLVE_CALLS = 64  # for one unit; a small solve costs less than a call


@dataclass
class Wave:
    job: Job
    plan: Plan
    executor: Executor
    units: Sequence[Unit]

    def __post_init__(self) -> None:
        self.batches = self._batches()

    def _batches(self) -> list[slice]:
        """Of the blocks. The carries are kept by batch, so workers that join are counted from the next checkpoint."""
        blocks, are_calls_free = len(self.plan.blocks), self.executor.placement is Placement.THREADS
        return block_batches(blocks, blocks if are_calls_free else self.executor.workers)

    def solve(self, on_done: Callable[[], None]) -> None:
        held = [holdings_of(self.job, unit.totals.scenario, unit.group) for unit in self.units]
        settings = solver_settings(self.job)
        solves = [
            solve_calls(self.executor, unit.scheme, unit.totals.scenario.market, each, settings, unit.label("a solve"))
            for unit, each in zip(self.units, held, strict=True)
        ]
        solved, calls = iter(self.executor.run(list(chain(*solves)), lambda: None)), []
        splits = []
        for unit, each, own in zip(self.units, held, solves, strict=True):
            unit.weights = each.charges.weights
            solutions = [next(solved)[0] for _ in own]
            args = (unit.scheme, unit.totals.scenario.market, unit.factors, each, self.plan.buckets, *solutions)
            calls.append(Call(slices.build, args, 2 + len(self.plan.buckets), unit.label("the valuers")))
            if sets := list(candidates(self.job, unit.group)):
                splits.append(
                    (unit, Call(term_slices.split, (unit.factors, each, sets, *solutions), 1, unit.label("the parts")))
                )
        for (unit, _), (parts,) in zip(
            splits, self.executor.run([call for _, call in splits], lambda: None), strict=True
        ):
            unit.parts = parts
        for unit, (valuation, today, *surfaces) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            unit.valuation, unit.surfaces = valuation, surfaces
            levels = self.job.settings.simulation.pfe_quantile, self.job.settings.simulation.tail_quantiles
            unit.reduction = self.executor.share(slices.Reduction(unit.group.counterparty_starts, *levels))
            unit.today = self.executor.fetch(today)

    def simulate(self, dates: range, on_done: Callable[[], None]) -> None:
        """The next bucket."""
        shared, calls = [(unit.scheme, unit.valuation, unit.surfaces.pop(0)) for unit in self.units], []
        for number, batch in enumerate(self.batches):
            for unit, own in zip(self.units, shared, strict=True):
                carries = unit.carries[number] if dates.start else ()
                inputs = (*own, self.plan.blocks[batch], dates, carries, *unit.controlled)
                calls.append(Call(slices.simulate, inputs, 2, unit.label("a slice")))
        outputs, calls = self.executor.run(calls, on_done), []
        for place, unit in enumerate(self.units):
            values, unit.carries = zip(*outputs[place :: len(self.units)], strict=True)
            args = (unit.valuation, unit.reduction, dates, unit.tallies, *values)
            calls.append(Call(slices.reduce, args, 3, unit.label("the reduction")))
        for unit, (figures, exposure, unit.tallies) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            unit.figures.append(self.executor.fetch(figures))
            unit.totals.add_exposure(dates, self.executor.fetch(exposure), last=unit.group is self.plan.groups[-1])

    def state(self) -> list[tuple[Any, ...]]:
        """What each unit has to show for the buckets so far. It is then safe from any worker's death."""
        fetch, states = self.executor.fetch, []
        for unit in self.units:
            assert unit.tallies
            states.append((unit.figures, fetch(unit.tallies), list(chain(*map(fetch, unit.carries)))))
        self._hold(states)
        return states

    def restore(self, states: Sequence[tuple[Any, ...]]) -> None:
        """After `solve`."""
        self._hold(states)
        for unit in self.units:
            del unit.surfaces[: len(unit.figures)]

    def _hold(self, states: Sequence[tuple[Any, ...]]) -> None:
        self.batches = self._batches()
        for unit, (figures, tallies, carries) in zip(self.units, states, strict=True):
            unit.figures, unit.tallies = figures, self.executor.hold(tallies)
            unit.carries = [self.executor.hold(carries[batch]) for batch in self.batches]

    def aggregate(self, on_done: Callable[[], None]) -> None:
        calls = [
            Call(
                slices.allocate, (unit.valuation, unit.tallies, len(unit.group.trades)), 1, unit.label("the allocation")
            )
            for unit in self.units
        ]
        for unit, (shares,) in zip(self.units, self.executor.run(calls, on_done), strict=True):
            adder = GroupAdder(self.job, unit.totals.scenario, unit.group, unit.weights, unit.totals.keeps_charged)
            own = adder.totals(unit.figures, unit.today, self.executor.fetch(shares), unit.decomposed)
            unit.totals.add_group(unit.group, own, unit.decomposed)


def solver_settings(job: Job) -> SolverSettings:
    return SolverSettings(job.settings.solver.accuracy, job.settings.simulation.seed, job.settings.solver.bounds)


def solve_calls(
    executor: Executor, scheme: Handle, market: Market, held: Holdings, settings: SolverSettings, label: str
) -> list[Call]:
    if not (solves := distinct_solves(held.positions)):
        return []
    shared = scheme, market, executor.share(held.flows.in_roles(UNDERLYING))
    count = min(len(solves), _MOST_SOLVE_CALLS)
    return [Call(slices.solve, (*shared, solves[i::count], settings), 1, label) for i in range(count)]
