"""What explains the value of a note's flows that are not yet sure."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.notes.readings import Ratios, Rows
from engine.notes.state import NoteState
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.paths.tape import Readings, Tape
from engine.trades.cash_flows import currency_code
from engine.trades.notes import Note

_SPACED = 8  # fixings that stand for all those to come


class Explained(NamedTuple):
    features: Floats  # (d, paths), the most telling first
    layer: Floats | None  # (paths,) what the past has left, if the coupons to come depend on it
    numeraire: Floats  # (paths,) the discounted price of cash in the note's currency, over today's


@dataclass(frozen=True)
class Features:
    note: Note
    forwards: list[Ratios | None]  # by reference: over all its fixings to come, and of the next alone
    general: Rows  # for each day: the log numeraire, the yield to the end, and the variances

    @staticmethod
    def of(model: CrossAssetModel, market: Market, note: Note, stop_days: Ints, days: Ints) -> "Features":
        """On `days`, which are before its end."""
        forwards = []
        for each in note.references:
            own, last, fixings = days[days < each.days[-1]], len(each.days) - 1, []
            for first in np.searchsorted(each.days, own, side="right").tolist():
                fixings += [np.unique(np.linspace(first, last, _SPACED).round().astype(np.int64)), np.array([first])]
            forwards.append(Ratios.of(model, market, each, stop_days, own.repeat(2), fixings) if len(own) else None)
        codes, ends = np.full(len(days), currency_code(note.currency)), np.full(len(days), note.end)
        cash = model.log_bond(codes, days, days)
        series = [cash, (cash - model.log_bond(codes, days, ends)).times(DAYS_PER_YEAR / (ends - days))]
        for name in note.currencies:
            if (lmm := model.market_models.get(name)) and lmm.vol_of_variance:
                series.append(lmm.variance(model.level("rates", name), days))
            if len(note.currencies) > 1 and (level := model.level("variance", name)) >= 0:
                series.append(Affine.of(np.full(len(days), model.fx[name].v0), days, (level, 1.0)))  # type: ignore[union-attr]
        rows = [(np.arange(len(days)) * len(series) + i, each) for i, each in enumerate(series)]
        general = Rows.of(Affine.scattered(len(days) * len(series), rows), days.repeat(len(series)), stop_days)
        return Features(note, forwards, general)

    @property
    def readings(self) -> list[Readings]:
        return [self.general.readings, *(reading for each in self.forwards if each for reading in each.readings)]

    def on(self, tape: Tape, stop: int, day: int, state: NoteState) -> Explained:
        note, (log_numeraire, core, *variances) = self.note, self.general.on(tape, stop, day)
        seen = [
            (reference, each.on(tape, stop, day))
            for reference, each in zip(note.references, self.forwards, strict=True)
            if each and each.has(day)
        ]
        drivers = [reference.gearing * rates for reference, rates in seen if not reference.bounds]
        ranges = [rates for reference, rates in seen if reference.bounds]
        leading, following = (
            [*ranges, *([np.sum(drivers, axis=0)] if drivers else [])],
            int(note.set_on.searchsorted(day, "right")),
        )
        features, layer = [*(each[0] for each in leading), core], None
        if following < len(note.coupons):
            level, inside = self._so_far(state, following)
            for reference, rates in seen:
                own = reference.observations
                left = own["weight"][(own["coupon"] == following) & (own["day"] > day)].sum()
                level = level if reference.bounds else level + left * reference.gearing * rates[1]
            expected = note.rule.rate(level, state.previous)
            features += [*[expected] * (note.rule.digital is None and bool(drivers)), *[inside] * bool(ranges)]
            if note.target:
                layer = state.total + expected * note.coupons["accrual"][following] * (inside if ranges else 1.0)
                features.insert(1, layer)
            elif note.rule.memory:
                layer = expected
        features += [*np.sqrt(np.maximum(variances, 0.0)), *(each[1] for each in leading)]
        return Explained(np.array(features), layer, np.exp(log_numeraire))

    def _so_far(self, state: NoteState, number: int) -> tuple[Floats, Floats]:
        if (place := number - state.first) < len(state.levels):
            return state.levels[place], state.inside[place]
        level, inside = (np.full(len(state.ended), self.note.coupons[name][number]) for name in ("level", "inside"))
        return level, inside
