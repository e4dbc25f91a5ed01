"""What explains the value of a note's flows that are not yet sure."""

from collections.abc import Sequence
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
from engine.trades.notes import Note, Reference

_SPACED = 8  # fixings that stand for all those to come


class Explained(NamedTuple):
    features: Floats  # (d, paths), the most telling first
    layer: Floats | None  # (paths,) what the past has left, if the coupons to come depend on it
    numeraire: Floats  # (paths,) the discounted price of cash in the note's currency, over today's

    @staticmethod
    def joined(parts: "Sequence[Explained]") -> "Explained":
        features, layers, numeraires = zip(*parts, strict=True)
        return Explained(np.hstack(features), None if layers[0] is None else np.hstack(layers), np.hstack(numeraires))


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
        general = Rows.of(Affine.interleaved(series), days.repeat(len(series)), stop_days)
        return Features(note, forwards, general)

    @property
    def readings(self) -> list[Readings]:
        return [self.general.readings, *(reading for each in self.forwards if each for reading in each.readings)]

    def on(self, tape: Tape, stop: int, day: int, state: NoteState) -> Explained:
        log_numeraire, core, *variances = self.general.on(tape, stop, day)
        seen = [
            (reference, each.on(tape, stop, day))
            for reference, each in zip(self.note.references, self.forwards, strict=True)
            if each and each.has(day)
        ]
        ranges = [rates for reference, rates in seen if reference.scales]
        geared = [(reference, reference.gearing * rates) for reference, rates in seen if not reference.scales]
        forwards = [*ranges, np.sum([rates for _, rates in geared], axis=0)] if geared else ranges
        of_coupon, layer = self._next_coupon(day, state, geared)
        features = [*(of_all for of_all, _ in forwards), core, *of_coupon]
        if any(reference.is_factor for reference, _ in seen):  # the move so far tells most, once it has begun
            features = [self._so_far(state, 0)[0] + forwards[-1][1], *features[:1], *features[2:]]
        if layer is not None and self.note.target:
            features.insert(1, layer)
        features += [*np.sqrt(np.maximum(variances, 0.0)), *(of_next for _, of_next in forwards)]
        return Explained(np.array(features), layer, np.exp(log_numeraire))

    def _next_coupon(
        self, day: int, state: NoteState, geared: list[tuple[Reference, Floats]]
    ) -> tuple[list[Floats], Floats | None]:
        """Features of the first coupon that is not yet set, and the layer."""
        note, rule = self.note, self.note.rule
        if (number := int(note.set_on.searchsorted(day, "right"))) == len(note.coupons):
            return [], None
        (level, inside), is_open = self._so_far(state, number), False
        if rule.is_span:
            return self._of_span(state, number, geared[0][1][1])
        for reference, (_, of_next) in geared:
            own = reference.observations
            left = own["weight"][(own["coupon"] == number) & (own["day"] > day)]
            level, is_open = level + left.sum() * of_next, is_open or bool(len(left))
        expected = rule.rate(level, state.previous)
        earned, features = expected * inside, []
        if rule.memory or not all(each.bounds for each in note.references):  # else it is the same on every path
            # A digital's value has no step until its rate has fixed.
            features.append(rule.sum(level, state.previous) if rule.digital is not None and is_open else expected)
        if any(each.bounds for each in note.references):
            features.append(earned)
        if note.target:
            return features, state.total + earned * note.coupons["accrual"][number]
        return features, expected if rule.memory else None

    def _of_span(self, state: NoteState, number: int, rate: Floats) -> tuple[list[Floats], Floats | None]:
        """The span so far, and how near the rate is to widening it."""
        note, (highest, lowest) = self.note, self._so_far(state, number)
        highest, lowest = np.maximum(highest, rate), np.minimum(lowest, rate)
        expected = note.rule.rate(highest - lowest, state.previous)
        layer = state.total + expected * note.coupons["accrual"][number] if note.target else expected
        features = [expected, np.minimum(highest - rate, rate - lowest), highest - lowest]
        return features, layer if note.target or note.rule.memory else None

    def _so_far(self, state: NoteState, number: int) -> tuple[Floats, Floats]:
        if (place := number - state.first) < len(state.levels):
            return state.levels[place], state.inside[place]
        level, inside = (np.full(len(state.ended), self.note.coupons[name][number]) for name in ("level", "inside"))
        return level, inside
