"""Values that could be right, and are likelier to be in the wrong unit."""

from collections.abc import Mapping
from typing import Any

from grid.conventions.indices import BUILT_IN
from grid.faults import Findings, some

_LOW_RATE_CURRENCIES = {index.currency for index in BUILT_IN.values()}
_RATES = ("zero", "deposit", "swap")
_USUAL = {
    "fx_vol": (-0.25, 0.8),  # a risk reversal may be negative
    "swaption_normal_vol": (0.0002, 0.04),
    "cap_normal_vol": (0.0002, 0.04),
    "swaption_black_vol": (0.02, 3.0),
    "cap_black_vol": (0.02, 3.0),
    "hazard_rate": (0.0, 0.75),
    "cds_spread": (0.0, 0.45),
}
_TRADE_RATES = ("rate", "spread", "strike", "cap", "floor", "rate2", "spread2")


def is_doubtful_rate(value: float, currency: str) -> bool:
    return not -0.05 <= value <= (0.15 if currency in _LOW_RATE_CURRENCIES else 0.6)


def is_doubtful_quote(kind: str, value: float, currency: str) -> bool:
    low, high = _USUAL.get(kind, (value, value))
    return is_doubtful_rate(value, currency) if kind in _RATES else not low <= value <= high


class DoubtfulUnits:
    def __init__(self) -> None:
        self._found: list[str] = []

    def add(self, name: str, value: float) -> None:
        self._found.append(f"{name} ({value:g} is {100 * value:g}%)")

    def check_trade(self, trade_id: str, terms: Mapping[str, Any]) -> None:
        if "index" in terms:
            for column in _TRADE_RATES:
                if (value := terms.get(column)) and abs(value) > 0.05:
                    index = terms["index2" if column.endswith("2") else "index"]
                    if is_doubtful_rate(value, index.currency):
                        self.add(f"the {column} of {trade_id}", value)

    def warn(self, file: str, findings: Findings) -> None:
        if self._found:
            findings.warn(f"{file}: check the unit of {some(sorted(self._found))}.")
