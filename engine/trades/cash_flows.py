"""The future cash flows of linear trades, as arrays, and their values today."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from engine.market.curves import Curve, Market
from engine.numerics.arrays import Floats, Ints, records, sum_by

NONE = -1
# Roles. A flow that is held or written is paid only where it is positive or negative: a caplet or a floorlet.
# An underlying flow is paid only if its trade's swaption is exercised by the start of its period.
CERTAIN, HELD, WRITTEN, UNDERLYING = 0, 1, -1, 2

# A flow pays  amount + notional * growth  on day `pay`, where growth is P(start)/P(end) on its rate's projection
# curve as it stands when the rate fixes. With an `fx_currency` that sum is in units of it, and is converted into
# `currency` at the rate of `fx_day`. Whatever has already fixed is folded into `amount` and `notional`.
FLOW = np.dtype(
    [
        ("amount", "f8"),
        ("notional", "f8"),
        ("currency", "i8"),  # or the asset that it delivers
        ("trade", "i4"),
        ("pay", "i4"),
        ("fixing", "i4"),  # of a term rate
        ("start", "i4"),
        ("end", "i4"),
        ("fx_day", "i4"),
        ("period_start", "i4"),
        ("fx_currency", "i2"),  # or NONE
        ("rate", "i2"),  # position in CashFlows.rates, or NONE
        ("role", "i2"),
    ]
)


CURRENCY_CODES = 26**3  # larger codes are of assets
ASSET_SIGNS, LONGEST_ASSET = ".0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ", 12  # in their names


def currency_code(currency: str) -> int:
    """Three capital letters as a number that fits 16 bits and sorts as they do; any other asset's name in 63."""
    if len(currency) == 3 and currency.isalpha():
        return sum((ord(letter) - ord("A")) * 26**power for power, letter in enumerate(reversed(currency)))
    return CURRENCY_CODES + sum((1 + ASSET_SIGNS.index(sign)) * 38**power for power, sign in enumerate(currency))


def currency_name(code: int) -> str:
    if (rest := int(code) - CURRENCY_CODES) < 0:
        return "".join(chr(ord("A") + int(code) // 26**power % 26) for power in (2, 1, 0))
    return "".join(ASSET_SIGNS[rest // 38**power % 38 - 1] for power in range(LONGEST_ASSET) if rest >= 38**power)


def by_currency(codes: Ints) -> Iterator[tuple[str, Ints]]:
    """Each currency or asset among `codes`, with the positions at which it stands."""
    given = codes[codes != NONE]
    for code in np.flatnonzero(np.bincount(given)) if given.max(initial=0) < CURRENCY_CODES else np.unique(given):
        yield currency_name(int(code)), np.flatnonzero(codes == code)


def new_flows(**columns: Any) -> NDArray[Any]:
    """Flows with the given columns, of which `pay` sets the length; known and unconverted unless they say otherwise."""
    flows = np.zeros(len(columns["pay"]), FLOW)
    for name, values in ({"rate": NONE, "fx_currency": NONE} | columns).items():
        flows[name] = values
    return flows


@dataclass(frozen=True)
class FloatingRate:
    """How a coupon's growth comes from a projection curve."""

    index: str
    compounds: bool  # overnight: it fixes day by day from `start` to `end`
    # A look-back without observation shift applies each day's rate for another day's length:
    days: Ints | None = None  # (n + 1,) business days
    weights: Floats | None = None  # (n,) length applied over length observed

    def growth(self, curve: Curve, start: Ints, end: Ints) -> tuple[Floats, Floats]:
        """Today's expected growth, and its derivative by the log of P(start)/P(end)."""
        if self.days is None or self.weights is None:
            growth = np.exp(curve.log(start) - curve.log(end))
            return growth, growth
        daily = np.log1p(self.weights * np.expm1(-np.diff(curve.log(self.days))))
        log_growth, applied = (np.append(0.0, np.cumsum(x)) for x in (daily, self.weights * np.diff(self.days)))
        first, last = np.searchsorted(self.days, start), np.searchsorted(self.days, end)
        growth = np.exp(log_growth[last] - log_growth[first])
        return growth, growth * (applied[last] - applied[first]) / (end - start)


@dataclass(frozen=True)
class CashFlows:
    table: NDArray[Any]  # (n,) of FLOW, each paid after today
    rates: Sequence[FloatingRate]

    @cached_property
    def _bounds(self) -> Ints:
        trades = self.table["trade"]
        return np.concatenate([[0], np.cumsum(np.bincount(trades))]) if len(trades) else np.zeros(1, np.int64)

    def of_trades(self, trades: Ints) -> "CashFlows":
        """The flows of `trades`, which are renumbered by their position. The table must be sorted by trade."""
        bounds = self._bounds[np.minimum([trades, trades + 1], len(self._bounds) - 1)]
        counts = bounds[1] - bounds[0]
        table = records(self.table, np.repeat(bounds[1] - np.cumsum(counts), counts) + np.arange(counts.sum()))
        table["trade"] = np.repeat(np.arange(len(trades)), counts)
        return replace(self, table=table)

    def in_roles(self, *roles: int) -> "CashFlows":
        chosen = np.isin(self.table["role"], roles)
        return self if chosen.all() else replace(self, table=records(self.table, chosen))

    def numbered(self) -> "CashFlows":
        """With each flow as a trade of its own."""
        table = self.table.copy()
        table["trade"] = np.arange(len(table))
        return replace(self, table=table)

    def present_values(self, market: Market) -> tuple[Floats, Floats]:
        """(n,) values today in base currency, and (n,) the part of each that moves with its growth."""
        flows = self.table
        expected, floating = flows["amount"].copy(), np.zeros(len(flows))
        for number in np.flatnonzero(np.bincount(flows["rate"] + 1)[1:]).tolist():
            rate, rows = self.rates[number], np.flatnonzero(flows["rate"] == number)
            growth, slope = rate.growth(market.projection[rate.index], flows["start"][rows], flows["end"][rows])
            expected[rows] += flows["notional"][rows] * growth
            floating[rows] = flows["notional"][rows] * slope
        unit = _unit_values(market, flows["currency"], flows["pay"])
        converted = np.flatnonzero(flows["fx_currency"] != NONE)
        if len(converted):
            source, target, day = (flows[name][converted] for name in ("fx_currency", "currency", "fx_day"))
            unit[converted] *= _unit_values(market, source, day) / _unit_values(market, target, day)
        return expected * unit, floating * unit

    def trade_values(self, market: Market, trades: int) -> Floats:
        """(trades,) values today in base currency."""
        return sum_by(self.table["trade"], self.present_values(market)[0], trades)


def _unit_values(market: Market, currencies: Ints, days: Ints) -> Floats:
    values = np.empty(len(days))
    for currency, rows in by_currency(currencies):
        values[rows] = market.spot[currency] * market.discount[currency](days[rows])
    return values
