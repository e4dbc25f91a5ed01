"""Gathers one scenario's figures, group by group in a fixed order, for netting sets, counterparties and the book."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from engine.backward.problem import Bound
from engine.decomposition.estimates import Decomposed
from engine.measures.profiles import Tails
from engine.numerics.arrays import Floats
from grid.job import Job
from grid.results.additive import Additive, Columns, Level
from grid.results.group_totals import GroupTotals, MarginChecks
from grid.running.plan import Group
from grid.scenario import Scenario


class ScenarioTotals:
    def __init__(self, job: Job, scenario: Scenario) -> None:
        self._job, self.scenario = job, scenario
        names = ["npv", "npv_error", "npv_se", *(name + end for name in job.settings.measures for end in ("", "_se"))]
        self.trades: Columns = {name: np.zeros(len(job.book.ids)) for name in names}
        self.bounds: list[tuple[int, Bound]] = []  # with the trade
        self.adjustments: list[tuple[int, float]] = []  # likewise
        self.counts = Counter[str]()
        self.sets: Level = {}
        self._counterparties: Level = {}  # unless each has one set
        self._owners, self._owners_added = job.counterparty_count, 0
        self.capital: list[Columns] = []  # by group, as is the next
        self.capital_positions: list[dict[str, np.ndarray]] = []
        self.charged: list[Columns] = []  # this and the next by group, where `GroupTotals` has them
        self.samples: list[list[tuple[Additive, Tails]]] = []
        self.margin_checks: MarginChecks = {}
        self.decomposed: dict[int, Decomposed] = {}  # by netting set
        self._book: Additive | None = None
        self._exposure: dict[int, Floats] = {}  # on the paths, by a bucket's first date, until its last group is in
        self._book_tails: list[Tails] = []

    def state(self) -> dict[str, Any]:
        """All that it has gathered, for a checkpoint."""
        return {name: value for name, value in vars(self).items() if name not in ("_job", "scenario")}

    def restore(self, state: Mapping[str, Any]) -> None:
        vars(self).update({name: state[name] for name in self.state()})

    def add_exposure(self, dates: range, exposure: Floats, *, last: bool) -> None:
        """One group's (dates, paths) exposure; `last` if no group follows it."""
        earlier = self._exposure.pop(dates.start, None)
        total, simulation = exposure if earlier is None else earlier + exposure, self._job.settings.simulation
        if last:
            value, by_scramble = Tails.of(total, simulation.pfe_quantile, simulation.tail_quantiles)
            self._book_tails.append(Tails(value.T[None], by_scramble.swapaxes(0, 1)[None]))
        else:
            self._exposure[dates.start] = total

    def add_group(self, group: Group, own: GroupTotals, decomposed: Mapping[int, Decomposed]) -> None:
        today = own.today
        for name, values in (today.columns | own.shares).items():
            self.trades[name][group.trades] = values
        self.bounds += [(int(group.trades[trade]), bound) for trade, bound in today.bounds]
        self.adjustments += [(int(group.trades[trade]), value) for trade, value in today.adjustments]
        if today.capital:
            self.capital.append(today.capital)
            self.capital_positions.append(
                today.capital_positions | {"trade": group.trades[today.capital_positions["trade"]]}
            )
        self.counts += own.counts
        self.margin_checks |= own.margin_checks
        self.decomposed |= {group.sets[number]: each for number, each in decomposed.items()}
        _fill_rows(self.sets, len(self._job.netting_sets), group.sets.start, own.sets)
        if self._owners < len(self._job.netting_sets):
            _fill_rows(self._counterparties, self._owners, self._owners_added, own.counterparties)
        self._owners_added += len(group.counterparty_starts)
        self.charged += [own.charged] if own.charged is not None else []
        self.samples += [own.samples] if own.samples is not None else []
        self._book = own.whole if self._book is None else self._book + own.whole

    @property
    def keeps_charged(self) -> bool:
        return bool(self._job.risk) and self.scenario is self._job.scenarios[0]

    @property
    def counterparties(self) -> Level:
        return self._counterparties or self.sets

    @property
    def book(self) -> Level:
        assert self._book is not None
        return self._book.level(Tails.by_date(self._book_tails), self._job.date_days)


def _fill_rows(level: Level, rows: int, first: int, part: Level) -> None:
    for table, columns in part.items():
        if table not in level:
            level[table] = {name: np.zeros((rows, *own.shape[1:])) for name, own in columns.items()}
        for name, column in level[table].items():
            column[first : first + len(columns[name])] = columns[name]
