"""Cash flows as products of bond martingales, and as first-order sums of them before anything has fixed."""

from dataclasses import dataclass, fields

import numpy as np

from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints, distinct_rows
from engine.trades.cash_flows import NONE, CashFlows


@dataclass(frozen=True)
class Claims:
    """Payments whose discounted value on day t is their value today times

        Y(t, pay) * Z(t ^ start_seen, start) / Z(t ^ end_seen, end) * Y_fx(t ^ fx_day, fx_day) / Y(t ^ fx_day, fx_day)

    with Y and Z as in `CrossAssetModel`, and ^ the minimum. A term rate sees both bonds on its fixing day, and an
    overnight rate each on its own day. Without a rate start = end = 0; without a conversion fx_currency is NONE.
    """

    currency: Ints
    pay: Ints
    start: Ints
    end: Ints
    start_seen: Ints
    end_seen: Ints
    fx_currency: Ints
    fx_day: Ints

    def __getitem__(self, rows: Ints) -> "Claims":
        return Claims(*(column[rows] for column in self._columns()))

    def _columns(self) -> list[Ints]:
        return [getattr(self, field.name) for field in fields(self)]

    def distinct(self) -> tuple["Claims", Ints]:
        """The distinct claims, and which of them each is."""
        position, number = distinct_rows(*self._columns())
        return self[position], number

    def first_fixing(self) -> Ints:
        """The first day on which part of the amount is set; the day of payment if all is known."""
        rate = np.where(self.start != self.end, self.start_seen, self.pay)
        return np.minimum(np.minimum(rate, self.pay), np.where(self.fx_currency != NONE, self.fx_day, self.pay))

    def log_ratio(self, model: CrossAssetModel, days: Ints) -> Affine:
        """log of the product above, for each claim on its own day."""
        ratio = model.log_bond(self.currency, days, self.pay)
        ratio += model.log_local_bond(self.currency, np.minimum(days, self.start_seen), self.start)
        ratio -= model.log_local_bond(self.currency, np.minimum(days, self.end_seen), self.end)
        rows = np.flatnonzero(self.fx_currency != NONE)
        fx_day = self.fx_day[rows]
        seen = np.minimum(days[rows], fx_day)
        fx = model.log_bond(self.fx_currency[rows], seen, fx_day) - model.log_bond(self.currency[rows], seen, fx_day)
        return ratio + Affine.scattered(len(days), [(rows, fx)])

    def as_bonds(self) -> tuple[Ints, Ints, Ints, Floats]:
        """Each product as Y(pay) + Y(start) - Y(end) + Y_fx(fx_day) - Y(fx_day): (claim, currency, maturity, sign).

        This is exact for a coupon that is paid at the end of its period. Otherwise it drops the convexity of the
        delay, as today's values do by market convention.
        """
        floats, converts = self.start != self.end, self.fx_currency != NONE
        delayed = ~floats | (self.pay != self.end)
        parts = [
            (delayed, self.currency, self.pay, 1.0),
            (floats, self.currency, self.start, 1.0),
            (floats & delayed, self.currency, self.end, -1.0),
            (converts, self.fx_currency, self.fx_day, 1.0),
            (converts, self.currency, self.fx_day, -1.0),
        ]
        return (
            np.concatenate([np.flatnonzero(rows) for rows, _, _, _ in parts]),
            np.concatenate([currency[rows] for rows, currency, _, _ in parts]),
            np.concatenate([maturity[rows] for rows, _, maturity, _ in parts]),
            np.concatenate([np.full(rows.sum(), sign) for rows, _, _, sign in parts]),
        )


def split_into_claims(flows: CashFlows, market: Market) -> tuple[Claims, Ints, Floats]:
    """Each flow's known part and, if it has one, its floating part, with their trades and values today."""
    table = flows.table
    value, floating = flows.present_values(market)
    coupons = np.flatnonzero(table["rate"] != NONE)
    compounds = np.array([rate.compounds for rate in flows.rates], bool)[table["rate"][coupons]]
    start, end, fixing = (table[name][coupons] for name in ("start", "end", "fixing"))
    no_rate = np.zeros(len(table), np.int32)

    def twice(name: str) -> Ints:
        return np.append(table[name], table[name][coupons])

    claims = Claims(
        twice("currency"),
        twice("pay"),
        np.append(no_rate, start),
        np.append(no_rate, end),
        np.append(no_rate, np.where(compounds, start, fixing)),
        np.append(no_rate, np.where(compounds, end, fixing)),
        twice("fx_currency"),
        twice("fx_day"),
    )
    return claims, twice("trade"), np.append(value - floating, floating[coupons])
