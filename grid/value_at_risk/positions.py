"""A stored run's sensitivities as the loss of each netting set for a unit move of each quote."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from engine.measures.adjustments import ADJUSTMENTS, BENEFITS
from grid.conventions.days import to_day
from grid.faults import Fault, Findings, InputError, some, suggest
from grid.inputs.quotes import KINDS, SPOT_KINDS, Quote, read_quotes
from grid.inputs.settings import Settings
from grid.inputs.spelling import spelt
from grid.results.result import Result
from grid.results.store import open_tables
from grid.what_ifs.stored_run import StoredRun

_LOSS_SIGNS = {name: -1.0 if name in ("npv", *BENEFITS) else 1.0 for name in ("npv", *ADJUSTMENTS)}
_KEY = ["kind", "name", "expiry", "tenor", "strike"]
_AGAIN = "run the job again, and name the folder that the run wrote"


@dataclass(frozen=True)
class Positions:
    result: Result
    settings: Settings
    sets: pd.DataFrame  # netting_set, counterparty
    measures: list[str]
    quotes: list[Quote]  # those that move, and that some figure depends on
    rows: pd.DataFrame  # netting_set, counterparty, measure; a place in `quotes`; the loss's delta and gamma
    gammas: list[str]  # the pairs that have them
    held: list[Quote]
    uncovered: list[str]  # kinds that the job quotes, without sensitivities

    @property
    def kinds(self) -> list[str]:
        return sorted({quote.kind for quote in self.quotes})


def open_positions(folder: Path, hold: Sequence[str], findings: Findings) -> Positions:
    """Raises `InputError`."""
    result = open_tables(folder, ("xva", "sensitivities", "gammas"))
    if "sensitivities" not in result.tables:
        fix = "run the job with a [sensitivities] section, and name the folder that the run wrote"
        raise InputError([Fault(str(folder), None, "it holds no sensitivities", fix)])
    settings, market = _stored_market(folder)
    rows = _with_gammas(result.tables["sensitivities"], result.tables.get("gammas"))
    measures = [name for name in _LOSS_SIGNS if (rows["measure"] == name).any()]
    rows = rows[rows["measure"].isin(measures) & ((rows["delta"] != 0.0) | (rows["gamma"] != 0.0))]
    known = pd.MultiIndex.from_tuples([(quote.kind, quote.name, *quote.written) for quote in market])
    places = known.get_indexer(pd.MultiIndex.from_frame(rows[_KEY].fillna("")))
    if (places < 0).any():
        strangers = (" ".join(filter(None, key)) for key in rows[_KEY][places < 0].fillna("").drop_duplicates().values)
        raise InputError([Fault(str(folder), None, f"its job does not quote {some(strangers)}", _AGAIN)])

    needed, is_held = np.unique(places), _held(market, hold, findings)
    moving = needed[~is_held[needed]]
    if not len(moving):
        cause = "no figure depends on a quote that has a sensitivity and is not held"
        findings.fault(str(folder), None, cause, "ask for other kinds under [sensitivities], or hold fewer")
    if findings.faults:
        raise findings.error()
    signs = rows["measure"].map(_LOSS_SIGNS).astype(float)
    rows = rows.assign(quote=np.searchsorted(moving, places), delta=signs * rows["delta"], gamma=signs * rows["gamma"])
    rows = rows[~is_held[places]]
    xva = result.tables["xva"]
    return Positions(
        result,
        settings,
        sets=xva[["netting_set", "counterparty"]].drop_duplicates().sort_values("netting_set", ignore_index=True),
        measures=measures,
        quotes=[market[place] for place in moving],
        rows=rows[["netting_set", "counterparty", "measure", "quote", "delta", "gamma"]],
        gammas=sorted(set(rows["name"][rows["has_gamma"]])),
        held=[market[place] for place in needed[is_held[needed]]],
        uncovered=sorted({quote.kind for quote in market}.difference(result.record["sensitivities"]["kinds"])),
    )


def _stored_market(folder: Path) -> tuple[Settings, list[Quote]]:
    reading = StoredRun.open(folder).reading
    settings, findings = reading.readable, Findings()
    if (market := read_quotes(reading.sources["market"], settings.indices(), to_day(settings.as_of), findings)) is None:
        raise findings.error()
    return settings, market.quotes


def _with_gammas(deltas: pd.DataFrame, gammas: pd.DataFrame | None) -> pd.DataFrame:
    """With a `gamma` of 0 where none is used, and of NaN where one is due and missing."""
    if gammas is None:
        return deltas.assign(gamma=0.0, has_gamma=False)
    keys = ["netting_set", "counterparty", "measure", "kind", "name"]
    spots = gammas.loc[gammas["kind"].isin(SPOT_KINDS), [*keys, "gamma"]]
    rows = deltas.merge(spots, on=keys, how="left", indicator=True)
    is_spot = rows["kind"].isin(SPOT_KINDS)
    is_due = is_spot & ((rows["_merge"] == "both") | (rows["delta"] != 0.0))
    return rows.assign(gamma=rows["gamma"].where(is_due, 0.0), has_gamma=is_spot)


def _held(market: Sequence[Quote], hold: Sequence[str], findings: Findings) -> np.ndarray:
    """Whether each quote is one of `hold`, whose entries are KIND or KIND:NAME."""
    is_held = np.zeros(len(market), bool)
    for entry in hold:
        word, colon, name = entry.partition(":")
        kind = spelt(word, KINDS)
        is_meant = [quote.kind == kind and (not colon or quote.name == name) for quote in market]
        if not any(is_meant):
            names = {quote.name for quote in market if quote.kind == kind}
            fix = suggest(name, names) if names else suggest(word, {quote.kind for quote in market})
            findings.fault("--hold", None, f"the job has no quote of {entry!r}", fix)
        is_held |= is_meant
    return is_held
