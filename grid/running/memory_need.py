"""A run's peak memory, estimated from its job. It counts arrays that must exist together, and so errs on the low side.

benchmarks/memory.py sets it beside measured peaks, from which the numbers here come.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.measures.charges import COLLATERAL_MEANS
from engine.measures.profiles import MEANS
from engine.paths.blocks import SCRAMBLES
from engine.trades.cash_flows import CERTAIN, NONE, currency_code
from engine.valuers.solves import solves_of
from grid.job import Job
from grid.running.plan import UNITS_PER_WORKER, Group, Plan, can_run_whole, make_plan

# What memory goes to.
PROGRAM, TRADES, PATHS, FIGURES, GRIDS = "program", "trades", "paths", "figures", "grids"
Parts = Counter[str]  # bytes

_PROGRAM_BYTES = 300 * 2**20  # Python, the libraries and the kernels
_ACTOR_BYTES = 150 * 2**20  # the same, without what processes share
_TRADE_BYTES = 1_000  # beside its flows
_FLOW_BYTES = 200  # in the valuers of its group
_GRID_SHARE = 0.3  # of the bound by which groups are planned
_TRADE_COLUMNS, _PROFILE_COLUMNS, _COLLATERAL_COLUMNS, _TAIL_COLUMNS = 22, 18, 18, 9  # of the tables
_TABLE_COPIES = 2.0  # in the totals, the DataFrames and the writers
_VALUE_COPIES = 2.5  # of a block's values on one date
_FIGURE_COPIES = 1.5  # of one group's, while they are added up


class _Unit(NamedTuple):
    """The memory of one group under one scenario."""

    held: Parts  # from call to call
    slicing: int  # more, during each of its slices
    reducing: int  # and during its reduction
    passed: Parts  # what of `held` an actor must have at once
    figures: int  # that the driver gathers, bucket by bucket
    adding: int  # more, while it adds them up


@dataclass(frozen=True)
class MemoryNeed:
    threads: Parts  # of a run in one process
    driver: Parts  # of one on a cluster, as are the next two
    actor: Parts
    one_machine: Parts  # the driver and all actors. Values between calls are left out: Ray spills them to disk

    @staticmethod
    def of(job: Job, workers: int, bucket_dates: int | None) -> "MemoryNeed":
        plan = make_plan(job, bucket_dates)
        units, size = _units(job, plan) * len(job.scenarios), UNITS_PER_WORKER * workers
        if is_whole := bucket_dates is None and can_run_whole(job, plan, workers):
            size = workers  # a unit's memory is then freed as its call ends
        waves = [units[first : first + size] for first in range(0, min(len(units), size * len(plan.groups)), size)]
        wave = max(waves, key=lambda own: sum(unit.held.total() + unit.figures for unit in own))
        held, figures = sum((unit.held for unit in wave), Parts()), sum(unit.figures for unit in wave)
        held[PATHS] += 8 * job.paths * len(job.date_days) * len(wave) * is_whole  # the exposure that each returns
        slices = [unit.slicing for unit in wave] * min(len(plan.blocks), workers)
        calls = Parts({PATHS: max(sum(sorted(own)[-workers:]) for own in (slices, [unit.reducing for unit in wave]))})
        tables, loaded = _table_bytes(job), Parts({PROGRAM: _PROGRAM_BYTES, TRADES: _job_bytes(job)})
        loaded[TRADES] += job.book.flows.table.nbytes * (is_whole and len(job.scenarios) > 1)  # kept by group too
        # The book's exposure on each path and date is kept from a scenario's first wave until its last.
        is_split = len(units) > size and size % len(plan.groups) != 0
        running = loaded + Parts({PATHS: 8 * job.paths * len(job.date_days) * is_split, FIGURES: figures})
        adding = loaded + Parts({FIGURES: figures + max(unit.adding for unit in wave)})
        driver = _most(running, adding, loaded + Parts({FIGURES: int(_TABLE_COPIES * tables)}))
        actors = Parts({PROGRAM: workers * _ACTOR_BYTES})
        busiest = _most(*(unit.passed + Parts({PATHS: max(unit.slicing, unit.reducing)}) for unit in wave))
        return MemoryNeed(
            _most(driver, running + held + calls),
            driver,
            Parts({PROGRAM: _PROGRAM_BYTES}) + busiest,
            actors + _most(driver, running + busiest, running + calls + (held if is_whole else Parts())),
        )


def _most(*phases: Parts) -> Parts:
    return max(phases, key=Parts.total)


def _job_bytes(job: Job) -> int:
    return job.book.flows.table.nbytes + _TRADE_BYTES * len(job.book.ids) + sum(map(len, job.files.values()))


def _table_bytes(job: Job) -> int:
    counts, tails = job.counts(), len(job.settings.simulation.tail_quantiles)
    columns = _PROFILE_COLUMNS + _COLLATERAL_COLUMNS * job.is_margined + _TAIL_COLUMNS * tails
    profiles = (counts["netting_sets"] + counts["counterparties"] + 1) * counts["dates"]
    charged = SCRAMBLES * counts["netting_sets"] * counts["dates"] * len(job.settings.measures) if job.risk else 0
    tables = counts["scenarios"] * (_TRADE_COLUMNS * counts["trades"] + columns * profiles)
    return 8 * (tables + int(charged / _TABLE_COPIES))  # the profiles for sensitivities are held once


def _units(job: Job, plan: Plan) -> list[_Unit]:
    """By group."""
    dates, bucket, paths = len(job.date_days), len(plan.buckets[0]), job.paths
    base, largest = job.scenarios[0], max(plan.groups, key=lambda group: len(group.trades))
    flows = np.bincount(job.book.flows.table["trade"], minlength=len(job.book.ids))
    fixings, worlds = _fixings_kept(job, largest), 1 + bool(base.real_world)
    carries = min(len(plan.buckets) - 1, 2) * worlds  # a bucket's are kept until the next one's are complete
    tails = 1 + 2 * len(job.settings.simulation.tail_quantiles)
    units = []
    for group in plan.groups:
        sets, owners, pools = len(group.sets), len(group.counterparty_starts), group.structure.pools
        margined = sum(job.netting_sets[number].agreement is not None for number in group.sets)
        means = len(MEANS) + len(job.settings.measures) + len(COLLATERAL_MEANS[:3]) * bool(margined)
        state = 2 * len(base.correlations.drivers) + margined + fixings * len(group.trades) // len(largest.trades)
        state += sum(len(each.prices) for each in base.market.futures.values())
        valuers = Parts({TRADES: _FLOW_BYTES * int(flows[group.trades].sum()), GRIDS: _grid_bytes(job, group)})
        exposures = Parts({PATHS: 8 * paths * sets * bucket, FIGURES: 8 * SCRAMBLES * sets * means * bucket})
        figures = 8 * SCRAMBLES * dates * (sets * (means + tails) + owners * tails)
        units.append(
            _Unit(
                valuers + exposures + Parts({PATHS: 8 * paths * state * carries}),
                8 * plan.blocks[0].paths * (state + int(_VALUE_COPIES * pools)),
                8 * paths * (2 * sets + bucket),
                valuers + exposures,
                figures,
                int(_FIGURE_COPIES * figures) + 8 * SCRAMBLES * dates * owners * means,
            )
        )
    return units


def _grid_bytes(job: Job, group: Group) -> int:
    """The job counts a solve once for each counterparty, but a group's counterparties share it."""
    solves, sizes = defaultdict[int, set[Hashable]](set), defaultdict[frozenset[Hashable], float](float)
    for position in group.positions:
        solves[int(group.trades[position.trade])].update(solve.key for solve in solves_of(position))
    for trade, keys in solves.items():
        sizes[frozenset(keys)] = max(sizes[frozenset(keys)], job.methods.grid_bytes[trade])
    return int(_GRID_SHARE * sum(sizes.values()))


def _fixings_kept(job: Job, group: Group) -> int:
    """How many numbers a path typically carries to the next date: one for each currency and day that set a rate."""
    flows = job.book.flows.of_trades(group.trades).in_roles(CERTAIN)
    moving = [currency_code(name) for kind, name in job.scenarios[0].correlations.drivers if kind == "rates"]
    table = flows.table[(flows.table["rate"] != NONE) & np.isin(flows.table["currency"], moving)]
    compounds = np.array([rate.compounds for rate in flows.rates], bool)[table["rate"]]
    day = np.where(compounds, table["start"], table["fixing"]).astype(np.int64)
    _, first = np.unique((day << 16) + table["currency"], return_index=True)
    first = first[day[first] > 0]
    # From the first date that has the fixing to the last that values its coupon.
    since, until = np.searchsorted(job.date_days, day[first]), np.searchsorted(job.date_days, table["pay"][first]) - 1
    dates = len(job.date_days)
    come, go = (np.bincount(each[since < until], minlength=dates) for each in (since, until))
    return int(np.quantile(np.cumsum(come - go), 0.75))
