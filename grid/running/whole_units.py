"""A job of many groups and scenarios, with one call for each.

The call takes its unit through the same slices as a `Wave` does, so the bits are the same. But the valuers and the
values on the paths never leave their worker, and the driver receives only rows and the group's total exposure.
"""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

from engine.market.curves import CreditCurves
from engine.numerics.arrays import Floats
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import UNDERLYING, CashFlows
from engine.valuers.solves import distinct_solves
from grid.job import Job
from grid.results.group_totals import GroupAdder, GroupTotals
from grid.running import slices
from grid.running.executor import Call, Executor, Handle
from grid.running.group_terms import holdings_of
from grid.running.plan import Group, Plan
from grid.running.unit import Unit
from grid.running.walks import BlockCarry
from grid.running.wave import solver_settings
from grid.scenario import Scenario

_AHEAD_PER_WORKER = 3  # so that a slow unit, whose turn it is, leaves no other worker idle


class WholeUnits:
    """Takes `units`, which end with the job's last, in order. The workers go on while the driver adds up or saves."""

    def __init__(self, job: Job, plan: Plan, executor: Executor, units: Sequence[Unit]) -> None:
        self._plan, self._executor, self._units = plan, executor, deque(units)
        self._outcomes = executor.stream(_calls(job, plan, executor, units), _AHEAD_PER_WORKER * executor.workers)

    def add_next(self, count: int, on_done: Callable[[], None]) -> None:
        for _ in range(min(count, len(self._units))):
            if (outputs := next(self._outcomes, None)) is None:  # the rows to come would be published as zeros
                raise RuntimeError("the units' calls have been abandoned")
            self._add(self._units.popleft(), *self._executor.fetch(outputs[0]))
            on_done()

    def close(self) -> None:
        self._outcomes.close()

    def _add(self, unit: Unit, totals: GroupTotals, exposures: Sequence[Floats]) -> None:
        for dates, exposure in zip(self._plan.buckets, exposures, strict=True):
            unit.totals.add_exposure(dates, exposure, last=unit.group is self._plan.groups[-1])
        unit.totals.add_group(unit.group, totals, {})


def _calls(job: Job, plan: Plan, executor: Executor, units: Sequence[Unit]) -> Iterator[Call]:
    """A group is sent once, and kept until the last scenario has had it."""
    outline, groups = executor.share((_without_trades(job), replace(plan, groups=[]))), dict[int, Handle]()
    for totals, own in groupby(units, key=lambda unit: unit.totals):
        scenario = executor.share(_for_workers(totals.scenario))
        for unit in own:
            group = unit.group
            held = groups.pop(group.sets.start, None) or executor.hold((group, job.book.flows.of_trades(group.trades)))
            if totals.scenario is not job.scenarios[-1]:
                groups[group.sets.start] = held
            yield Call(
                whole_unit, (outline, scenario, unit.scheme, held, totals.keeps_charged), 1, unit.label("the run")
            )


def _for_workers(scenario: Scenario) -> Scenario:
    return replace(scenario, recipes={}, reused={}, credit=CreditCurves(scenario.credit))


def _without_trades(job: Job) -> Job:
    """What `holdings_of` and `GroupAdder` read of it."""
    flows = replace(job.book.flows, table=job.book.flows.table[:0].copy())
    lists: dict[str, Any] = {
        name: [] for name in ("ids", "types", "netting_sets", "notional_currencies", "options", "carried")
    }
    book, methods = replace(job.book, flows=flows, **lists), replace(job.methods, positions=[])
    return replace(job, book=book, methods=methods, scenarios=[], files={}, stored=None, risk=None, warnings=[])


def whole_unit(
    outline: tuple[Job, Plan], scenario: Scenario, scheme: Scheme, own: tuple[Group, CashFlows], keeps_charged: bool
) -> tuple[tuple[GroupTotals, list[Floats]]]:
    """With the (dates, paths) exposure to the whole group, by bucket."""
    (job, plan), (group, flows), market = outline, own, scenario.market
    held, simulation = holdings_of(job, scenario, group, flows), job.settings.simulation
    solved = slices.solve(
        scheme, market, flows.in_roles(UNDERLYING), distinct_solves(held.positions), solver_settings(job)
    )
    valuation, today, *surfaces = slices.build(scheme, market, None, held, plan.buckets, *solved)
    reduction = slices.Reduction(group.counterparty_starts, simulation.pfe_quantile, simulation.tail_quantiles)
    tallies, carries, buckets, exposures = slices.Tallies(), list[BlockCarry](), [], []
    del solved
    for dates in plan.buckets:
        values, carries = slices.simulate(scheme, valuation, surfaces.pop(0), plan.blocks, dates, carries)
        figures, exposure = slices.reduce_into(tallies, valuation, reduction, dates, values)
        del values
        buckets.append(figures)
        exposures.append(exposure)
    (shares,) = slices.allocate(valuation, tallies, len(group.trades))
    adder = GroupAdder(job, scenario, group, held.charges.weights, keeps_charged)
    return ((adder.totals(buckets, today, shares, {}), exposures),)
