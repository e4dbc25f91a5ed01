"""An SLV-LMM's tenor structure, and today's forwards on it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import Floats, Ints
from engine.trades.cash_flows import currency_code
from grid.conventions.day_counts import DAY_COUNTS
from grid.conventions.days import Period, to_date
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.market.curves import NoCurve
from grid.models.recipe import Context
from grid.trades.book import Need

MOST_PERIODS = 1300
LEAST_SHIFTED = 0.02  # to which the default shift lifts the lowest forward


@dataclass(frozen=True)
class Tenor:
    as_of: int
    days: Ints  # (N + 1,) from 0
    accruals: Floats  # (N,), as are the forwards
    forwards: Floats

    @staticmethod
    def of(currency: str, index: Index | None, period: Period, last_day: int, context: Context) -> "Tenor":
        """It ends strictly after `last_day`. The forwards are the index's, or without one the discount curve's."""
        as_of = context.as_of
        dates = period.after(as_of, np.arange(MOST_PERIODS + 1))
        if dates[-1] <= as_of + last_day:
            cause = f"needs over {MOST_PERIODS:,} forwards to reach {to_date(as_of + last_day)}"
            raise Refusal(cause, 'give a longer period, such as period = "3M"')
        dates = dates[: np.searchsorted(dates, as_of + last_day, side="right") + 1]
        curve = context.curves.projection(index.name) if index else context.market.discount[currency]
        accruals = DAY_COUNTS[index.day_count if index else "ACT/365F"](dates[:-1], dates[1:])
        return Tenor(as_of, dates - as_of, accruals, np.expm1(-np.diff(curve.log(dates - as_of))) / accruals)

    def usual_shift(self) -> float:
        return max(LEAST_SHIFTED - float(self.forwards.min()), 0.0)

    def levels(self, shift: float) -> Floats:
        """L(0) + shift."""
        lowest = int(self.forwards.argmin())
        if self.forwards[lowest] + shift <= 0.0:
            cause = (
                f"has a shift of {shift:g}, but the forward from {to_date(self.as_of + self.days[lowest])} is "
                f"{self.forwards[lowest]:.4%}"
            )
            raise Refusal(
                cause, f"use a shift such as {self.usual_shift():.2g}; volatility is relative to rate plus shift"
            )
        return self.forwards + shift

    def scales(self, levels: Floats) -> Floats:
        """As `SlvLmm` takes them."""
        return self.accruals * levels / (1.0 + self.accruals * self.forwards)


@dataclass(frozen=True)
class Anchoring:
    """For a model that was set on one curve and runs on another, and keeps its volatility as a function of the rate:

        phi = b (L + shift) + (1 - b) anchor,

    where the anchors are L(0) + shift on the first curve. That is the usual form with `levels` for the anchors, the
    loadings times r = phi(L(0)) / level, and the skews over r.
    """

    anchors: Floats  # (N,), as is the next
    shifted: Floats  # today's L(0) + shift

    @staticmethod
    def of(anchors: Sequence[float], tenor: Tenor, shift: float) -> "Anchoring":
        last = np.minimum(np.arange(len(tenor.forwards)), len(anchors) - 1)
        return Anchoring(np.array(anchors)[last], tenor.forwards + shift)

    @property
    def levels(self) -> Floats:
        return np.maximum(self.shifted, 0.1 * self.anchors)

    def applied_to(self, model: SlvLmm) -> SlvLmm:
        b, levels = model.skews, self.levels
        ratios = 1.0 + np.triu(b * (self.shifted - levels) + (1.0 - b) * (self.anchors - levels)) / levels
        if (vanishes := ratios.min(axis=0) <= 0.0).any():
            rate = self.shifted[vanishes][0] - self.anchors[vanishes][0]
            cause = f"has no volatility left for a forward that is {rate:+.2%} from the curve that it was set on"
            raise Refusal(cause, "fit it to this market, or give it a larger shift or a skew nearer 0")
        return replace(model, loadings=model.loadings * ratios[:, :, None], skews=b / ratios)


def check_horizon(currency: str, horizon: int, context: Context) -> None:
    """Refuse the trades that need the model after day `horizon`. All need the base currency's."""
    book, table, code = context.book, context.book.flows.table, currency_code(currency)
    ends = np.maximum(table["pay"], np.maximum(table["start"], table["end"]))
    is_late = (ends > horizon) & (
        (currency == context.base) | (table["currency"] == code) | (table["fx_currency"] == code)
    )
    if len(late := np.unique(table["trade"][is_late])):
        first = int(late[book.rows[late].argmin()])
        own, given = ends[is_late & (table["trade"] == first)].max(), to_date(context.as_of + horizon)
        what = f"{currency} rates up to {to_date(context.as_of + own)}, after the horizon of {given}"
        fix = f"in [model.rates.{currency}], remove horizon or set it to {to_date(context.as_of + ends[is_late].max())}"
        book.fault(context.quotes.findings, Need(first, len(late), int(own)), what, fix)
        raise NoCurve
