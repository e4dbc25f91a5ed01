"""A job: everything read, checked and resolved, ready to run."""

import os
import time
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import tomli_w

from engine.numerics.arrays import Ints
from engine.paths.blocks import SCRAMBLES
from grid.conventions.days import to_day
from grid.decomposition_requests import Request, check_decomposition, decomposition_requests
from grid.earlier import MARK, with_earlier
from grid.faults import InputError, Refusal, suggest
from grid.frame import Frame
from grid.gaps import warn_of_gaps
from grid.inputs.calibration_file import CalibrationFile
from grid.inputs.date_grid import simulation_days
from grid.inputs.fixings import Fixings, read_fixings
from grid.inputs.job_file import JobFile
from grid.inputs.limits import Limit, read_limits
from grid.inputs.netting_sets import NettingSet, read_netting_sets
from grid.inputs.quarantine import Quarantine, Withheld
from grid.inputs.quotes import Quotes, read_quotes
from grid.inputs.reading import Reading
from grid.inputs.settings import Settings
from grid.inputs.source import Source
from grid.inputs.trades import read_trades
from grid.market.counterparties import credit_sources
from grid.market.dynamics import check_wrong_way_names
from grid.market.funding import check_measures, funders
from grid.market.scenarios import shifted_quotes
from grid.models.recipe import ModelSettings
from grid.models.registry import ModelKey, choose_models
from grid.models.stored import StoredModels
from grid.netting import Netting, build_timeline, collateral_needs
from grid.scenario import Scenario, ScenarioBuilder
from grid.trades.book import Book, build_book
from grid.trades.levels import check_levels
from grid.trades.methods import Methods, choose_methods
from grid.trades.supervisory import supervisory_positions, supervisory_terms

if TYPE_CHECKING:
    from pandas import DataFrame

_CALIBRATION = "calibration.json"  # among a result's inputs


@dataclass(frozen=True, repr=False)
class Job:
    """What `load_job` returns and `run` takes. `settings`, `warnings` and `describe` are public."""

    settings: Settings
    warnings: list[str]
    book: Book
    methods: Methods
    netting_sets: Sequence[NettingSet]  # in order of counterparty
    set_of_trade: Ints
    maturities: Ints  # each set's last payment; like all days here, counted from as_of
    date_days: Ints
    paths: int
    scenarios: Sequence[Scenario]  # the base first
    files: Mapping[str, bytes]  # a job folder that gives the same results
    load_seconds: float
    stored: CalibrationFile | None  # the calibration that it reuses or starts from
    requests: Sequence[Request]  # by netting set, if the method decomposes
    limits: Sequence[Limit] | None
    withheld: Sequence[Withheld]  # under on_error = "quarantine"
    netting: Netting
    frame: Frame
    is_part: bool  # of a stored run, for a what-if

    @cached_property
    def is_margined(self) -> bool:
        return any(each.agreement for each in self.netting_sets)

    def counts(self) -> dict[str, int]:
        return {
            "trades": len(self.book.ids),
            "netting_sets": len(self.netting_sets),
            "counterparties": len({each.counterparty for each in self.netting_sets}),
            "dates": len(self.date_days),
            "scenarios": len(self.scenarios),
        }

    def describe(self) -> str:
        counts = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in self.counts().items())
        return f"As of {self.settings.as_of} in {self.settings.base_currency}: {counts}, paths {self.paths:,}"

    def __repr__(self) -> str:
        return f"<Job: {self.describe()}>"


def load_job(
    job: str | os.PathLike[str] | Mapping[str, Any],
    *,
    trades: "DataFrame | None" = None,
    market: "DataFrame | None" = None,
    netting_sets: "DataFrame | None" = None,
    fixings: "DataFrame | None" = None,
    limits: "DataFrame | None" = None,
    as_of: date | None = None,
) -> Job:
    """Read and check a job, raising `InputError` with every fault found.

    Args:
        job: a job.toml, the folder that holds one, or its content as a mapping, whose paths are then relative to
            the working directory.
        trades, market, netting_sets, fixings, limits: tables that take the place of the job's files.
        as_of: the day that takes the place of the job's, also for `{as_of}` in its paths.
    """
    frames = {"trades": trades, "market": market, "netting_sets": netting_sets, "fixings": fixings, "limits": limits}
    return _load(job, frames, as_of)


