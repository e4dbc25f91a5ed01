"""The stage that decomposes netting sets: pilots, then a slice for each term, then each set's choice of method."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import chain

from engine.decomposition.factors import Term
from grid.inputs.settings import DECOMPOSITION
from grid.job import Job
from grid.running import term_slices
from grid.running.executor import Call, Executor, Handle
from grid.running.plan import Group
from grid.running.unit import Unit

_MOST_PILOT_CALLS = 16  # for one unit

Outputs = list[tuple[Handle, ...]]


def candidates(job: Job, group: Group) -> dict[int, str | None]:
    """The sets of a group that can be decomposed, each with the base factor that was asked for."""
    requests = job.requests[group.sets.start : group.sets.stop]
    return {number: request.base_factor for number, request in enumerate(requests) if request.obstacle is None}


def decompose(job: Job, executor: Executor, all_units: Sequence[Unit], advance: Callable[[float], None]) -> None:
    """`advance` gets each further part of the whole that is done."""

    def side_by_side(calls: Sequence[list[Call]], share: float = 0.0) -> list[Outputs]:
        outputs = iter(executor.run(flat := list(chain(*calls)), lambda: advance(share / len(flat))))
        return [[next(outputs) for _ in own] for own in calls]

    units, simulation = [unit for unit in all_units if unit.parts], job.settings.simulation
    samples = side_by_side(
        [
            [Call(term_slices.sample_pilot, (u.scheme, u.factors, u.valuation, *u.surfaces), 2, u.label("the pilot"))]
            for u in units
        ]
    )
    pilots = side_by_side([_pilot_calls(job, unit, *own[0]) for unit, own in zip(units, samples, strict=True)], 0.3)
    del samples
    found = side_by_side([list(_term_calls(executor, *each)) for each in zip(units, pilots, strict=True)], 0.7)
    limit = simulation.truncation_limit if simulation.method == DECOMPOSITION else None
    calls = [
        [Call(term_slices.combine, (pilot, limit, *chain(*means)), 2, unit.label("the terms")) for pilot, _ in own]
        for unit, own, means in zip(units, pilots, found, strict=True)
    ]
    for unit, outputs in zip(units, side_by_side(calls), strict=True):
        for figures, controlled in outputs:
            unit.decomposed |= (own := executor.fetch(figures))
            unit.controlled += [controlled] if any(each.is_control for each in own.values()) else []
        unit.parts = None


def _pilot_calls(job: Job, unit: Unit, sample: Handle, values: Handle) -> list[Call]:
    bases, order = list(candidates(job, unit.group).items()), job.settings.simulation.order
    shared, count = (unit.factors, unit.parts, sample, values), min(len(bases), _MOST_PILOT_CALLS)
    return [
        Call(term_slices.pilot, (*shared, dict(bases[i::count]), order), 2, unit.label("a pilot")) for i in range(count)
    ]


def _term_calls(executor: Executor, unit: Unit, pilots: Outputs) -> Iterator[Call]:
    """The largest first, so that the workers finish together."""
    terms: dict[Term, list[tuple[int, Term]]] = defaultdict(list)
    sources: dict[Term, dict[int, Handle]] = defaultdict(dict)
    for place, (pilot, needed) in enumerate(pilots):
        for number, own in executor.fetch(needed).items():
            for term in own:
                terms[key := tuple(sorted(term))].append((number, term))
                sources[key][place] = pilot
    for key in sorted(terms, key=len, reverse=True):
        yield Call(term_slices.integrate, (terms[key], *sources[key].values()), 1, unit.label("a term"))
