"""Funding spreads, and what the adjustments that a job asks for need of its input."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from engine.market.curves import Curve
from engine.measures.adjustments import COLVA, DVA, FBA, FCA, MVA
from engine.numerics.arrays import DAYS_PER_YEAR
from grid.conventions.days import day_of, to_day
from grid.faults import some
from grid.inputs.job_file import JobFile
from grid.inputs.netting_sets import NettingSet
from grid.inputs.quotes import Quotes
from grid.inputs.settings import Settings

_FUNDED = (FCA, FBA, MVA)


class Funding(NamedTuple):
    """Each is exp(-spread t), over the base currency's discount curve."""

    borrowing: Curve
    lending: Curve


def funders(settings: Settings, sets: Sequence[NettingSet]) -> list[str]:
    """Whose spreads the adjustments need."""
    if not {*_FUNDED} & {*settings.measures}:
        return []
    return sorted({name for each in sets if each.counterparty and (name := settings.parties(each.counterparty)[1])})


def check_measures(settings: Settings, job_file: JobFile, sets: Sequence[NettingSet], quotes: Quotes) -> None:
    xva, measures, warn = settings.xva, settings.measures, job_file.findings.warn
    own = [name for name in measures if name in (DVA, *_FUNDED)]
    if settings.own_name is None and not job_file.spoils("own_name"):
        fix = "set own_name above the first [section], to the name of the bank's quotes"
        if own:
            job_file.fault(("xva", "measures"), f"asks for {some(own)}, but there is no own_name", fix)
        for key in [*["first_to_default"] * xva.first_to_default, *["view"] * xva.is_mirrored]:
            job_file.fault(("xva", key), "needs the bank's own credit, but there is no own_name", fix)
    asked = some(name for name in measures if name in _FUNDED)
    if missing := [
        n for n in funders(settings, sets) if not quotes.named(n, "funding_spread") and n not in quotes.damaged
    ]:
        cause = f"asks for {asked}, but there are no funding_spread quotes of {some(map(repr, missing))}"
        job_file.fault(("xva", "measures"), cause, f"add them to {quotes.file}, each with a tenor")
    agreements = [each.agreement for each in sets if each.agreement]
    earns = any(each.spread or each.index for each in agreements)
    if COLVA in measures and not earns:
        warn("ColVA is 0, because no netting set has a collateral_spread or a collateral_index.")
    if earns and COLVA not in measures:
        warn('collateral_spread and collateral_index have no effect unless xva.measures has "colva".')
    if MVA in measures and not any(any(each.initial[1]) for each in agreements):
        warn("MVA is 0, because no netting set posts initial margin.")
    if settings.capital_terms is None and any(each.risk_weight is not None for each in sets):
        warn('risk_weight has no effect without a [capital] section, or "kva" in xva.measures.')


def build_funding(quotes: Quotes, names: Sequence[str], settings: Settings) -> dict[str, Funding]:
    """A name without lending spreads lends at those at which it borrows."""
    found, as_of = {}, to_day(settings.as_of)
    for name in names:
        if borrowing := _curve(quotes, name, "funding_spread", as_of):
            found[name] = Funding(borrowing, _curve(quotes, name, "lending_spread", as_of) or borrowing)
    return found


def _curve(quotes: Quotes, name: str, kind: str, as_of: int) -> Curve | None:
    if not (dated := quotes.one_for_each_day((day_of(q.tenor, as_of) - as_of, q) for q in quotes.named(name, kind))):
        return None
    days = np.array([day for day, _ in dated])
    return Curve(days, -np.array([quote.value for _, quote in dated]) * days / DAYS_PER_YEAR)
