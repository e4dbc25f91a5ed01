"""A note's flows, and the day from which each is sure: its amount is set, and nothing to come can cancel it."""

from dataclasses import dataclass

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.notes.readings import Rows, on_day
from engine.notes.state import NoteState
from engine.numerics.arrays import Floats, Ints, ragged_range
from engine.paths.tape import Tape
from engine.trades.cash_flows import NONE, CashFlows, currency_code, new_flows
from engine.trades.notes import Note
from engine.valuers.claims import Claims, split_into_claims


@dataclass(frozen=True)
class NoteFlows:
    """Arrays are (claims,). A funding claim is sure before its rate fixes, since its value is known in closed form."""

    claims: Claims
    values: Floats  # today; a coupon's for a rate of 1
    coupon: Ints  # its number, or NONE for funding
    start: Ints
    sure: Ints

    @staticmethod
    def of(note: Note, underlying: CashFlows, market: Market) -> "NoteFlows":
        coupons, table = note.coupons, underlying.table
        funding = table[(table["amount"] != 0.0) | (table["notional"] != 0.0)]
        amounts, code = coupons["notional"] * coupons["accrual"], currency_code(note.currency)
        units = new_flows(pay=coupons["pay"], amount=amounts, currency=code, period_start=coupons["start"])
        flows = CashFlows(np.concatenate([units, funding]), underlying.rates).numbered()
        claims, flow, values = split_into_claims(flows, market)
        start, coupon = flows.table["period_start"][flow].astype(np.int64), np.where(flow < len(units), flow, NONE)
        sure = np.maximum(note.decided_on(start), np.where(coupon == NONE, 0, note.set_on[coupon]))
        return NoteFlows(claims, values, coupon, start, sure)

    def between(self, days: Ints, first: Ints, stop: Ints) -> tuple[Ints, Ints]:
        """Pairs of a claim and a day, from each claim's `first` to its `stop` among `days`, in order of day."""
        claim, later = ragged_range(np.maximum(stop - first, 0))
        order = np.argsort(first[claim] + later, kind="stable")
        return claim[order], days[(first[claim] + later)[order]]


@dataclass(frozen=True)
class Marks:
    """Discounted values of some sure claims on given days. One that has been paid stays as it was then."""

    rows: Rows
    values: Floats  # (rows,), as are the rest
    coupon: Ints
    start: Ints
    claim: Ints

    @staticmethod
    def of(model: CrossAssetModel, flows: NoteFlows, stop_days: Ints, claim: Ints, days: Ints) -> "Marks":
        claims = flows.claims[claim]
        rows = Rows.of(claims.log_ratio(model, np.minimum(days, claims.pay)), days, stop_days)
        return Marks(rows, flows.values[claim], flows.coupon[claim], flows.start[claim], claim)

    def on(self, tape: Tape, stop: int, day: int, state: NoteState, *, in_full: bool = False) -> tuple[slice, Floats]:
        """The day's rows, and their (rows, paths) values; or those `in_full`, whatever has been called."""
        own = on_day(self.rows.days, day)
        values = self.rows.on(tape, stop, day, exponentiate=True) * self.values[own, None]
        if not in_full:
            values *= 1.0 - state.kept(self.start[own]) if state.note.enters else state.kept(self.start[own])
        is_coupon = self.coupon[own] != NONE
        values[is_coupon] *= state.levels[self.coupon[own][is_coupon] - state.first]
        return own, values
