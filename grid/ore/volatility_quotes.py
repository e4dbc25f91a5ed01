"""ORE's swaption, cap and FX volatilities."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress

from grid.conventions.days import Period
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.ore import indices, words
from grid.ore.fx_quotes import by_pair
from grid.ore.ledger import Unsupported
from grid.ore.rate_quotes import RateQuotes, terms
from grid.ore.selection import Address, Entry, Selection

_MEASURES = {"RATE_NVOL": "normal", "RATE_SLNVOL": "black", "RATE_LNVOL": "black"}  # in order of preference


def _best_measure(selection: Selection, entries: list[Entry]) -> list[Entry]:
    best = next((measure for measure in _MEASURES if any(each.measure == measure for each in entries)), None)
    selection.unused(
        (each for each in entries if each.measure in _MEASURES.keys() - {best}), f"the {best} quotes are used"
    )
    return [each for each in entries if each.measure == best]


def _split_name(entry: Entry) -> tuple[str | None, list[str]]:
    """The name of an index, which a key may have after its currency, and the other terms."""
    given = entry.terms
    return (given[0], given[1:]) if given and given[0][:1].isalpha() else (None, given)


def _offset(spread: float) -> str:
    if abs(spread) >= 1.0:
        raise Unsupported("its strike is 100% or more from the money")
    return f"ATM{spread * 1e4:+.4f}".rstrip("0").rstrip(".") + "bp" if round(spread, 8) else "ATM"


def _shift(selection: Selection, entry: Entry, shifts: Mapping[Period, Entry], tenor: Period) -> float | None:
    if entry.measure != "RATE_SLNVOL":
        return None
    if tenor not in shifts:
        raise Unsupported("no SHIFT quote gives its shift")
    selection.used([shifts[tenor]])
    return shifts[tenor].value


def _shifts(entries: list[Entry]) -> dict[Period, Entry]:
    found = {}
    for entry in entries:
        if entry.measure == "SHIFT" and entry.terms:
            with suppress(Refusal):
                found[words.period(entry.terms[-1])] = entry
    return found


def take_swaptions(rates: RateQuotes, currency: str) -> None:
    """SWAPTION/MEASURE/CCY/[NAME/]EXPIRY/TERM/ATM, or with Smile/OFFSET for ATM."""
    selection, entries = rates.selection, rates.selection.of("SWAPTION", currency)
    shifts, usual, by_name = _shifts(entries), indices.usual_index(currency), dict[str | None, list[Entry]]()
    for entry in entries:
        by_name.setdefault(_split_name(entry)[0], []).append(entry)
    for name, named in by_name.items():
        index = (
            rates.index_of(currency, name, usual.tenor if usual else Period(days=1))
            if name
            else _swaption_index(rates, currency)
        )
        if index is None or (name and index not in rates.used and None in by_name):
            continue
        rates.add_index(index)
        for entry in _best_measure(selection, named):
            with selection.reading(entry):
                given = _split_name(entry)[1]
                if not (given[2:] == ["ATM"] or (len(given) == 4 and given[2] == "Smile")):
                    raise Unsupported("its key is not of a known form")
                expiry, tenor = words.period(given[0]), words.period(given[1])
                strike = "ATM" if given[2] == "ATM" else _offset(words.number(given[3]))
                address = Address(f"swaption_{_MEASURES[entry.measure]}_vol", index.name, expiry, tenor, strike)
                selection.take(entry, address, shift=_shift(selection, entry, shifts, tenor))
                selection.ledger.note(
                    f"SWAPTION/{entry.measure}/{currency}{f'/{name}' if name else ''} "
                    f"is taken for swaptions on {index.name}."
                )


def _swaption_index(rates: RateQuotes, currency: str) -> Index | None:
    """For keys that name none: the market's usual term index if it has a curve, or else one that has."""
    if (usual := indices.usual_index(currency)) and rates.is_quoted(usual):
        return usual
    known = sorted(
        (each for each in rates.selection.indices.values() if each.currency == currency),
        key=lambda each: (each not in rates.used, each.compounds),
    )
    return next(iter(known), usual)


def take_caps(selection: Selection, index: Index) -> None:
    """CAPFLOOR/MEASURE/CCY/[NAME/]TERM/TENOR/IS_ATM/IS_RELATIVE/STRIKE."""
    entries, tenors = selection.of("CAPFLOOR", index.currency), {words.written(index.tenor), f"{index.tenor.months}M"}
    shifts, own = _shifts(entries), []
    for entry in entries:
        name, given = _split_name(entry)
        if len(given) == 5 and given[1] in tenors and (name is None or indices.find_index(name) == index):
            own.append(entry)
    for entry in _best_measure(selection, own):
        with selection.reading(entry):
            term, _, is_atm, is_relative, level = _split_name(entry)[1]
            strike = str(words.number(level))
            if words.flag(is_atm) or words.flag(is_relative):
                strike = "ATM" if words.flag(is_atm) else _offset(words.number(level))
            address = Address(
                f"cap_{_MEASURES[entry.measure]}_vol", index.name, tenor=words.period(term), strike=strike
            )
            selection.take(entry, address, shift=_shift(selection, entry, shifts, index.tenor))
            selection.ledger.note("CAPFLOOR quotes are taken for volatilities of whole caps, not of optionlets.")


def take_fx_options(selection: Selection, currencies: Collection[str]) -> None:
    """FX_OPTION/RATE_LNVOL/CCY/CCY/EXPIRY/STRIKE."""
    quoted = by_pair(selection, "FX_OPTION")
    for pair, entries in quoted.items():
        if not set(pair) <= set(currencies):
            continue
        if (len(entries), pair) < (len(quoted.get(pair[::-1], [])), pair[::-1]):
            selection.unused(entries, "the pair's other direction is used")
            continue
        smile = [each for each in entries if each.terms[-1] != "ATM"]
        if _is_absurd(entries):
            selection.unsupported(
                smile, "the pair has butterflies of over a third of the ATM volatility, as no market does"
            )
            entries = [each for each in entries if each.terms[-1] == "ATM"]
        elif smile:
            selection.ledger.note(f"The deltas of {''.join(pair)} are taken under our default [fx_quoting].")
        for entry in entries:
            with selection.reading(entry):
                _, expiry, strike = terms(entry, 3)
                if entry.measure != "RATE_LNVOL":
                    raise Unsupported("only lognormal FX volatilities are supported")
                if not re.fullmatch(r"ATM|([1-4]\d|[1-9])(C|P|RR|BF)", strike, re.ASCII):
                    strike = str(words.positive(strike))
                selection.take(entry, Address("fx_vol", "".join(pair), words.period_or_day(expiry), strike=strike))


def _is_absurd(entries: list[Entry]) -> bool:
    at_the_money = {each.terms[-2]: each.value for each in entries if each.terms[1:][-1:] == ["ATM"]}
    return any(
        each.value > at_the_money.get(each.terms[-2], float("inf")) / 3.0
        for each in entries
        if len(each.terms) > 1 and each.terms[-1].endswith("BF")
    )
