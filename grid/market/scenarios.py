"""Stress scenarios as shifted quotes."""

from dataclasses import replace
from itertools import count

from grid.faults import Refusal, some, suggest
from grid.inputs import cells
from grid.inputs.job_file import JobFile
from grid.inputs.quotes import KINDS, PRICE_VOLATILITY_KINDS, Quote, Quotes, out_of_range, plain_strike
from grid.inputs.settings import Scenario, Shift


def shifted_quotes(base: Quotes, name: str, scenario: Scenario, job_file: JobFile) -> Quotes:
    """`base` with the shifts applied in turn. A shift that moves nothing is a fault."""
    quotes = list(base.quotes)
    left_out = {key[3] for key in job_file.faulty if key[:3] == ("scenario", name, "shifts") and len(key) > 3}
    for number, shift in zip((n for n in count() if n not in left_out), scenario.shifts, strict=False):
        try:
            moved = {i: new for i, quote in enumerate(quotes) if (new := _shifted(quote, shift)) is not None}
            if not moved and not _may_be_damaged(shift, base):
                raise Refusal("moves no quote", _likely_fix(base, shift))
            for i, quote in moved.items():
                if not _is_cancelled(quote) and (refusal := out_of_range(quote)):
                    raise Refusal(f"goes too far: {refusal.cause}", "make the shift smaller")
                quotes[i] = quote
        except Refusal as refusal:
            job_file.fault(("scenario", name, "shifts", number), refusal.cause, refusal.fix)
    return replace(base, quotes=quotes, scenario=name)


def _is_cancelled(quote: Quote) -> bool:
    return quote.kind == "dividend" and quote.value == 0.0


def _may_be_damaged(shift: Shift, quotes: Quotes) -> bool:
    """Whether the quotes that the shift is meant for may be in rows with a fault."""
    if shift.name is None:
        return shift.kind in quotes.damaged_kinds
    return not quotes.damaged.isdisjoint((shift.name, shift.name[3:] + shift.name[:3]))


def _shifted(quote: Quote, shift: Shift) -> Quote | None:
    if quote.kind != shift.kind:
        return None
    inverse = quote.kind in ("fx_spot", "fx_vol") and shift.name == quote.name[3:] + quote.name[:3]
    wanted = ((shift.expiry, quote.expiry), (shift.tenor, quote.tenor))
    if (
        (shift.name not in (None, quote.name) and not inverse)
        or (shift.strike is not None and not _is_at(quote, shift.strike))
        or any(text is not None and cells.any_tenor(text) != when for text, when in wanted)
    ):
        return None
    if quote.kind in PRICE_VOLATILITY_KINDS and not _moves_volatility(quote, shift, inverse):
        return None
    inverts = inverse and quote.kind == "fx_spot"
    value = (1.0 / quote.value if inverts else quote.value) * (1.0 if shift.multiply is None else shift.multiply)
    value += shift.add or 0.0
    return quote._replace(value=1.0 / value if inverts and value else value)


def _is_at(quote: Quote, strike: str) -> bool:
    """By value, since a workbook has 1.1 for 1.10."""
    try:
        return quote.strike is not None and KINDS[quote.kind].columns["strike"](plain_strike(strike)) == quote.strike
    except (Refusal, IndexError):
        return False


def _moves_volatility(quote: Quote, shift: Shift, inverse: bool) -> bool:
    """Adding to a whole smile leaves its differences alone. The inverse pair's calls, puts and strikes are others."""
    if shift.strike is None:
        return shift.add is None or quote.strike.style not in ("RR", "BF")
    return not inverse or quote.strike.style in ("ATM", "BF")


def _likely_fix(quotes: Quotes, shift: Shift) -> str:
    if shift.kind not in KINDS:
        return suggest(shift.kind, KINDS)
    kinds = sorted({quote.kind for quote in quotes.quotes if quote.name == shift.name})
    if shift.kind in kinds:
        return "check its expiry, tenor and strike"
    if shift.kind == "fx_vol" and shift.name and quotes.named(pair := shift.name[3:] + shift.name[:3], "fx_vol"):
        return f"name the pair {pair}, as its quotes do, and check the expiry and strike"
    if kinds:
        return f"{shift.name} is quoted as {some(kinds)}"
    names = {quote.name for quote in quotes.of_kind(shift.kind)}
    return suggest(shift.name or "", names) if names else f"the market has no {shift.kind} quotes"
