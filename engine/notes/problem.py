"""What a note's solver is asked, and what it answers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.notes.features import Explained
from engine.notes.flows import NoteFlows
from engine.notes.state import NoteState
from engine.numerics.arrays import Bools, Floats, Ints
from engine.trades.cash_flows import CashFlows
from engine.trades.notes import Note


class NoteProblem(NamedTuple):
    note: Note
    flows: NoteFlows
    model: CrossAssetModel
    market: Market
    date_days: Ints

    @staticmethod
    def of(note: Note, underlying: CashFlows, model: CrossAssetModel, market: Market, date_days: Ints) -> "NoteProblem":
        return NoteProblem(note, NoteFlows.of(note, underlying, market), model, market, date_days)

    @property
    def last_sure(self) -> int:
        return int(self.flows.sure.max())

    @property
    def own_model(self) -> CrossAssetModel:
        """The smallest that holds it."""
        base = self.note.currency if len(self.note.currencies) == 1 else self.model.base
        return self.model.among({*self.note.currencies, base}, base)


class Fit(Protocol):
    def value(self, seen: Explained, among: Bools) -> Floats:
        """(paths,) discounted; 0 for the paths that are not `among` those asked for."""


class DayValues(NamedTuple):
    """The values on one day of the flows that are not yet sure."""

    running: Fit | None  # if the note has not ended
    closing: Fit | None = None  # if it has been called: those of the periods that began before, and are still to fix
    closing_start: int = 0  # of the last such period
    whole: Fit | None = None  # if it were never called. What is entered is this less what a call would leave

    def value(self, seen: Explained, state: NoteState) -> Floats:
        earlier, later = state.kept(np.array([self.closing_start, np.iinfo(np.int32).max]))
        left = later * _value(self.running, seen, later != 0.0)
        left += (earlier - later) * _value(self.closing, seen, earlier != later)
        if not state.note.enters:
            return left
        holder, entered = state.note.holder, _value(self.whole, seen, np.ones(len(left), np.bool_)) - left
        return np.where(later != 0.0, holder * np.maximum(holder * entered, 0.0), entered)

    def margin(self, seen: Explained, newly_sure: Floats) -> Floats:
        """The value of the periods that a call would cancel, of which the `newly_sure` part is known."""
        every = np.ones(len(newly_sure), np.bool_)
        return _value(self.running, seen, every) - _value(self.closing, seen, every) + newly_sure


def _value(fit: Fit | None, seen: Explained, among: Bools) -> Floats:
    return fit.value(seen, among) if fit else np.zeros(len(among))


@dataclass(frozen=True)
class NoteSolution:
    today: float  # of the flows that are not yet sure
    values: Mapping[int, DayValues] = field(default_factory=dict)  # by later day, before the last flow is sure
    policy: Mapping[int, DayValues] = field(default_factory=dict)  # by call day
    standard_error: float = 0.0
    scatter: Floats | float = 0.0  # (SCRAMBLES,) each one's value today, less their mean
    error: float = 0.0  # of the grid; or what a second regression says that the first one's policy forgoes
    fees: Floats | None = None  # as `Note` has them
    adjustment: float = 0.0  # their value today, if no period is cancelled
    on_grids: bool = False
