"""Gathers the sensitivities group by group, and makes their tables."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from enum import IntFlag, auto
from typing import Any

import numpy as np
import pandas as pd

from engine.measures.profiles import Estimate
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.paths.blocks import SCRAMBLES
from grid.conventions.days import as_dates, to_day
from grid.faults import some
from grid.inputs.quotes import SPOT_KINDS, Quote
from grid.job import Job
from grid.results.tables import texts
from grid.risk.directions import Direction
from grid.risk.moves import Move, Moves
from grid.risk.slices import EXPOSURES, Revalued

_DELTA, _GAMMA = ("delta", "delta_se"), ("delta", "delta_se", "gamma", "gamma_se")


class Method(IntFlag):
    ADJOINT = auto()
    GRID = auto()
    BUMP = auto()
    JACOBIAN = auto()
    HYBRID = auto()
    FAILED = auto()

    @property
    def text(self) -> str:
        return "none" if Method.FAILED in self else "+".join(str(each.name).lower() for each in self) or "adjoint"


class _Rows:
    """Estimates for pairs of a netting set and a subject, and their sums over the book."""

    def __init__(self, subjects: int, *shape: int) -> None:
        """Each has the `shape` (measures, ..., orders) of derivatives."""
        self._book, self._book_methods = np.zeros((subjects, *shape, SCRAMBLES)), np.zeros(subjects, np.int64)
        self.shape, none = self._book.shape[1:], np.zeros(0, np.int64)
        self._parts: list[tuple[Ints, Ints, Ints, Floats]] = [(none, none, none, _estimates(self._book[:0]))]

    def add(self, sets: Ints, subjects: Ints, by_scramble: Floats, methods: Ints) -> None:
        self._parts.append((sets, subjects, methods, _estimates(by_scramble)))
        np.add.at(self._book, subjects, by_scramble)
        np.bitwise_or.at(self._book_methods, subjects, methods)

    def of_sets(self) -> list[Any]:
        return [np.concatenate(each) for each in zip(*self._parts, strict=True)]

    def of_book(self) -> list[Any]:
        subjects = np.unique(np.concatenate([each[1] for each in self._parts]))
        return [None, subjects, self._book_methods[subjects], _estimates(self._book[subjects])]


def _estimates(by_scramble: Floats) -> Floats:
    """(..., 2) values and errors."""
    estimate = Estimate.of(by_scramble)
    return np.stack([estimate.value + 0.0, estimate.error], axis=-1)


class RiskTables:
    def __init__(self, job: Job, asked: Sequence[Quote], moves: Moves) -> None:
        self._job, self._asked, self._moves = job, asked, moves
        self._measures, self._place = ["npv", *job.settings.measures], {quote.row: i for i, quote in enumerate(asked)}
        self._curved = [move.direction for move in moves.moves if move.direction.is_gamma]
        self._on_kink = set[int]()  # sets whose value today changes sign within a gamma's step
        self._deltas = _Rows(len(asked), len(self._measures), 1)
        self._gammas = _Rows(len(self._curved), len(self._measures), 2)
        self._profiles = _Rows(len(self._curved), len(EXPOSURES), len(job.date_days), 2)

    def add(self, move: Move, sets: Ints, deltas: Floats, methods: Ints) -> None:
        """(sets, figures, SCRAMBLES) deltas."""
        direction = move.direction
        own = 0 * sets if direction.quote_of_set is None else direction.quote_of_set[sets]
        if move.failure:
            deltas, methods = np.nan * deltas, methods | Method.FAILED
        quotes = np.array([self._place[direction.quotes[number].row] for number in own.tolist()])
        self._deltas.add(sets, quotes, deltas[:, :, None], methods)

    def add_gamma(self, direction: Direction, sets: Ints, sides: tuple[Revalued, Revalued, Revalued] | None) -> None:
        """From a step down, the base and a step up; None if they cannot be had."""
        subjects = np.full(len(sets), next(i for i, each in enumerate(self._curved) if each is direction))
        if sides is None:
            for rows in (self._gammas, self._profiles):
                rows.add(sets, subjects, np.full((len(sets), *rows.shape), np.nan), np.full(len(sets), Method.FAILED))
            return
        self._on_kink.update(sets[sides[0].figures[:, 0, 0] * sides[2].figures[:, 0, 0] < 0.0].tolist())
        methods = np.where(sides[0].is_read, Method.GRID, Method.BUMP)
        for rows, name in ((self._gammas, "figures"), (self._profiles, "exposures")):
            (down, centre, up), step = (getattr(each, name) for each in sides), direction.step
            orders = (up - down) / (2.0 * step), ((up - centre) - (centre - down)) / step**2
            rows.add(sets, subjects, np.stack(orders, axis=-2), methods)

    def frames(self) -> dict[str, pd.DataFrame]:
        assert self._job.risk
        asked, curved = self._asked, self._curved
        quotes: dict[str, Any] = {"kind": [each.kind for each in asked], "name": [each.name for each in asked]}
        quotes |= {
            column: [each.written[i] for each in asked] for i, column in enumerate(("expiry", "tenor", "strike"))
        }
        quotes["value"] = np.array([each.value for each in asked], np.float64)
        moves: dict[str, Any] = {"kind": [each.kind for each in curved], "name": [each.name for each in curved]}
        steps = {"step": np.array([each.step for each in curved], np.float64)}
        found = dict(self._both("sensitivities", self._deltas, self._measures, quotes))
        if self._job.risk.settings.gammas:
            found |= self._both("gammas", self._gammas, self._measures, moves | steps)
            found["ee_sensitivities"] = self._frame(self._profiles.of_sets(), EXPOSURES, moves)
        return found

    def _both(
        self, name: str, rows: _Rows, measures: Sequence[str], subjects: Mapping[str, Any]
    ) -> Iterator[tuple[str, pd.DataFrame]]:
        yield name, self._frame(rows.of_sets(), measures, subjects)
        yield f"book_{name}", self._frame(rows.of_book(), measures, subjects).assign(complete=not self._job.withheld)

    def _frame(self, rows: Sequence[Any], measures: Sequence[str], subjects: Mapping[str, Any]) -> pd.DataFrame:
        """In order of netting set, measure, subject and date."""
        (sets, subject, methods, estimates), job = rows, self._job
        names, dates = [each.name for each in job.netting_sets], estimates.shape[2] if estimates.ndim == 5 else 1
        rank = 0 * subject if sets is None else np.argsort(sorted(range(len(names)), key=names.__getitem__))[sets]
        row, measure, date = np.indices((len(subject), len(measures), dates)).reshape(3, -1)
        order = np.lexsort((date, subject[row], measure, rank[row]))
        row, measure, date, columns = row[order], measure[order], date[order], {}
        if sets is not None:
            columns["netting_set"] = texts(names, sets[row])
            columns["counterparty"] = texts([each.counterparty for each in job.netting_sets], sets[row])
        columns["measure"] = texts(measures, measure)
        for name, own in subjects.items():
            columns[name] = texts(own, subject[row]) if isinstance(own, list) else own[subject[row]]
        if estimates.ndim == 5:
            columns["date"] = texts(as_dates(to_day(job.settings.as_of) + job.date_days).astype(str).tolist(), date)
            columns["time"] = job.date_days[date] / DAYS_PER_YEAR
        figures = (_DELTA, _GAMMA)[estimates.shape[-2] - 1]
        columns |= dict(zip(figures, estimates.reshape(-1, len(figures))[order].T, strict=True))
        distinct, number = np.unique(methods, return_inverse=True)
        return pd.DataFrame(columns | {"method": texts([Method(each).text for each in distinct.tolist()], number[row])})

    def warnings(self) -> list[str]:
        failed = defaultdict[str, list[object]](list)
        for move in self._moves.moves:
            if move.failure:
                own = move.direction
                failed[move.failure] += [f"the {own.kind} gamma of {own.name}"] if own.is_gamma else own.quotes
        found = [f"Sensitivities are left empty for {some(own, 3)}: {cause}." for cause, own in failed.items()]
        if spots := [quote for quote in self._moves.unused if quote.kind in SPOT_KINDS]:
            found.append(f"Other spots imply these, and have the sensitivity in their place: {some(spots, 3)}.")
        if unfitted := [quote for quote in self._moves.unused if quote.kind not in SPOT_KINDS]:
            found.append(f"No model is fitted to these quotes, so they have no sensitivity: {some(unfitted, 3)}.")
        sets, counts_today = self._job.netting_sets, self._job.settings.xva.integration == "trapezoid"
        if counts_today and (names := sorted(sets[i].name for i in self._on_kink if not sets[i].agreement)):
            found.append(
                f"Today's value of netting set {some(names)} changes sign within a gamma's step, so those "
                "sensitivities of its adjustments hold for that step alone. An earlier first date lessens this."
            )
        return found
