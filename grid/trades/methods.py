"""Chooses how each option is valued, and refuses up front what cannot be."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from engine.backward.coordinates import Axis
from engine.backward.cos import GRID_CELLS
from engine.backward.diffusion import fx_axes
from engine.backward.domain import LEVELS, base_cells, finest_nodes
from engine.backward.fem import USUAL_NODES, refinement
from engine.backward.grids import MOST_AXES
from engine.backward.problem import margin_days
from engine.models.cross_asset import Driver, movers
from engine.notes.grids import fits_a_grid, grid_nodes
from engine.numerics.arrays import Floats, Ints
from engine.trades.notes import Note
from engine.trades.options import FxOption, Option, Swaption
from engine.valuers.solves import CLOSED_FORM, COS, FEM, LSM, PDE, SGBM, Position, has_bounds, solves_of
from grid.faults import Findings, Refusal, some
from grid.inputs.settings import Settings
from grid.models.recipe import ModelSettings
from grid.models.registry import ModelKey
from grid.trades.book import Book

_GIB = 2**30
_COPIES = 2.5  # of stored grids while they are extrapolated and packed
_SOLVER_BYTES = 48  # for each node


@dataclass(frozen=True)
class Methods:
    positions: Sequence[Position]  # in order of trade
    grid_bytes: Floats  # (trades,) that its grids take, unless an earlier trade of its counterparty shares them
    market_models: frozenset[str]  # the currencies under the SLV-LMM


def choose_methods(
    book: Book,
    settings: Settings,
    models: Mapping[ModelKey, ModelSettings],
    date_days: Ints,
    counterparties: Mapping[str, str],
    findings: Findings,
    ex_days: Mapping[str, Sequence[int]] | None = None,
) -> Methods:
    """`counterparties` is by netting set, and the days of dividends by equity."""
    equities = settings.equities()
    lmms = frozenset(name for (_, name), model in models.items() if model.type == "slv_lmm")
    positions, sizes, seen = [], np.zeros(len(book.ids)), set()
    regressed: list[str] = []
    with_jumps: list[Position] = []
    by_counterparty: dict[str, list[int]] = defaultdict(list)
    for trade, option in book.options:
        if not (keys := _model_keys(option, settings.base_currency, equities)) <= models.keys():
            continue  # a model has a fault, so there is no telling what the option depends on
        names = movers(option.first, option.second, equities) if isinstance(option, FxOption) else option.currencies
        own = {key: models[key] for key in sorted(keys) if key[0] == "rates" or key[1] in names}
        prices = {name: model for (group, name), model in own.items() if group != "rates"}
        moving = {(kind, name) for (group, name), model in own.items() for kind in model.moving(group)}
        axes = _axes(option, moving)
        try:
            _check_jumps(option, prices)
            if isinstance(option, Note):
                method = _note_method(option, settings, models, moving)
                position = Position(trade, option, method, regressed=method != PDE)
            elif lmms.intersection(option.currencies):
                position = Position(trade, option, _market_model_method(option, settings), regressed=True)
            elif any(model.jumps for model in prices.values()):
                method = _jump_method(option, axes, settings)
                position = Position(trade, option, method, regressed=method != FEM)
            else:
                method = _method(option, axes, settings, prices.values())
                position = Position(trade, option, method, regressed=method == LSM)
        except Refusal as refusal:
            findings.fault(book.file, int(book.rows[trade]), f"trade {book.ids[trade]!r} {refusal.cause}", refusal.fix)
            continue
        positions.append(position)
        if position.method == SGBM and not position.regressed and any(axis.kind == "variance" for axis in axes):
            regressed.append(book.ids[trade])
        if isinstance(option, FxOption) and any(model.jumps for model in prices.values()):
            with_jumps.append(position)
        counterparty = counterparties.get(book.netting_sets[trade], "")
        by_counterparty[counterparty].append(trade)
        for solve in solves_of(position):
            if (counterparty, solve.key) not in seen:
                seen.add((counterparty, solve.key))
                sizes[trade] += _bytes(position, axes, settings.solver.accuracy, date_days, ex_days or {})
    for counterparty, trades in by_counterparty.items():
        if (total := sizes[np.unique(trades)].sum() / _GIB) > settings.solver.memory_gib:
            trade = trades[sizes[trades].argmax()]
            cause = (
                f"the grids of counterparty {counterparty!r} need {total:.3g} GiB of memory, of which trade "
                f"{book.ids[trade]!r} takes {sizes[trade] / _GIB:.3g}, "
                f"and solver.memory_gib is {settings.solver.memory_gib:g}"
            )
            fix = 'raise solver.accuracy or solver.memory_gib, use fewer dates, or set simulation.method = "sgbm"'
            findings.fault(book.file, int(book.rows[trade]), cause, fix)
    if settings.solver.bounds and not any(has_bounds(option) for _, option in book.options):
        findings.warn("solver.bounds has no effect, because no option that it covers can be exercised early.")
    if regressed:
        findings.warn(
            f"SGBM values trade {some(dict.fromkeys(regressed))} under Heston's model, where it can be off by a few "
            "percent, and by more than its npv_error."
        )
    _warn_of_rough_paths(book, positions, with_jumps, findings)
    return Methods(positions, sizes, lmms)


def _warn_of_rough_paths(
    book: Book, positions: Sequence[Position], with_jumps: Sequence[Position], findings: Findings
) -> None:
    """Where the exposure can be further off than `npv_error` suggests."""

    def warn(own: Sequence[Position], doubt: str) -> None:
        if own:
            findings.warn(f"Trade {some(dict.fromkeys(book.ids[each.trade] for each in own))} {doubt}")

    warn(
        [each for each in with_jumps if each.regressed],
        "is valued by regression under a Lévy model, where PFE can be off by a few percent, and by over a tenth "
        "beside a barrier. The lattice needs rates without volatility.",
    )
    warn(
        [each for each in with_jumps if isinstance(each.option, FxOption) and each.option.has_barrier],
        "has a barrier under a Lévy model. The paths watch it by days and miss some touches, so its exposure can be "
        "off by a few percent, and by a tenth if the barrier is near or the life short.",
    )
    on_prices = [each for each in positions if each.method == LSM and isinstance(each.option, FxOption)]
    warn(
        [each for each in on_prices if len(each.option.exercise_days) > 1],
        'is exercised by a noisy rule under method "lsm", so its later exposure can be off by a third, and by '
        'more in its last days. Use "fdmc" if it can value the trade.',
    )


def _model_keys(option: Option, base: str, equities: Collection[str]) -> set[ModelKey]:
    if isinstance(option, Swaption):
        return {("rates", option.currency)}
    groups = {name: ("equity",) if name in equities else ("rates", "fx") for name in option.currencies}
    return {(group, name) for name, own in groups.items() for group in own} - {("fx", base)}


def _check_jumps(option: Option, prices: Mapping[str, ModelSettings]) -> None:
    if not (jumping := [name for name, model in prices.items() if model.jumps]) or len(option.currencies) == 1:
        return
    if isinstance(option, Note):
        cause = f"is a structured swap in two currencies, which cannot be valued with {jumping[0]} under a Lévy model"
        raise Refusal(cause, f'set type = "heston" or "black_scholes" in [model.fx.{jumping[0]}]')
    for name, model in prices.items():
        if name != jumping[0] and model.type != "black_scholes":
            cause = f"is on a cross of {jumping[0]}, under a Lévy model, with {name}, under {model.type}"
            raise Refusal(f"{cause}, which no solver holds together", 'make one of the two "black_scholes"')


def _axes(option: Option, moving: Collection[Driver]) -> list[Axis]:
    if not isinstance(option, FxOption):
        return [Axis("rates", option.currency)] * (1 + (isinstance(option, Swaption) and option.enters_fixed_rates))
    return fx_axes(option.first, option.second, moving, option.end if option.is_european else None)


def _method(option: Option, axes: Sequence[Axis], settings: Settings, prices: Collection[ModelSettings]) -> str:
    """A closed form if there is one. `method` chooses for the options that depend on the path."""
    asked = "fdmc" if settings.simulation.decomposes else settings.simulation.method
    if option.is_european:
        return PDE if any(model.type == "heston" for model in prices) else CLOSED_FORM
    method = SGBM if asked == "fdmc" and len(axes) > MOST_AXES else PDE if asked == "fdmc" else asked
    if method != PDE and isinstance(option, Swaption) and option.enters_fixed_rates:
        raise Refusal(f"is American on a term rate, which {method} cannot value under Hull-White", 'use method "fdmc"')
    if method in (COS, SGBM) and isinstance(option, FxOption) and option.knocks_in:
        fix = f'use method "lsm", or "fdmc" with at most {MOST_AXES} factors'
        raise Refusal(f"both knocks in and can be exercised early, which {method} cannot value", fix)
    if method == COS and ([axis.kind for axis in axes] != ["spot", "variance"] or len(prices) > 1):
        needs = (
            "an option on an equity, or on FX against the base currency, "
            "under Heston's model with xi above 0 and deterministic rates"
        )
        raise Refusal(f"cannot be valued by method cos, which needs {needs}", 'use method "fdmc" or "sgbm"')
    return method


def _jump_method(option: Option, axes: Sequence[Axis], settings: Settings) -> str:
    """The lattice has one axis. A forward takes Gaussian rates into itself, but a spot does not."""
    asked = settings.simulation.method
    if option.is_european:
        return FEM
    if asked == COS:
        raise Refusal("cannot be valued by method cos under a Lévy model", 'use method "fdmc"')
    return asked if asked in (SGBM, LSM) else FEM if len(axes) == 1 else SGBM


def _market_model_method(option: Option, settings: Settings) -> str:
    """No PDE fits so many factors."""
    if option.is_european and isinstance(option, Swaption):
        return CLOSED_FORM
    if settings.simulation.method == COS and not option.is_european:
        raise Refusal("cannot be valued by method cos under the SLV-LMM", 'use method "sgbm" or "lsm"')
    return LSM if settings.simulation.method == LSM else SGBM


def _note_method(
    note: Note, settings: Settings, models: Mapping[ModelKey, ModelSettings], moving: Collection[Driver]
) -> str:
    rates = [each.currencies for each in note.references if not each.scales]
    if len(rates) == 2 and rates[0] == rates[1] and getattr(models["rates", name := rates[0][0]], "factors", 1) < 2:
        cause = f"follows two {name} rates, which a model of one factor cannot move apart"
        raise Refusal(cause, f'set type = "slv_lmm" in [model.rates.{name}], with 2 or more factors')
    if settings.capital_terms:
        raise Refusal("is a structured trade, for which there is no SA-CCR position", "run it without capital and KVA")
    has_one_factor = models["rates", note.currency].type == "hull_white" and ("rates", note.currency) in moving
    return PDE if has_one_factor and settings.simulation.method not in (SGBM, LSM) and fits_a_grid(note) else SGBM


def _bytes(
    position: Position, axes: Sequence[Axis], accuracy: float, date_days: Ints, ex_days: Mapping[str, Sequence[int]]
) -> float:
    _, option, method, _ = position
    if method not in (PDE, FEM, COS):
        return 0.0
    if isinstance(option, Note):
        return 4.0 * grid_nodes(option, accuracy) * (np.searchsorted(date_days, option.end) + len(option.exercise_days))
    nodes = math.prod(GRID_CELLS) if method == COS else finest_nodes(axes, accuracy)
    nodes = USUAL_NODES * refinement(accuracy) if method == FEM else nodes
    if isinstance(option, Swaption) and option.enters_fixed_rates:  # both axes have the first one's mesh
        nodes = (base_cells(axes, accuracy)[0] * LEVELS[-1] + 1) ** 2
    dividends = [day for day in ex_days.get(option.currencies[0], ()) if day <= option.end]
    grids = np.searchsorted(date_days, option.end) + len(margin_days(option.exercise_days, date_days, dividends))
    return nodes * (4.0 * _COPIES * grids + _SOLVER_BYTES)
