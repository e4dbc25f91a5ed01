"""From a job's files to a `Job`, in an order that lets one pass find as many faults as it can."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import tomli_w

from engine.numerics.arrays import Ints
from engine.paths.blocks import SCRAMBLES
from grid.conventions.days import to_day
from grid.faults import Refusal, suggest
from grid.frame import Frame
from grid.inputs.date_grid import simulation_days
from grid.inputs.fixings import Fixings, read_fixings
from grid.inputs.job_file import JobFile
from grid.inputs.limits import Limit, read_limits
from grid.inputs.netting_sets import NettingSet, read_netting_sets
from grid.inputs.quarantine import Quarantine
from grid.inputs.quotes import PRICE_VOLATILITY_KINDS, Quotes, read_quotes
from grid.inputs.reading import Reading
from grid.inputs.settings import Settings
from grid.inputs.source import Source
from grid.inputs.table_files import kept_files
from grid.inputs.trades import Trade, read_trades
from grid.job import Job
from grid.market.counterparties import credit_sources
from grid.market.dynamics import check_wrong_way_names
from grid.market.equities import ex_days
from grid.market.funding import check_measures, funders
from grid.market.scenarios import shifted_quotes
from grid.market.stray_quotes import warn_of_stray_quotes
from grid.models.recipe import ModelSettings
from grid.models.registry import ModelKey, choose_models
from grid.models.stored import StoredModels
from grid.resolving.decomposition_requests import check_decomposition, decomposition_requests
from grid.resolving.earlier import MARK, with_earlier
from grid.resolving.gaps import warn_of_gaps
from grid.resolving.netting import Netting, build_timeline, check_collateral_is_cash, collateral_needs
from grid.risk.request import RiskRequest, check_kinds
from grid.scenario import Scenario, ScenarioBuilder
from grid.trades.book import Book, build_book
from grid.trades.levels import check_levels
from grid.trades.methods import choose_methods
from grid.trades.supervisory import supervisory_positions, supervisory_terms
from grid.trades.supervisory_commodities import check_sectors

_CALIBRATION = "calibration.json"  # among a result's inputs


class _Tables(NamedTuple):
    """Each is None if it could not be read, and the limits also if there are none."""

    sets: list[NettingSet] | None
    trades: list[Trade] | None
    quotes: Quotes | None
    fixings: Fixings | None
    limits: list[Limit] | None


def resolve_job(
    reading: Reading,
    quarantine: Quarantine,
    fit: bool,
    frame: Frame | None = None,
    earlier: Mapping[str, Source] | None = None,
) -> Job:
    settings, job_file, sources = reading.settings, reading.job_file, quarantine.sources
    findings, as_of = job_file.findings, to_day(reading.readable.as_of)
    sets, rows, quotes, past, limits = _read_tables(reading.readable, job_file, sources)
    if settings is None:
        raise findings.error()
    if earlier and sets and rows and not findings.faults:
        sets, rows = with_earlier(sets, rows, earlier, settings)

    name = {table: source.name if source else "" for table, source in sources.items()}
    book = build_book(name["trades"], rows or [], as_of, past, findings)
    supervisory = (
        supervisory_terms(rows or [], as_of, settings.equity, settings.commodity)
        if settings.capital_terms and not findings.faults
        else None
    )
    del rows
    if settings.capital_terms:
        check_sectors(settings.commodity, book, job_file)
    check_collateral_is_cash(sets or (), name["netting_sets"], settings, findings)
    book = book.needing(*collateral_needs(sets or (), name["netting_sets"], book, settings.base_currency))
    around = frame or Frame()
    book, last_payment = around.around(book), int(book.last_payments.max(initial=around.last_payment))
    date_days = _date_days(settings, job_file, last_payment)
    timeline = build_timeline(sets or (), settings, date_days, np.array(around.value_days, np.int64), findings)

    if fit and settings.calibration and settings.calibration.reuse:
        findings.warn(f"calibration.reuse is for runs: {settings.calibration.reuse} is not read.")
        settings = settings.model_copy(update={"calibration": None})
    stored = StoredModels.read(reading.folder, settings, job_file, not reading.has_offered_start)
    models, against = _models(settings, job_file, book, quotes, stored)
    owners = {each.name: each.counterparty + MARK * each.is_earlier for each in sets or ()}
    settled, dividends = _settled(models, settings, quotes), ex_days(quotes, as_of) if quotes else {}
    methods = choose_methods(book, settings, settled, timeline.value_days, owners, findings, dividends)
    check_decomposition(settings, job_file, sets or (), name["netting_sets"], models)
    if quotes is None:
        raise findings.error()

    credit = credit_sources(sets or [], name["netting_sets"], settings, job_file, quotes)
    check_measures(settings, job_file, sets or (), quotes)
    check_kinds(settings.sensitivities, job_file, quotes)
    warn_of_stray_quotes(settings, quotes)
    if (source := sources["netting_sets"]) and sets and not source.withheld and frame is None:
        check_wrong_way_names(settings, job_file, owners.values())
    builder = ScenarioBuilder(settings, job_file, book, models, against, credit, stored, funders(settings, sets or ()))
    scenarios = _scenarios(builder, quotes)
    if findings.faults or sets is None:
        raise findings.error()

    if supervisory:
        positions = (
            supervisory_positions(supervisory, book, each.market, settings.base_currency) for each in scenarios
        )
        scenarios = [replace(each, supervisory=own) for each, own in zip(scenarios, positions, strict=True)]
    if limits and settings.xva.is_mirrored:
        findings.warn(
            f"The limits in {name['limits']} are not checked, because xva.view shows the counterparty's side."
        )
        limits = None
    numbers = {each.name: number for number, each in enumerate(sets)}
    set_of_trade, maturities = np.array([numbers[each] for each in book.netting_sets]), np.zeros(len(sets), np.int64)
    np.maximum.at(maturities, set_of_trade, book.last_payments)
    loaded = Job(
        settings,
        [],
        book,
        methods,
        sets,
        set_of_trade,
        maturities,
        date_days,
        -(-settings.simulation.paths // SCRAMBLES) * SCRAMBLES,
        scenarios,
        _files(settings, job_file, sources, stored),
        0.0,
        stored.file if stored else None,
        decomposition_requests(settings, book, models, methods, sets, set_of_trade),
        limits,
        quarantine.withheld,
        Netting.of(sets, set_of_trade, book, timeline),
        Frame.of(book, last_payment, timeline.value_days.tolist()),
        frame is not None,
        RiskRequest(settings.sensitivities, builder, quotes, supervisory)
        if settings.sensitivities and not frame
        else None,
    )
    warn_of_gaps(loaded, findings)
    return replace(loaded, warnings=quarantine.warnings() + findings.warnings)


def _read_tables(settings: Settings, job_file: JobFile, sources: Mapping[str, Source | None]) -> _Tables:
    findings, as_of, indices = job_file.findings, to_day(settings.as_of), settings.indices()
    broken = _broken_indices(job_file, indices)
    findings.undefined.update(broken)
    for section in ("equity", "commodity"):
        if isinstance(declared := job_file.content.get(section), dict):
            findings.undefined.update(declared.keys() - getattr(settings, section).keys())
    mirrored, is_known = settings.xva.is_mirrored, not job_file.spoils("as_of")
    sets = read_netting_sets(sources["netting_sets"], indices, findings, mirrored=mirrored)
    names = None if sets is None else {each.name for each in sets}
    rows = read_trades(
        sources["trades"],
        indices,
        names,
        as_of,
        findings,
        as_of_is_known=is_known,
        mirrored=mirrored,
        equities=settings.equities(),
        commodities=settings.commodity,
    )
    if quotes := read_quotes(sources["market"], indices, as_of, findings):
        quotes.damaged.update(broken.values())
    past: Fixings | None = Fixings({})
    if "fixings" in sources:
        past = read_fixings(sources["fixings"], indices, as_of, findings, settings.commodity)
    limits = read_limits(sources["limits"], as_of, findings) if "limits" in sources else None
    return _Tables(sets, rows, quotes, past, limits)


def _models(
    settings: Settings, job_file: JobFile, book: Book, quotes: Quotes | None, stored: StoredModels | None
) -> tuple[Mapping[ModelKey, ModelSettings], Mapping[str, str]]:
    """And the currency against which each one's volatilities are quoted."""
    sections_lost = job_file.spoils("model")
    held = book.currencies.keys() - {settings.base_currency}
    models, against = choose_models(settings, job_file, held, book.commodities, quotes)
    if sections_lost:  # a default model would ask for quotes that the lost section may not need
        models = {key: model for key, model in models.items() if key[1] in getattr(settings.model, key[0])}
    if stored:
        return stored.adopted(models), against
    if job_file.spoils("calibration") or (settings.calibration and settings.calibration.reuse):
        raise job_file.findings.error()  # the models would ask for quotes that a sound file makes needless
    return models, against


