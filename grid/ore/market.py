"""Chooses, among all of ORE's quotes, those that a book needs."""

from collections.abc import Collection, Iterable, Mapping

from grid.conventions.indices import Index
from grid.ore.credit_quotes import take_credit
from grid.ore.fx_quotes import FxQuotes
from grid.ore.rate_quotes import RateQuotes
from grid.ore.selection import Selection
from grid.ore.volatility_quotes import take_caps, take_fx_options, take_swaptions

FUNDING_KINDS = ("funding_spread", "lending_spread")


def take_market(
    rates: RateQuotes,
    currencies: Collection[str],
    floats_until: Mapping[Index, int],
    names: Iterable[str],
    own_name: str | None,
    file: str,
) -> dict[str, float]:
    """Returns each currency's price in base currency."""
    selection, base = rates.selection, rates.base
    fx = FxQuotes(rates, currencies)
    for currency in sorted(fx.currencies):
        rates.add_currency(currency)
    for index in sorted(rates.used):
        rates.add_index(index)
    for index, last_day in sorted(floats_until.items()):
        rates.check_reach(index, last_day, file)
        take_caps(selection, index)
    prices, modelled = fx.take(), sorted({base, *currencies})
    for currency in modelled:
        take_swaptions(rates, currency)
    take_fx_options(selection, modelled)
    for name in names:
        take_credit(selection, name, base)
    if own_name:
        _take_funding(rates, own_name)
    for currency in sorted(fx.currencies):
        _note_discounting(selection, currency)
        pillars = (*selection.of("ZERO", currency), *selection.of("DISCOUNT", currency))
        selection.unused(pillars, "its curve is not one that the job needs, unless --curve says so")
    if len(modelled) > 1:
        selection.ledger.note("All correlations are 0: ORE keeps them in simulation.xml. Add them to market.csv.")
    selection.close()
    return prices


def _take_funding(rates: RateQuotes, own_name: str) -> None:
    for entry in rates.selection.of("ZERO", rates.base):
        if (
            entry.measure == "YIELD_SPREAD"
            and entry.terms
            and (kind := rates.curve_names.get(entry.terms[0])) in FUNDING_KINDS
        ):
            with rates.selection.reading(entry):
                rates.take_zero(entry, kind, own_name)


def _note_discounting(selection: Selection, currency: str) -> None:
    overnight = [
        each.name
        for each in selection.indices.values()
        if each.currency == currency and each.compounds and selection.has_curve(each)
    ]
    if len(overnight) > 1 and not selection.tenors(currency, "zero", "discount"):
        selection.ledger.note(
            f"{currency} has curves of {' and '.join(overnight)}. The newer index discounts its swaps."
        )
