"""How a job is cut into slices. Only the buckets depend on how it is run, and no figure depends on them."""

from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from engine.decomposition.pilot import PILOT_PATHS
from engine.netting import initial_margin
from engine.netting.structure import Structure
from engine.numerics.arrays import Bools, Ints, offsets
from engine.paths.blocks import SCRAMBLES, Block, path_blocks
from engine.paths.evolution import LONGEST_SMILE_STEP, LONGEST_STEP, step_grid
from engine.valuers.solves import Position
from grid.job import Job

GROUP_TRADES = 25_000  # bounds the memory of a solve
GROUP_VALUES = 2**20  # pools times paths; bounds that of one date
GROUP_GRID_BYTES = 512 * 2**20
GROUP_PILOT_BYTES = 256 * 2**20
BUCKET_BYTES = 64 * 2**20  # of one group's values
UNITS_PER_WORKER = 2  # groups, each under one scenario, in a wave
WHOLE_WAVES = 4  # in one stage, if their units run whole
_MOST_BLOCKS = 8  # in one call, which cannot be cut short
# To run whole. With few long units, only buckets give enough progress and checkpoints.
_LEAST_UNITS, _LEAST_SHORT_UNITS = 8, 4


@dataclass(frozen=True)
class Selection:
    """Netting sets that are valued together."""

    sets: Sequence[int]  # of the job's
    structure: Structure
    trades: Ints  # of the book, in order of pool
    pool_of_trade: Ints  # for the same
    positions: list[Position]  # their options, with trades numbered by their place in `trades`

    def only(self, kept: Bools) -> "Selection":
        """Of the (sets,) `kept`."""
        structure, pools = self.structure.only(kept)
        trades = pools[self.pool_of_trade]
        place, pool = np.cumsum(trades) - 1, np.cumsum(pools) - 1
        positions = [each._replace(trade=int(place[each.trade])) for each in self.positions if trades[each.trade]]
        sets = np.array(self.sets)[kept].tolist()
        return Selection(sets, structure, self.trades[trades], pool[self.pool_of_trade[trades]], positions)


@dataclass(frozen=True)
class Group(Selection):
    """Whole counterparties."""

    sets: range
    counterparty_starts: Ints  # the first set of each counterparty, counted within the group


@dataclass(frozen=True)
class Plan:
    step_days: Ints
    groups: list[Group]
    blocks: list[Block]
    buckets: list[range]  # of the simulation dates

    def stored(self) -> dict[str, Any]:
        return {
            "step_days": self.step_days.tolist(),
            "scrambles": SCRAMBLES,
            "groups": len(self.groups),
            "blocks": len(self.blocks),
            "buckets": len(self.buckets),
        }


def make_plan(job: Job, bucket_dates: int | None) -> Plan:
    knots = np.concatenate([recipe.knots for recipe in job.scenarios[0].recipes.values()])
    groups, dates = _groups(job), len(job.date_days)
    tallies = max(len(job.settings.measures) * (1 + job.is_margined) // 2, 1)  # which are kept by date too
    date_bytes = 8 * job.paths * tallies * max(group.structure.pools + 2 for group in groups)
    size = bucket_dates or max(1, BUCKET_BYTES // date_bytes)
    buckets = [range(first, min(first + size, dates)) for first in range(0, dates, size)]
    has_smile = job.methods.market_models or any(
        kind in ("variance", "commodity") for kind, _ in job.scenarios[0].correlations.drivers
    )
    step_days = step_grid(job.date_days, knots, LONGEST_SMILE_STEP if has_smile else LONGEST_STEP)
    return Plan(step_days, groups, path_blocks(job.paths, job.settings.simulation.seed), buckets)


def _groups(job: Job) -> list[Group]:
    netting, sets = job.netting, len(job.netting_sets)
    order = np.argsort(netting.pool_of_trade, kind="stable")
    bounds, pools = offsets(job.set_of_trade[order], sets), offsets(netting.structure.set_of_pool, sets)
    is_dynamic = any(side.is_dynamic for each in job.netting_sets if each.agreement for side in each.agreement.initial)
    paths = max(job.paths, initial_margin.PILOT_PATHS * is_dynamic)
    jumping = {name for name, each in job.scenarios[0].wrong_ways.items() if each.jumps}
    grid_bytes = np.append(0.0, np.cumsum(job.methods.grid_bytes[order]))[bounds]
    pilot_bytes = 8 * PILOT_PATHS * len(job.date_days) if job.requests else 0
    edges, stop = [[0]], 0
    for (name, _), own in groupby(job.netting_sets, key=lambda each: each.owner):
        start, stop, first = stop, stop + len(list(own)), edges[-1][0]
        if start > first and (
            bounds[stop] - bounds[first] > GROUP_TRADES
            or (pools[stop] - pools[first]) * paths > GROUP_VALUES
            or (name != (opener := job.netting_sets[first].counterparty) and not jumping.isdisjoint((name, opener)))
            or grid_bytes[stop] - grid_bytes[first] > GROUP_GRID_BYTES
            or (stop - first) * pilot_bytes > GROUP_PILOT_BYTES
        ):
            edges.append([start])
        edges[-1].append(stop)
    groups = [_group(job, own, order[bounds[own[0]] : bounds[own[-1]]]) for own in edges]
    place, firsts = np.argsort(order), [int(bounds[e[0]]) for e in edges]
    for position in sorted(job.methods.positions, key=lambda position: place[position.trade]):
        number = bisect_right(firsts, place[position.trade]) - 1
        groups[number].positions.append(position._replace(trade=int(place[position.trade]) - firsts[number]))
    return groups


def _group(job: Job, edges: list[int], trades: Ints) -> Group:
    """`edges` are the first set of each counterparty, and the end of the last."""
    sets = range(edges[0], edges[-1])
    structure, first_pool = job.netting.structure.of_sets(sets)
    return Group(
        sets, structure, trades, job.netting.pool_of_trade[trades] - first_pool, [], np.array(edges[:-1]) - edges[0]
    )


def can_run_whole(job: Job, plan: Plan, workers: int) -> bool:
    """Whether the units are so many, and so alike, that they keep all workers busy uncut."""
    sizes = np.array([(len(each.trades), each.structure.pools, len(each.positions)) for each in plan.groups])
    are_alike = (sizes.max(axis=0) <= 2.0 * sizes.mean(axis=0)).all()
    units = len(plan.groups) * len(job.scenarios)
    trades, pools, options = sizes.max(axis=0)
    are_small = trades <= GROUP_TRADES and pools * job.paths <= GROUP_VALUES  # one counterparty can exceed both
    are_short = are_small and not options and 8 * job.paths * len(job.date_days) <= BUCKET_BYTES
    least = _LEAST_SHORT_UNITS if are_short else _LEAST_UNITS
    return bool(not job.requests and are_alike and units >= max(UNITS_PER_WORKER * workers, least))


def block_batches(blocks: int, workers: int) -> list[slice]:
    """A unit's blocks in few calls. Each takes a worker's share of those left, so that all workers end together."""
    batches, first = [], 0
    while first < blocks:
        batches.append(slice(first, first := first + min(-(-(blocks - first) // workers), _MOST_BLOCKS)))
    return batches