def load_day(job: Path, as_of: date, previous: Path | None) -> Job:
    """With its fits started from the `previous` results, unless it names a calibration or cannot use theirs."""
    try:
        return _load(job, {}, as_of, start=previous)
    except InputError as refusal:
        if previous is None:
            raise
        loaded = _load(job, {}, as_of)
        loaded.warnings.append(f"The fits start afresh, not from the previous day's: {refusal.faults[0].cause}.")
        return loaded


def load_to_calibrate(job: str | os.PathLike[str]) -> Job:
    """With `calibration.reuse` set aside, so that a job can write the file that its runs reuse."""
    return _load(job, {}, fit=True)


def load_part(reading: Reading, frame: Frame, earlier: Mapping[str, Source] | None) -> Job:
    """Some rows of a stored run's tables on its `frame`, with any `earlier` trades and netting sets beside them."""
    return _resolve(reading.afresh(), Quarantine(reading.sources, None), False, frame, earlier)


def _load(
    job: str | os.PathLike[str] | Mapping[str, Any],
    frames: Mapping[str, "DataFrame | None"],
    as_of: date | None = None,
    *,
    start: Path | None = None,
    fit: bool = False,
) -> Job:
    """Each file is read once, however often the quarantine has the job resolved."""
    started, reading = time.perf_counter(), Reading.of(job, frames, as_of, start)
    quarantine = Quarantine(reading.sources, reading.readable.own_name)
    while True:
        try:
            loaded = _resolve(reading.afresh(), quarantine, fit)
        except InputError as refusal:
            if reading.readable.on_error == "refuse":
                raise
            quarantine.withhold(refusal.faults)
        else:
            return replace(loaded, load_seconds=time.perf_counter() - started)


