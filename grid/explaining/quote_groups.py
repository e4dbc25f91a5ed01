"""Which quotes move together, and which of them differ between two markets."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from grid.conventions.indices import Index
from grid.explaining import steps
from grid.explaining.state import Group
from grid.inputs.quotes import KINDS, RATE_KINDS, Quote

Groups = Mapping[Group, Sequence[Quote]]

KINDS_OF_STEP = {
    steps.RATES: (*RATE_KINDS, "futures_volatility"),
    steps.BASIS: ("fx_forward_points", "cross_currency_basis"),
    steps.FX_SPOTS: ("fx_spot",),
    steps.EQUITY_SPOTS: ("equity_spot",),
    steps.DIVIDENDS: ("dividend_yield", "dividend"),
    steps.COMMODITY_PRICES: ("commodity_futures",),
    steps.RATE_VOLATILITIES: (
        "swaption_normal_vol",
        "swaption_black_vol",
        "cap_normal_vol",
        "cap_black_vol",
        "cms_spread_normal_vol",
    ),
    steps.FX_VOLATILITIES: ("fx_vol",),
    steps.EQUITY_VOLATILITIES: ("equity_vol",),
    steps.COMMODITY_VOLATILITIES: ("commodity_vol",),
    steps.CREDIT: ("hazard_rate", "survival", "cds_spread", "recovery"),
    steps.CORRELATIONS: ("correlation",),
}
WITHOUT_EFFECT = ("funding_spread", "lending_spread")  # on value and CVA
_STEP_OF_KIND = {kind: step for step, kinds in KINDS_OF_STEP.items() for kind in kinds}


class Move(NamedTuple):
    """Of one quote. A side is None where the market lacks it."""

    group: Group
    old: Quote | None
    new: Quote | None

    @property
    def quote(self) -> Quote:
        either = self.old or self.new
        assert either
        return either

    @property
    def size(self) -> float | None:
        """None unless only the value has changed."""
        if self.old and self.new and (self.old.weight, self.old.shift) == (self.new.weight, self.new.shift):
            return self.new.value - self.old.value
        return None


def grouped(quotes: Iterable[Quote], indices: Mapping[str, Index]) -> Groups:
    """A group holds all the ways to quote one thing, so that a change from one way to another is one move."""
    groups = defaultdict(list)
    for quote in quotes:
        if quote.kind not in WITHOUT_EFFECT:
            step = _STEP_OF_KIND[quote.kind]
            groups[step, _subject(step, quote.name, indices)].append(quote._replace(row=0))
    return dict(groups)


def _subject(step: str, name: str, indices: Mapping[str, Index]) -> str:
    if step == steps.CREDIT or KINDS[KINDS_OF_STEP[step][0]].subject == "asset":
        return name
    if step == steps.CORRELATIONS:
        return ":".join(
            sorted(_either_way(part[:6]) + part[6:] if part[:6].isalpha() else part for part in name.split(":"))
        )
    return _either_way("".join(indices[part].currency if part in indices else part for part in name.split(":")))


def _either_way(pair: str) -> str:
    """Or a single currency."""
    return "".join(sorted((pair[:3], pair[3:])))


def shown_name(group: Group, old: Groups, new: Groups) -> str:
    """A pair in the direction in which it is quoted."""
    quote = (old.get(group) or new[group])[0]
    return quote.name if quote.kind.startswith("fx_") else group[1]


def moves(old: Groups, new: Groups) -> Iterator[Move]:
    for group in sorted(old.keys() | new.keys()):
        before, after = ({quote[:5]: quote for quote in side.get(group, ())} for side in (old, new))
        for key in before | after:
            if (move := Move(group, before.get(key), after.get(key))).size != 0.0:
                yield move


def outlasting(old: Groups, new: Groups) -> set[Group]:
    """The groups that only `old` quotes and that its trades or models may need. They go when those have gone."""
    pairs = [name for step, name in new if step == steps.FX_SPOTS]
    currencies = {currency for pair in pairs for currency in (pair[:3], pair[3:])}
    return {
        (step, name)
        for step, name in old.keys() - new.keys()
        if step not in (steps.BASIS, steps.FX_SPOTS) or not {name[:3], name[3:]} <= currencies
    }


def unexpired(groups: Groups, day: int) -> Groups:
    def is_live(quote: Quote) -> bool:
        return not any(isinstance(when, int) and when <= day for when in (quote.expiry, quote.tenor))

    return {group: own for group, quotes in groups.items() if (own := list(filter(is_live, quotes)))}
