"""Books the change of each revaluation to its step."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from grid.explaining import steps
from grid.explaining.quote_groups import Move
from grid.explaining.revaluing import Figures, Revaluer
from grid.explaining.state import State
from grid.faults import InputError
from grid.running.run import Progress

_ORDER = list(steps.TITLES)


class _Piece(NamedTuple):
    step: str
    name: str
    moves: Sequence[Move]


@dataclass
class Step:
    step: str
    name: str
    rank: int
    change: Figures
    moves: list[Move] = field(default_factory=list)  # empty unless it consists of moves of quotes alone


class Walk:
    """From one state to the next. A state that is no valid job is passed over, and its step joined to the next."""

    def __init__(self, state: State, revaluer: Revaluer, progress: Progress) -> None:
        self.state, self.job = state, state.load()  # the job is that of the latest valid state with trades
        self._revaluer, self._progress, self._done = revaluer, progress, 0.0
        self._steps: dict[tuple[str, str], Step] = {}
        self._waiting: list[_Piece] = []
        self._refusals: list[InputError] = []
        self.warnings: list[str] = []
        revaluer.move_to(state, self.job, self._reporter(steps.OLD, ""))

    @property
    def is_valued(self) -> bool:
        """Whether the present state was a valid job."""
        return not self._waiting

    def go(self, step: str, state: State, name: str = "", moves: Sequence[Move] = ()) -> None:
        if state == self.state:
            return
        self.state, before = state, self._revaluer.figures
        self._waiting.append(_Piece(step, name, moves))
        try:
            job = state.load() if state.trades else None
        except InputError as refusal:
            self._refusals.append(refusal)
            return
        self.job = job or self.job
        if self._revaluer.move_to(state, job, self._reporter(step, name)):
            self._book(self._revaluer.figures - before)
        self._waiting, self._refusals = [], []

    def finish(self) -> list[Step]:
        if self._refusals:  # the new result's own inputs
            raise self._refusals[-1]
        self._progress(1.0, "done")
        return sorted(self._steps.values(), key=lambda each: each.rank)

    def _book(self, change: Figures) -> None:
        pieces, step = self._waiting, self._waiting[-1].step
        if all(piece.step == step for piece in pieces):
            name = " + ".join(dict.fromkeys(piece.name for piece in pieces if piece.name))
        else:
            step, name = steps.COMBINED, " + ".join(dict.fromkeys(steps.title(*piece[:2]) for piece in pieces))
            cause = self._refusals[0].faults[0].cause
            self.warnings.append(
                f"These steps are shown as one, since the first is no valid job alone ({cause}): {name}."
            )
        moves = [move for piece in pieces for move in piece.moves] if all(piece.moves for piece in pieces) else []
        if earlier := self._steps.get((step, name)):
            earlier.change, earlier.moves = earlier.change + change, []
        else:
            self._steps[step, name] = Step(step, name, _ORDER.index(pieces[0].step), change, moves)

    def _reporter(self, step: str, name: str) -> Callable[[float], None]:
        """The steps that will need a run are not known ahead, so the fraction is the place in the order of all."""
        start, label = _ORDER.index(step), f"explain: {steps.title(step, name)}"

        def report(fraction: float) -> None:
            self._done = max(self._done, (start + fraction) / len(_ORDER))
            self._progress(self._done, label)

        return report