def _resolve(
    reading: Reading,
    quarantine: Quarantine,
    fit: bool,
    frame: Frame | None = None,
    earlier: Mapping[str, Source] | None = None,
) -> Job:
    settings, readable, job_file, sources = reading.settings, reading.readable, reading.job_file, quarantine.sources
    findings = job_file.findings
    as_of, indices = to_day(readable.as_of), readable.indices()
    broken = _broken_indices(job_file, indices)
    findings.undefined.update(broken)
    mirrored, is_known = readable.xva.is_mirrored, not job_file.spoils("as_of")
    sets = read_netting_sets(sources["netting_sets"], indices, findings, mirrored=mirrored)
    names = None if sets is None else {each.name: number for number, each in enumerate(sets)}
    rows = read_trades(sources["trades"], indices, names, as_of, findings, as_of_is_known=is_known, mirrored=mirrored)
    quotes = read_quotes(sources["market"], indices, as_of, findings)
    past = read_fixings(sources["fixings"], indices, as_of, findings) if "fixings" in sources else Fixings({})
    limits = read_limits(sources["limits"], as_of, findings) if "limits" in sources else None
    if settings is None:
        raise findings.error()

    if earlier and sets and rows and not findings.faults:
        sets, rows = with_earlier(sets, rows, earlier, settings)
        names = {each.name: number for number, each in enumerate(sets)}
    name = {table: source.name if source else "" for table, source in sources.items()}
    book = build_book(name["trades"], rows or [], as_of, past, findings)
    supervisory = supervisory_terms(rows or [], as_of) if settings.capital_terms and not findings.faults else None
    del rows
    book = book.needing(*collateral_needs(sets or (), name["netting_sets"], book, settings.base_currency))
    around = frame or Frame()
    book, last_payment = around.around(book), int(book.last_payments.max(initial=around.last_payment))
    date_days = _date_days(settings, job_file, last_payment)
    timeline = build_timeline(sets or (), settings, date_days, np.array(around.value_days, np.int64), findings)
    if fit and settings.calibration and settings.calibration.reuse:
        findings.warn(f"calibration.reuse is for runs: {settings.calibration.reuse} is not read.")
        settings = settings.model_copy(update={"calibration": None})
    stored = StoredModels.read(reading.folder, settings, job_file, not reading.has_offered_start)
    sections_lost = job_file.spoils("model")
    models, against = choose_models(settings, job_file, book.currencies.keys() - {settings.base_currency}, quotes)
    if sections_lost:  # a default model would ask for quotes that the lost section may not need
        models = {key: model for key, model in models.items() if key[1] in getattr(settings.model, key[0])}
    if stored:
        models = stored.adopted(models)
    elif job_file.spoils("calibration") or (settings.calibration and settings.calibration.reuse):
        raise findings.error()  # the models would ask for quotes that a sound file makes needless
    owners = {each.name: each.counterparty + MARK * each.is_earlier for each in sets or ()}
    methods = choose_methods(book, settings, _settled(models, settings, quotes), timeline.value_days, owners, findings)
    check_decomposition(settings, job_file, sets or (), name["netting_sets"], models)
    if quotes is None:
        raise findings.error()
    quotes.damaged.update(broken.values())
    credit = credit_sources(sets or [], name["netting_sets"], settings, job_file, quotes)
    check_measures(settings, job_file, sets or (), quotes)
    if (source := sources["netting_sets"]) and sets and not source.withheld and frame is None:
        check_wrong_way_names(settings, job_file, owners.values())
    builder = ScenarioBuilder(settings, job_file, book, models, against, credit, stored, funders(settings, sets or ()))
    before = len(findings.faults)
    scenarios = [builder.build(quotes, None)]
    base_is_whole = len(findings.faults) == before and models.keys() <= scenarios[0].recipes.keys()
    check_levels(book, scenarios[0].market.spot, findings)
    for pair in settings.fx_quoting:
        if not quotes.named(pair, "fx_vol") and pair not in quotes.damaged:
            fix = suggest(pair, {quote.name for quote in quotes.of_kind("fx_vol")}, "name the pair as its quotes do")
            job_file.fault(("fx_quoting", pair), "has no fx_vol quotes", fix)
    for title, shifts in sorted(settings.scenario.items()):
        shifted = shifted_quotes(quotes, title, shifts, job_file)
        if base_is_whole:  # or each scenario would repeat its faults
            scenarios.append(builder.build(shifted, scenarios[0]))
    if findings.faults or sets is None or names is None:
        raise findings.error()

    if supervisory:
        positions = (
            supervisory_positions(supervisory, book, each.market, settings.base_currency) for each in scenarios
        )
        scenarios = [replace(each, supervisory=own) for each, own in zip(scenarios, positions, strict=True)]
    if limits and mirrored:
        findings.warn(
            f"The limits in {name['limits']} are not checked, because xva.view shows the counterparty's side."
        )
        limits = None
    set_of_trade, maturities = np.array([names[each] for each in book.netting_sets]), np.zeros(len(sets), np.int64)
    np.maximum.at(maturities, set_of_trade, book.last_payments)
    paths = -(-settings.simulation.paths // SCRAMBLES) * SCRAMBLES
    files = {f"{table}.csv": source.content for table, source in sources.items() if source}
    keys = {key: value for key, value in job_file.content.items() if key not in ("inputs", "calibration")}
    if stored and settings.calibration:
        files[_CALIBRATION], keys["calibration"] = stored.source.content, {settings.calibration.use: _CALIBRATION}
    files["job.toml"] = tomli_w.dumps(keys).encode()
    loaded = Job(
        settings,
        [],
        book,
        methods,
        sets,
        set_of_trade,
        maturities,
        date_days,
        paths,
        scenarios,
        files,
        0.0,
        stored.file if stored else None,
        decomposition_requests(settings, book, methods, sets, set_of_trade),
        limits,
        quarantine.withheld,
        Netting.of(sets, set_of_trade, book, timeline),
        Frame.of(book, last_payment, timeline.value_days.tolist()),
        frame is not None,
    )
    warn_of_gaps(loaded, findings)
    return replace(loaded, warnings=quarantine.warnings() + findings.warnings)


def _broken_indices(job_file: JobFile, indices: Collection[str]) -> dict[str, str]:
    """The indices that the job file fails to define, each with what it gives as the currency."""
    sections = job_file.content.get("index")
    return {
        name: str(keys.get("currency", "")).upper() if isinstance(keys, dict) else ""
        for name, keys in (sections.items() if isinstance(sections, dict) else ())
        if name not in indices
    }


def _settled(
    models: Mapping[ModelKey, ModelSettings], settings: Settings, quotes: Quotes | None
) -> dict[ModelKey, ModelSettings]:
    """Without the default FX models whose type may change once the volatility quotes are mended."""
    sound = quotes is not None and "fx_vol" not in quotes.damaged_kinds
    return {key: model for key, model in models.items() if sound or key[0] != "fx" or settings.model.fx.get(key[1])}


def _date_days(settings: Settings, job_file: JobFile, last_payment: int) -> Ints:
    as_of = to_day(settings.as_of)
    try:
        return simulation_days(settings.simulation.dates, as_of, as_of + last_payment) - as_of
    except Refusal as refusal:
        job_file.fault(("simulation", "dates"), refusal.cause, refusal.fix)
        return np.arange(2)
