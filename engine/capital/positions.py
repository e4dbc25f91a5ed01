"""Trades as SA-CCR sees them: notionals, days and option terms, as arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from engine.market.curves import Curve
from engine.numerics.arrays import Floats, Ints, ragged_range, sum_by

RATES_FACTOR, BASIS_FACTOR, FX_FACTOR = 0.005, 0.0025, 0.04
ASSET_CLASSES = ("rates", "fx", "equity", "commodity")
RATES, FX, EQUITY, COMMODITY = range(len(ASSET_CLASSES))
SPREAD = 0.05  # a digital is a spread between strikes this far either side of its own


class Entity(NamedTuple):
    """The supervisory parameters of a name within its asset class."""

    asset_class: int
    factor: float
    volatility: float
    correlation: float


SINGLE_NAME, EQUITY_INDEX = Entity(EQUITY, 0.32, 1.2, 0.5), Entity(EQUITY, 0.2, 0.75, 0.8)
ELECTRICITY, OTHER_COMMODITY = Entity(COMMODITY, 0.4, 1.5, 0.4), Entity(COMMODITY, 0.18, 0.7, 0.4)
SECTORS = ("energy", "metals", "agricultural", "other")  # of commodities, between which nothing offsets

POSITION = np.dtype(
    [
        ("notional", "f8"),  # not negative, before any step, in base currency at today's spot
        ("sign", "f8"),  # 1 if long the hedging set's risk factor or, for an option, if bought; else -1
        ("side", "f8"),  # 1 for a call on the risk factor, -1 for a put, 0 if it is no option
        ("moneyness", "f8"),  # ln(P / K)
        ("payout", "f8"),  # of a digital, in the units of `notional`; else 0
        ("factor", "f8"),  # supervisory
        ("volatility", "f8"),  # as the next, of an `Entity`; else 0
        ("correlation", "f8"),
        ("currency", "i8"),  # or the asset, that the notional was converted from
        ("trade", "i4"),
        ("hedging_set", "i4"),  # place in SupervisoryPositions.hedging_sets; of an equity or commodity, its entity
        ("start", "i4"),  # S
        ("end", "i4"),  # E
        ("maturity", "i4"),  # M
        ("expiry", "i4"),  # T
        ("last", "i4"),  # the position is gone from this day on
        ("asset_class", "i1"),
        ("sector", "i1"),  # of a commodity; else 0
        ("delivers", "?"),  # an option that lives on as its underlying
    ]
)
STEP = np.dtype([("position", "i4"), ("day", "i4"), ("change", "f8")])  # as a fraction of `notional`


def new_positions(**columns: Any) -> NDArray[Any]:
    """Positions with the given columns, of which `trade` sets the length; the others are 0."""
    table = np.zeros(len(columns["trade"]), POSITION)
    for name, values in columns.items():
        table[name] = values
    return table


@dataclass(frozen=True)
class SupervisoryPositions:
    table: NDArray[Any]  # (n,) of POSITION, in order of trade
    hedging_sets: Sequence[str]
    steps: NDArray[Any] = field(default_factory=lambda: np.zeros(0, STEP))  # in order of position
    # By currency code: its forward price in base currency over its spot. One that is left out stays at its spot.
    forwards: Mapping[int, Curve] = field(default_factory=dict)

    def of_trades(self, trades: Ints) -> "SupervisoryPositions":
        """The positions of `trades`, which are renumbered by their place."""
        rows, place = _rows_labelled(self.table["trade"], trades)
        chosen = self.of_rows(rows)
        chosen.table["trade"] = place
        return chosen

    def of_rows(self, rows: Ints) -> "SupervisoryPositions":
        own, place = _rows_labelled(self.steps["position"], rows)
        steps = self.steps[own]
        steps["position"] = place
        return replace(self, table=self.table[rows], steps=steps)

    def ending_by(self, last_days: Ints) -> "SupervisoryPositions":
        """With each trade broken on its entry of (trades,) `last_days`. E and T stay: they describe the underlying."""
        table = self.table.copy()
        day = last_days[table["trade"]]
        cut = day < table["last"]
        table["maturity"][cut] = table["last"][cut] = day[cut]
        return replace(self, table=table)

    def notionals(self, day: int) -> Floats:
        """(n,) notionals averaged over the life left on `day`, and converted at today's forward rates for that day.

        mean = notional (1 + sum_k change_k clip((E - day_k) / (E - max(S, day)), 0, 1))
        """
        table, stepping = self.table, self.steps["position"]
        end = table["end"][stepping]
        life = np.maximum(end - np.maximum(table["start"][stepping], day), 1)
        applied = 1.0 - np.clip((self.steps["day"] - (end - life)) / life, 0.0, 1.0)
        mean = 1.0 + sum_by(stepping, self.steps["change"] * applied, len(table))
        return table["notional"] * np.maximum(mean, 0.0) * self.fx_growth(day)

    def fx_growth(self, day: int) -> Floats:
        """(n,) forward over spot price of each position's currency."""
        codes = np.array([-1, *sorted(self.forwards)])
        growth = np.array([1.0, *(self.forwards[code](np.array([day]))[0] for code in codes[1:].tolist())])
        place = np.searchsorted(codes, self.table["currency"], side="right") - 1
        return np.where(codes[place] == self.table["currency"], growth[place], 1.0)


def _rows_labelled(sorted_labels: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """The rows that have each of the `wanted` labels in turn, and for each row its label's place in `wanted`."""
    first, beyond = np.searchsorted(sorted_labels, [wanted, wanted + 1])
    place, within = ragged_range(beyond - first)
    return first[place] + within, place
