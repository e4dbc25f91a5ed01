"""ORE's hazard rates, CDS spreads and recovery rates. It may quote a name in several currencies and seniorities."""

from grid.ore import words
from grid.ore.ledger import Unsupported
from grid.ore.selection import Address, Entry, Selection

_SENIOR = ("SR", "SNRFOR")


def take_credit(selection: Selection, name: str, base: str) -> None:
    """INSTRUMENT/MEASURE/NAME/SENIORITY/CCY/[CLAUSE/]TERM, and for a recovery the same without the term."""
    curves: dict[tuple[str, ...], list[Entry]] = {}
    for instrument in ("HAZARD_RATE", "CDS"):
        for entry in selection.of(instrument, name):
            curves.setdefault((instrument, entry.measure, *entry.terms[: _term_place(entry)]), []).append(entry)
    if not curves:
        _take_recovery(selection, name, ())
        return

    def rank(curve: tuple[str, ...]) -> tuple[bool, ...]:
        return curve[1] == "PRICE", not set(curve[2:3]).intersection(_SENIOR), base not in curve[3:4]

    chosen = min(curves, key=rank)
    stem = "/".join((*chosen[:2], name, *chosen[2:]))
    for entry in curves.pop(chosen):
        with selection.reading(entry):
            if (place := _term_place(entry)) == len(entry.terms) or entry.measure not in ("RATE", "CREDIT_SPREAD"):
                raise Unsupported("only hazard rates and par CDS spreads with a term are supported")
            if entry.terms[place + 1 :]:
                raise Unsupported("a spread that is converted from an upfront price is not a par spread")
            kind = "cds_spread" if chosen[0] == "CDS" else "hazard_rate"
            selection.take(entry, Address(kind, name, tenor=words.period_or_day(entry.terms[place])))
    if curves:
        selection.unused((entry for others in curves.values() for entry in others), f"{stem} is used")
        selection.ledger.note(f"{name} has several credit curves, of which {stem} is taken.")
    _take_recovery(selection, name, chosen[2:])


def _term_place(entry: Entry) -> int:
    given = entry.terms
    return next((place for place, term in enumerate(given) if place >= 2 and term[:1].isdigit()), len(given))


def _take_recovery(selection: Selection, name: str, curve: tuple[str, ...]) -> None:
    """That of the curve's seniority, and if possible of its currency and clause."""
    entries = [each for each in selection.of("RECOVERY_RATE", name) if each.measure == "RATE"]
    fitting = [each for each in entries if not curve or each.terms[:1] in ([], [*curve[:1]])]
    if fitting:
        best = max(fitting, key=lambda each: sum(a == b for a, b in zip(each.terms, curve, strict=False)))
        selection.take(best, Address("recovery", name))
        selection.unused(entries, f"{best.key} is used")
