"""What ORE's conventions.xml says about the quotes that we take."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

from grid.conventions.calendars import calendar
from grid.conventions.days import Period
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.ore import words
from grid.ore.indices import find_index
from grid.ore.ledger import Unsupported
from grid.ore.nodes import Node

_frequency = words.among({"Annual": Period(12), "Semiannual": Period(6), "Quarterly": Period(3), "Monthly": Period(1)})
# A basis swap's two indices, and the flag without which the spread is on the first.
_BASIS_LEGS = (
    ("TenorBasisSwap", "PayIndex", "ReceiveIndex", "SpreadOnRec"),
    ("TenorBasisSwap", "LongIndex", "ShortIndex", "SpreadOnShort"),
    ("TenorBasisTwoSwap", "LongIndex", "ShortIndex", "LongMinusShort"),
    ("CrossCurrencyBasis", "FlatIndex", "SpreadIndex", ""),
)


class FxConvention(NamedTuple):
    spot_days: int
    calendar: str
    points_factor: float | None = None  # None if it is not given
    from_spot: bool = True
    roll: str = "following"

    def spot_day(self, as_of: int) -> int:
        holidays = calendar(self.calendar)
        return int(holidays.later(holidays.later(as_of, 0), self.spot_days)) if self.spot_days else as_of


@dataclass
class Conventions:
    fx: dict[tuple[str, str], FxConvention] = field(default_factory=dict)
    fx_indices: dict[str, FxConvention] = field(default_factory=dict)
    fixed_legs: dict[str, set[tuple[Period, str] | None]] = field(default_factory=lambda: defaultdict(set))
    compounds_zero_rates: bool = False
    own_indices: set[str] = field(default_factory=set)  # that the file defines, over ORE's own definition
    basis_swaps: set[tuple[Index, Index]] = field(default_factory=set)  # the flat leg, and that with the spread

    def read(self, entries: Iterable[Node]) -> None:
        """A convention that cannot be read is an obstacle only for the quotes that need it."""
        for node in entries:
            try:
                self._add(node)
            except Unsupported:
                continue

    def _add(self, node: Node) -> None:
        if node.tag == "FX":
            pair = node.need("SourceCurrency", str), node.need("TargetCurrency", str)
            given = FxConvention(
                node.need("SpotDays", words.business_days),
                node.get("AdvanceCalendar", lambda text: _known_calendars(text.split(",")), "none"),
                node.need("PointsFactor", words.positive),
                node.get("SpotRelative", words.flag, True),
                node.get("Convention", words.roll, "following"),
            )
            if (name := node.need("Id", str)).startswith("FX-"):
                self.fx_indices[name] = given
                self.fx.setdefault(pair, given)
            else:
                self.fx[pair] = given
        elif node.tag in ("Swap", "OIS") and (index := find_index(node.need("Index", str))):
            legs = self.fixed_legs[index.name]
            legs.add(None)  # so that one that cannot be read still counts as given
            node.blank("FloatFrequency")
            day_count = node.need("FixedDayCounter", words.day_count).replace("30U/", "30/")
            legs.add((node.get("FixedFrequency", _frequency, Period(12)), day_count))
        elif node.tag == "Zero":
            self.compounds_zero_rates |= node.get("Compounding", str, "Continuous") != "Continuous"
        elif node.tag in ("IborIndex", "OvernightIndex") and (index := find_index(node.need("Id", str))):
            self.own_indices.add(index.name)
        for tag, *sides, flag in _BASIS_LEGS:
            if node.tag == tag and all(map(node.child, sides)):
                first, second = (find_index(node.need(side, str)) for side in sides)
                if first and second:
                    self.basis_swaps.add((first, second) if node.get(flag, words.flag, True) else (second, first))

    def reverses(self, flat: Index, spread_on: Index) -> bool:
        """Whether the file has the spread on a key's flat leg. ORE goes by the file, and takes the key for a label."""
        return (spread_on, flat) in self.basis_swaps and (flat, spread_on) not in self.basis_swaps

    def of_pair(self, first: str, second: str) -> FxConvention:
        if given := self.fx.get((first, second)):
            return given
        if inverse := self.fx.get((second, first)):
            return inverse._replace(points_factor=None)
        return FxConvention(1 if {first, second} == {"USD", "CAD"} else 2, _known_calendars((first, second)))

    def of_fx_index(self, name: str) -> FxConvention:
        return self.fx_indices.get(name) or self.of_pair(*words.fx_index(name))

    def has_other_swaps(self, index: Index) -> bool:
        """Whether the file describes swaps on `index`, and none with our fixed leg."""
        given = self.fixed_legs.get(index.name)
        return given is not None and (index.fixed_frequency, index.fixed_day_count) not in given


def _known_calendars(names: Iterable[str]) -> str:
    """For spot days, where a holiday that we lack moves a quote by a day at most."""
    known = set()
    for name in names:
        try:
            known.add(words.calendar(name.strip()))
        except Refusal:
            known.add("weekends")
    return "+".join(sorted(known))
