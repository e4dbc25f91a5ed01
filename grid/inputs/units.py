"""Values that could be right, and are likelier to be in the wrong unit."""

import math
from collections.abc import Mapping
from typing import Any

from grid.conventions.indices import BUILT_IN
from grid.faults import Findings, some

_LOW_RATE_CURRENCIES = {index.currency for index in BUILT_IN.values()}
_RATES = ("zero", "deposit", "futures", "swap")
_USUAL = {
    "fx_vol": (-0.25, 0.8),  # a risk reversal may be negative
    "equity_vol": (-0.25, 1.5),
    "commodity_vol": (0.02, 2.0),
    "dividend_yield": (-0.05, 0.2),
    "swaption_normal_vol": (0.0002, 0.04),
    "cap_normal_vol": (0.0002, 0.04),
    "cms_spread_normal_vol": (0.0002, 0.02),
    "swaption_black_vol": (0.02, 3.0),
    "cap_black_vol": (0.02, 3.0),
    "hazard_rate": (0.0, 0.75),
    "cds_spread": (0.0, 0.45),
    "cross_currency_basis": (-0.03, 0.03),
    "funding_spread": (-0.02, 0.1),
    "lending_spread": (-0.02, 0.1),
}
_LOWEST_AT_THE_MONEY = 0.002  # of FX and equity volatilities
_WIDEST_SPREAD = 0.05
_TRADE_RATES = ("rate", "spread", "strike", "cap", "floor", "rate2", "spread2")


def is_doubtful_rate(value: float, currency: str) -> bool:
    return not -0.05 <= value <= (0.15 if currency in _LOW_RATE_CURRENCIES else 0.6)


def is_doubtful_forward(pair: str, over_spot: float, days: int) -> bool:
    """By the gap between the two currencies' rates that it implies. A turn of the year can widen that for days."""
    gap = abs(math.log(max(over_spot, 1e-9))) * 365 / max(days, 30)
    return all(is_doubtful_rate(gap, currency) for currency in (pair[:3], pair[3:]))


def is_doubtful_quote(kind: str, value: float, currency: str, is_at_the_money: bool) -> bool:
    low, high = _USUAL.get(kind, (value, value))
    low = _LOWEST_AT_THE_MONEY if kind in ("fx_vol", "equity_vol") and is_at_the_money else low
    return is_doubtful_rate(value, currency) if kind in _RATES else not low <= value <= high


class DoubtfulUnits:
    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, name: str, value: float, spot: float | None = None) -> None:
        self._found.append(f"{name} ({value:g} is {100 * value / (spot or 1.0):g}%{' of the spot' if spot else ''})")

    def check_trade(self, trade_id: str, terms: Mapping[str, Any]) -> None:
        if "index" in terms:
            for column in _TRADE_RATES["gearing" in terms :]:  # beside a gearing, the rate can be of any size
                if (value := terms.get(column)) and abs(value) > _WIDEST_SPREAD:
                    index = terms["index2" if column.endswith("2") else "index"]
                    if column.startswith("spread") or is_doubtful_rate(value, index.currency):
                        self.add(f"the {column} of {trade_id}", value)

    def warn(self, file: str, findings: Findings) -> None:
        if self._found:
            findings.warn(f"{file}: check the unit of {some(sorted(self._found))}.")
