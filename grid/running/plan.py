"""How a job is cut into slices. Only the buckets depend on how it is run, and no figure depends on them."""

from bisect import bisect_right
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from engine.decomposition.pilot import PILOT_PATHS
from engine.numerics.arrays import Ints, offsets
from engine.paths.blocks import SCRAMBLES, Block, path_blocks
from engine.paths.evolution import LONGEST_SMILE_STEP, LONGEST_STEP, step_grid
from engine.valuers.solves import Position
from grid.job import Job

GROUP_TRADES = 25_000  # bounds the memory of a solve
GROUP_VALUES = 2**20  # sets times paths; bounds that of one date
GROUP_GRID_BYTES = 512 * 2**20
GROUP_PILOT_BYTES = 256 * 2**20
BUCKET_BYTES = 64 * 2**20  # of one group's values


@dataclass(frozen=True)
class Group:
    """Whole counterparties, valued together."""

    sets: range  # of the job's netting sets
    counterparty_starts: Ints  # the first set of each counterparty, counted within the group
    trades: Ints  # of the book, in order of set
    positions: list[Position]  # their options, with trades numbered by their place in `trades`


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
    size = bucket_dates or max(1, BUCKET_BYTES // (8 * job.paths * max(len(group.sets) + 2 for group in groups)))
    buckets = [range(first, min(first + size, dates)) for first in range(0, dates, size)]
    has_smile = job.methods.market_models or any(
        kind == "variance" for kind, _ in job.scenarios[0].correlations.drivers
    )
    step_days = step_grid(job.date_days, knots, LONGEST_SMILE_STEP if has_smile else LONGEST_STEP)
    return Plan(step_days, groups, path_blocks(job.paths, job.settings.simulation.seed), buckets)


def _groups(job: Job) -> list[Group]:
    order = np.argsort(job.set_of_trade, kind="stable")
    bounds = offsets(job.set_of_trade[order], len(job.netting_sets))
    grid_bytes = np.append(0.0, np.cumsum(job.methods.grid_bytes[order]))[bounds]
    pilot_bytes = 8 * PILOT_PATHS * len(job.date_days) if job.requests else 0
    edges, stop = [[0]], 0
    for _, sets in groupby(job.netting_sets, key=lambda each: each.counterparty):
        start, stop, first = stop, stop + len(list(sets)), edges[-1][0]
        if start > first and (
            bounds[stop] - bounds[first] > GROUP_TRADES
            or (stop - first) * job.paths > GROUP_VALUES
            or grid_bytes[stop] - grid_bytes[first] > GROUP_GRID_BYTES
            or (stop - first) * pilot_bytes > GROUP_PILOT_BYTES
        ):
            edges.append([start])
        edges[-1].append(stop)
    groups = [
        Group(range(e[0], e[-1]), np.array(e[:-1]) - e[0], order[bounds[e[0]] : bounds[e[-1]]], []) for e in edges
    ]
    place, firsts = np.argsort(order), [int(bounds[e[0]]) for e in edges]
    for position in sorted(job.methods.positions, key=lambda position: place[position.trade]):
        number = bisect_right(firsts, place[position.trade]) - 1
        groups[number].positions.append(position._replace(trade=int(place[position.trade]) - firsts[number]))
    return groups
