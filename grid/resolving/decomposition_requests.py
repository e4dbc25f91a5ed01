"""Which netting sets a job can decompose, and about which base factor."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from engine.netting.structure import NO_BREAK
from engine.numerics.arrays import Ints
from engine.trades.cash_flows import currency_code
from grid.faults import some, suggest
from grid.inputs.job_file import JobFile
from grid.inputs.netting_sets import NettingSet
from grid.inputs.settings import CONTROL_VARIATE, DECOMPOSITION, Settings
from grid.models.recipe import ModelSettings
from grid.models.registry import ModelKey
from grid.trades.book import Book
from grid.trades.methods import Methods


class Request(NamedTuple):
    obstacle: str | None  # why the set has to be simulated
    base_factor: str | None  # None leaves it to the pilot


def check_decomposition(
    settings: Settings,
    job_file: JobFile,
    sets: Sequence[NettingSet],
    sets_file: str,
    models: Mapping[ModelKey, ModelSettings],
) -> None:
    simulation, findings = settings.simulation, job_file.findings
    idle = [] if simulation.method == DECOMPOSITION else ["truncation_limit"]
    idle += [] if simulation.decomposes else ["order", "base_factor"]
    for key in idle:
        if getattr(simulation, key) != type(simulation).model_fields[key].default:
            findings.warn(f"simulation.{key} has no effect under method {simulation.method!r}.")
    if not simulation.decomposes:
        if any(each.base_factor for each in sets):
            findings.warn(f"base_factor in {sets_file} is only for methods {DECOMPOSITION!r} and {CONTROL_VARIATE!r}.")
        return
    if job_file.spoils("model"):
        return
    known = sorted(f"{group}.{name}" for (group, name), model in models.items() if _is_factor(group, model))
    otherwise = f"choose among {some(known, 40)}" if known else "leave it out"
    if (name := simulation.base_factor) is not None and name not in known:
        cause = f"= {name!r} is not a rate or FX factor that moves in this job"
        job_file.fault(("simulation", "base_factor"), cause, suggest(name, known, otherwise))
    for each in sets:
        if each.base_factor and each.base_factor not in known:
            cause = f"base_factor {each.base_factor!r} is not a rate or FX factor that moves in this job"
            findings.fault(sets_file, each.row, cause, suggest(each.base_factor, known, otherwise))


def _is_factor(group: str, model: ModelSettings) -> bool:
    return group in ("rates", "fx") and not model.jumps and bool(model.moving(group))


def decomposition_requests(
    settings: Settings,
    book: Book,
    models: Mapping[ModelKey, ModelSettings],
    methods: Methods,
    sets: Sequence[NettingSet],
    set_of_trade: Ints,
) -> list[Request]:
    """By netting set; none unless the method decomposes."""
    if not settings.simulation.decomposes:
        return []
    obstacles: dict[int, str] = {}
    flows = book.flows.table
    reasons = {name: "is an equity" for group, name in models if group == "equity"}
    reasons |= {name: "is under a Lévy model" for (_, name), model in models.items() if model.jumps}
    for name, reason in (reasons | dict.fromkeys(sorted(methods.market_models), "is under the SLV-LMM")).items():
        trades = [
            *flows["trade"][(flows["currency"] == currency_code(name)) | (flows["fx_currency"] == currency_code(name))]
        ]
        trades += [trade for trade, option in book.options if name in option.currencies]
        held = range(len(sets)) if name == settings.base_currency else np.unique(set_of_trade[trades]).tolist()
        obstacles |= dict.fromkeys(held, f"{name} {reason}")
    for trade, deal in book.deals.items():
        obstacles.setdefault(int(set_of_trade[trade]), f"{deal.commodity} is a commodity")
    for trade, option in book.options:
        if not option.is_european:
            obstacles.setdefault(int(set_of_trade[trade]), f"trade {book.ids[trade]} depends on the path")
    for trade in np.flatnonzero(book.break_days < NO_BREAK).tolist():
        obstacles.setdefault(int(set_of_trade[trade]), f"trade {book.ids[trade]} has a break date")
    for number, each in enumerate(sets):
        for holds, why in (
            (each.agreement is not None, "it is margined"),
            (not each.nets, "it has no netting"),
            (not settings.wrong_way.keys().isdisjoint(settings.parties(each.counterparty)), "it has wrong-way risk"),
        ):
            obstacles |= {number: why} if holds and number not in obstacles else {}
    return [
        Request(obstacles.get(number), each.base_factor or settings.simulation.base_factor)
        for number, each in enumerate(sets)
    ]
