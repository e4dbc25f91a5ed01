"""Which netting sets a move of the market can reach, and for which of them adjoint weights do not tell how far."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np

from engine.measures.adjustments import KVA
from engine.notes.market_values import replicable
from engine.numerics.arrays import Bools
from engine.risk.parts import comes_apart
from engine.risk.pillars import DISCOUNT, PROJECTION, SPOT
from engine.trades.cash_flows import NONE, UNDERLYING, by_currency
from engine.trades.notes import Note
from engine.trades.options import FxOption
from engine.valuers.solves import CLOSED_FORM
from grid.job import Job
from grid.risk.sides import SMILE, SURVIVAL, WEIGHTS, Part


class Dependence:
    """All arrays are (sets,)."""

    def __init__(self, job: Job) -> None:
        self._job, sets = job, len(job.netting_sets)
        # By currency or index: the sets that hold it, those that do in an option that does not come apart for
        # the adjoint, and those that do in a solved one that does.
        self._holds: dict[str, Bools] = defaultdict(lambda: np.zeros(sets, np.bool_))
        self._in_options: dict[str, Bools] = defaultdict(lambda: np.zeros(sets, np.bool_))
        self._on_grids: dict[str, Bools] = defaultdict(lambda: np.zeros(sets, np.bool_))
        self._on_smiles: dict[str, Bools] = defaultdict(lambda: np.zeros(sets, np.bool_))  # by index
        self._is_rough = np.full(sets, KVA in job.settings.measures)  # its figures jump, or rest on further fits
        self._holds[job.settings.base_currency][:] = True
        self._add_trades()
        for number, terms in enumerate(each.agreement for each in job.netting_sets):
            if terms:
                self._is_rough[number] |= terms.minimum_transfer > 0.0 or any(s.is_dynamic for s in terms.initial)
                for name in filter(None, (terms.currency, terms.index)):
                    self._holds[name][number] = True

    def _add_trades(self) -> None:
        job, table = self._job, self._job.book.flows.table
        owner, is_optional = job.set_of_trade[table["trade"]], table["role"] == UNDERLYING
        by_name = [*by_currency(table["currency"]), *by_currency(table["fx_currency"])]
        for number in np.unique(table["rate"][table["rate"] != NONE]).tolist():
            by_name.append((job.book.flows.rates[number].index, np.flatnonzero(table["rate"] == number)))
        for name, rows in by_name:
            self._holds[name][owner[rows]] = self._in_options[name][owner[rows[is_optional[rows]]]] = True
        for trade, deal in job.book.deals.items():
            for name in (deal.commodity, deal.currency):
                self._holds[name][job.set_of_trade[trade]] = self._in_options[name][job.set_of_trade[trade]] = True
        for position in job.methods.positions:
            number, option = job.set_of_trade[position.trade], position.option
            terms = job.netting_sets[number].agreement
            jumps = isinstance(option, FxOption) and option.digital and terms is not None and not terms.flows_paid
            for rate in replicable(option) if isinstance(option, Note) else ():
                self._on_smiles[rate.of][number] = True
            for name in option.currencies:
                self._holds[name][number] = True
                self._in_options[name][number] |= jumps or not comes_apart(position)
                self._on_grids[name][number] |= comes_apart(position) and position.method != CLOSED_FORM

    def holding(self, *names: str) -> Bools:
        """All of these currencies or indices."""
        return np.logical_and.reduce([self._holds[name] for name in names])

    def reached(self, parts: Iterable[Part]) -> Bools:
        """By a move of the curves, the spots or the models."""
        return self._any(
            self._on_smiles[names[0]] if kind == SMILE else self.holding(*names)
            for kind, *names in parts
            if kind not in (SURVIVAL, WEIGHTS)
        )

    def on_grids(self, parts: Iterable[Part]) -> Bools:
        return self._any(self._on_grids[names[0]] for kind, *names in parts if kind in (DISCOUNT, SPOT))

    def to_revalue(self, parts: Iterable[Part]) -> Bools:
        return self._any(self._to_revalue(*part) for part in parts if part != (WEIGHTS,))

    def _to_revalue(self, kind: str, *names: str) -> Bools:
        if kind == SURVIVAL:
            parties = self._job.settings.parties
            return np.array([names[0] in parties(each.counterparty) for each in self._job.netting_sets])
        if kind in (DISCOUNT, PROJECTION, SPOT):
            return self._in_options[names[0]] | (self._is_rough & self._holds[names[0]])
        return self.reached([(kind, *names)])

    def _any(self, masks: Iterable[Bools]) -> Bools:
        return np.logical_or.reduce([np.zeros(len(self._is_rough), np.bool_), *masks])
