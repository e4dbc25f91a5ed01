"""Quotes of equities and commodities whose name seems to be misspelt."""

from grid.faults import closest, some
from grid.inputs.quotes import COMMODITY_KINDS, EQUITY_KINDS, Quotes
from grid.inputs.settings import Settings


def warn_of_stray_quotes(settings: Settings, quotes: Quotes) -> None:
    """A market may hold assets that the job does not define, so only names without a price of their own count.

    A lone futures price is no curve.
    """
    for defined, kinds, fewest in ((settings.equity, EQUITY_KINDS, 1), (settings.commodity, COMMODITY_KINDS, 2)):
        names = {quote.name for quote in quotes.of_kind(*kinds)} - defined.keys() - quotes.damaged
        if defined and (stray := sorted(name for name in names if len(quotes.named(name, kinds[0])) < fewest)):
            listed = [name + (f" (for {meant}?)" if (meant := closest(name, defined)) else "") for name in stray]
            quotes.warn(f"the quotes of {some(listed)} are not used: the job defines no such asset.")
