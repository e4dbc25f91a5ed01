"""A what-if runs netting sets as they were beside those that it changes, so that the paths are drawn once."""

from collections.abc import Mapping
from dataclasses import replace

from grid.conventions.days import to_day
from grid.faults import Findings
from grid.inputs.netting_sets import NettingSet, read_netting_sets
from grid.inputs.settings import Settings
from grid.inputs.source import Source
from grid.inputs.trades import Trade, read_trades

MARK = "\0"  # ends the names of the earlier copies; no input can hold it


def with_earlier(
    sets: list[NettingSet], trades: list[Trade], sources: Mapping[str, Source], settings: Settings
) -> tuple[list[NettingSet], list[Trade]]:
    """`sources` hold rows that have been run before, and so have no fault."""
    indices, mirrored, findings = settings.indices(), settings.xva.is_mirrored, Findings()
    old_sets = read_netting_sets(sources["netting_sets"], indices, findings, mirrored=mirrored) or []
    old_trades = read_trades(
        sources["trades"],
        indices,
        None,
        to_day(settings.as_of),
        findings,
        as_of_is_known=True,
        mirrored=mirrored,
        equities=settings.equities(),
        commodities=settings.commodity,
    )
    if findings.faults or not old_trades:
        raise findings.error()
    sets = [*sets, *(replace(each, name=each.name + MARK, is_earlier=True) for each in old_sets)]
    copies = [each._replace(trade_id=each.trade_id + MARK, netting_set=each.netting_set + MARK) for each in old_trades]
    return sorted(sets, key=lambda each: (each.owner, each.name)), trades + copies