def _scenarios(builder: ScenarioBuilder, quotes: Quotes) -> list[Scenario]:
    settings, job_file, findings = builder.settings, builder.job_file, quotes.findings
    before = len(findings.faults)
    scenarios = [builder.build(quotes, None)]
    base_is_whole = len(findings.faults) == before and builder.models.keys() <= scenarios[0].recipes.keys()
    check_levels(builder.book, scenarios[0].market.spot, findings)
    for pair in settings.fx_quoting:
        if not quotes.named(pair, "fx_vol") and pair not in quotes.damaged:
            fix = suggest(pair, {quote.name for quote in quotes.of_kind("fx_vol")}, "name the pair as its quotes do")
            job_file.fault(("fx_quoting", pair), "has no fx_vol quotes", fix)
    for title, shifts in sorted(settings.scenario.items()):
        shifted = shifted_quotes(quotes, title, shifts, job_file)
        if base_is_whole:  # or each scenario would repeat its faults
            scenarios.append(builder.build(shifted, scenarios[0]))
    return scenarios


def _files(
    settings: Settings, job_file: JobFile, sources: Mapping[str, Source | None], stored: StoredModels | None
) -> dict[str, bytes]:
    files, keys = kept_files(sources, job_file.content)
    keys.pop("calibration", None)
    if stored and settings.calibration:
        files[_CALIBRATION], keys["calibration"] = stored.source.content, {settings.calibration.use: _CALIBRATION}
    return files | {"job.toml": tomli_w.dumps(keys).encode()}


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
    """Without the default price models whose type may change once the volatility quotes are mended."""
    sound = quotes is not None and quotes.damaged_kinds.isdisjoint(PRICE_VOLATILITY_KINDS)
    return {
        (group, name): model
        for (group, name), model in models.items()
        if sound or group == "rates" or getattr(settings.model, group).get(name)
    }


def _date_days(settings: Settings, job_file: JobFile, last_payment: int) -> Ints:
    as_of = to_day(settings.as_of)
    try:
        return simulation_days(settings.simulation.dates, as_of, as_of + last_payment) - as_of
    except Refusal as refusal:
        job_file.fault(("simulation", "dates"), refusal.cause, refusal.fix)
        return np.arange(2)
