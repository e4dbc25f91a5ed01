"""Whose quotes give each counterparty, and the bank itself, its credit."""

import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from engine.market.curves import Credit, Curve
from grid.faults import some, suggest
from grid.inputs.job_file import JobFile
from grid.inputs.netting_sets import NettingSet
from grid.inputs.quotes import Quotes
from grid.inputs.settings import Settings
from grid.market.credit import CURVE_KINDS, survival_curves

_ADD = "add hazard_rate or cds_spread quotes, and a recovery"
_MOST_SUGGESTIONS = 20  # each one searches all the quoted names


class CreditSource(NamedTuple):
    curve: str
    recovery: str


def credit_sources(
    sets: Sequence[NettingSet], sets_file: str, settings: Settings, job_file: JobFile, quotes: Quotes
) -> dict[str, CreditSource]:
    """By counterparty and `own_name`. A name without a curve takes its proxy's, and its recovery unless it has one."""
    findings, quoted = quotes.findings, {quote.name for quote in quotes.of_kind(*CURVE_KINDS)}
    explained = quoted | quotes.damaged
    for key, name in ((["own_name"], settings.own_name), (["credit", "proxy"], settings.credit.proxy)):
        if name is not None and name not in explained:
            job_file.fault(key, f"= {name!r} has no credit quotes", suggest(name, quoted, _ADD))
    first: dict[str, NettingSet] = {}
    proxies: dict[str, str] = {}
    for each in (each for each in sets if each.counterparty):
        first.setdefault(each.counterparty, each)
        if each.credit_proxy and each.credit_proxy not in explained:
            fix = suggest(each.credit_proxy, quoted if len(findings.faults) < _MOST_SUGGESTIONS else (), _ADD)
            findings.fault(sets_file, each.row, f"credit_proxy {each.credit_proxy!r} has no credit quotes", fix)
        if each.credit_proxy and proxies.setdefault(each.counterparty, each.credit_proxy) != each.credit_proxy:
            findings.fault(sets_file, each.row, f"{each.counterparty!r} has two credit proxies", "give it one")
    curves = {name: name if name in explained else proxies.get(name, settings.credit.proxy) for name in first}
    twins, spellings = {_letters(name): name for name in sorted(quoted)}, dict[str, str]()
    if split := [
        f"{other!a} and {name!a}" for name in first if (other := spellings.setdefault(_letters(name), name)) != name
    ]:
        findings.warn(f"{sets_file}: these are spelt alike, and count as two counterparties each: {some(split)}.")
    for name in [name for name in first if name not in explained and _letters(name) in twins]:
        # On a proxy, a difference that the eye cannot see would pass for a name without quotes.
        curves[name] = twin = twins[_letters(name)]
        cause = f"counterparty {name!a} is spelt {twin!a} in {quotes.file}"
        findings.fault(sets_file, first[name].row, cause, "spell it the same way in both")
    unquoted = [] if job_file.spoils("credit", "proxy") else [name for name, curve in curves.items() if curve is None]
    for count, name in enumerate(unquoted):
        fix = suggest(name, quoted if count < _MOST_SUGGESTIONS else (), f"{_ADD}, or name a credit_proxy")
        findings.fault(sets_file, first[name].row, f"counterparty {name!r} has no credit quotes", fix)
    if proxied := [f"{name} ({curve})" for name, curve in curves.items() if curve not in (name, None)]:
        findings.warn(f"Without credit quotes, and so on a proxy's curve: {some(proxied)}.")
    if settings.own_name:
        curves[settings.own_name] = settings.own_name
    sources = {}
    for name, curve in curves.items():
        if curve is not None and curve in quoted:
            if recoveries := quotes.named(name, "recovery") or quotes.named(curve, "recovery"):
                sources[name] = CreditSource(curve, recoveries[0].name)
            elif quotes.damaged.isdisjoint((name, curve)):
                quotes.fault(quotes.named(curve, *CURVE_KINDS)[0], f"{curve!r} has no recovery", "add a recovery quote")
    # A market may quote more names than a book has, but half a name's quotes points to a misspelling.
    if stray := sorted((quoted ^ {quote.name for quote in quotes.of_kind("recovery")}) - {*curves, *curves.values()}):
        quotes.warn(f"the credit quotes of {some(stray)} are incomplete and not used: check the spelling.")
    return sources


def _letters(name: str) -> str:
    """Without case, spaces, punctuation or the choice of Unicode form."""
    folded = unicodedata.normalize("NFKC", name).casefold()
    return "".join(each for each in folded if unicodedata.category(each)[0] not in "PZC")


def build_credit(
    quotes: Quotes, sources: Mapping[str, CreditSource], as_of: int, discount: Curve | None
) -> dict[str, Credit]:
    curves = survival_curves(quotes, {source.curve for source in sources.values()}, as_of, discount)
    return {
        name: Credit(curves[source.curve], quotes.named(source.recovery, "recovery")[0].value)
        for name, source in sources.items()
        if source.curve in curves
    }
