"""What a run's dates, models and random numbers take from its whole book, so that a part can be run on the same."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from grid.trades.book import Book, Need


@dataclass(frozen=True)
class Frame:
    """Days are counted from as_of."""

    last_payment: int = 0
    value_days: list[int] = field(default_factory=list)
    currencies: Mapping[str, list[int]] = field(default_factory=dict)  # how many trades need each, and until when
    indices: Mapping[str, list[int]] = field(default_factory=dict)
    commodities: Mapping[str, list[int]] = field(default_factory=dict)

    @staticmethod
    def of(book: Book, last_payment: int, value_days: list[int]) -> "Frame":
        by_kind = (
            {name: [need.trades, need.last_day] for name, need in needs.items()}
            for needs in (book.currencies, book.indices, book.commodities)
        )
        return Frame(last_payment, value_days, *by_kind)

    def stored(self) -> dict[str, Any]:
        return dict(vars(self))

    def around(self, book: Book) -> Book:
        by_kind = (
            [(name, Need(0, trades, day, ("run.json", None, "the stored run"))) for name, (trades, day) in own.items()]
            for own in (self.currencies, self.indices, self.commodities)
        )
        return book.needing(*by_kind)
