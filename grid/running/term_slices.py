"""The pure functions of a decomposition that workers run. Netting sets are numbered within their group."""

from collections import ChainMap
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from engine.decomposition.estimates import Decomposed
from engine.decomposition.expansion import factors_of
from engine.decomposition.factors import Factors, Sample, Term
from engine.decomposition.parts import Part
from engine.decomposition.pilot import PILOT_PATHS, Pilot, run_pilot
from engine.decomposition.splitting import split_into_parts
from engine.decomposition.term_means import TermMeans, needed_terms, term_means
from engine.netting.walk import Walk, World
from engine.numerics.arrays import Floats
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Scheme
from engine.regression.sampling import Purpose, apart
from engine.valuers.solves import Solved
from engine.valuers.valuer import Surfaces
from grid.running.valuation import Holdings, Valuation

Pilots = dict[int, Pilot]
Found = dict[tuple[int, Term], TermMeans]


def split(factors: Factors, held: Holdings, sets: Sequence[int], *solved: Solved) -> tuple[dict[int, list[Part]]]:
    """The parts of those of `sets` that depend on some factor."""
    chosen = np.isin(held.set_of_trade, sets)
    flows = replace(held.flows, table=held.flows.table[chosen[held.flows.table["trade"]]])
    positions = [position for position in held.positions if chosen[position.trade]]
    parts = split_into_parts(factors, flows, positions, dict(ChainMap(*solved)), held.set_of_trade)
    return ({number: own for number, own in parts.items() if factors_of(factors, own)},)


def sample_pilot(scheme: Scheme, factors: Factors, valuation: Valuation, *surfaces: Surfaces) -> tuple[Sample, Floats]:
    """The factors, and the (dates, sets, paths) undiscounted values. No decomposed figure depends on the job's seed."""
    block = Block(apart(0, Purpose.PILOT), 0, SCRAMBLES, 0, PILOT_PATHS // SCRAMBLES)
    accounts, dates = valuation.accounts, range(len(factors.date_days))
    walk = Walk(World(scheme), valuation.portfolio, accounts, dict(ChainMap(*map(dict, surfaces))), block)
    observed, discounts, values = [], [], np.empty((len(dates), accounts.structure.sets, block.paths))
    for date, moment in enumerate(walk.through(dates, None)):
        observed.append(walk.observe(moment.now.stop))
        discounts.append(moment.discount)
        values[date] = accounts.structure.to_sets(moment.value) / moment.discount
    return factors.sample(np.array(dates), np.array(observed), np.array(discounts)), values


def pilot(
    factors: Factors,
    parts: Mapping[int, list[Part]],
    sample: Sample,
    values: Floats,
    bases: Mapping[int, str | None],
    order: int,
) -> tuple[Pilots, dict[int, list[Term]]]:
    """For the sets in `bases`, and the terms whose means each needs. A base that a set lacks is left to the pilot."""
    pilots = {}
    for number in filter(parts.__contains__, bases):
        own = {factors.name(k): k for k in factors_of(factors, parts[number])}
        pilots[number] = run_pilot(
            factors, parts[number], values[:, number], sample, order, own.get(bases[number] or "")
        )
    return pilots, {number: needed_terms(each.expansion) for number, each in pilots.items()}


def integrate(terms: Sequence[tuple[int, Term]], *pilots: Pilots) -> tuple[Found]:
    """One slice: the terms of the same factors, in all the sets that have one."""
    known = ChainMap(*pilots)
    return (dict(zip(terms, term_means([(known[number].expansion, term) for number, term in terms]), strict=True)),)


def combine(pilots: Pilots, limit: float | None, *found: Found) -> tuple[dict[int, Decomposed], Pilots]:
    """Each set's figures, and the pilots of those whose error is above the `limit`, or of all if there is none."""
    by_set: dict[int, dict[Term, TermMeans]] = {number: {} for number in pilots}
    for each in found:
        for (number, term), means in each.items():
            if number in by_set:
                by_set[number][term] = means
    figures = {number: Decomposed.of(own, by_set[number], limit) for number, own in pilots.items()}
    return figures, {number: own for number, own in pilots.items() if figures[number].is_control}
