"""The pure functions that workers run for sensitivities. A figure is the value today, or an adjustment."""

from collections import ChainMap
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from engine.backward.problem import Solution
from engine.capital.on_paths import CapitalTerms
from engine.market.curves import Market
from engine.measures.adjustments import KVA, CapitalOnEpe, weighted_sum
from engine.measures.charges import ChargeTerms, by_scramble
from engine.measures.profiles import MEANS, exposure_sums
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints, sum_by
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Scheme
from engine.risk.adjoint import derivatives
from engine.risk.parts import taken_apart
from engine.risk.pillars import DISCOUNT, PROJECTION, SPOT, Pillars
from engine.trades.cash_flows import NONE, UNDERLYING, CashFlows
from engine.trades.notes import Note
from engine.trades.options import FxOption
from engine.valuers.options import holdings_of
from engine.valuers.solves import FEM, PDE, Own, Solve, Solved, SolverSettings, distinct_solves, solves_of
from engine.valuers.valuer import Surfaces
from grid.risk.sides import CORRELATION, FX, RATES, SMILE, Part
from grid.running.slices import joined
from grid.running.valuation import Holdings, Valuation, build_valuation
from grid.running.walks import Walks

EXPOSURES = ("ee", "discounted_ee")
Solutions = dict[Hashable, Solution]  # by a solve's key, with a swaption's or a note's trade counted in the book


@dataclass(frozen=True)
class Setting:
    """What all the calls of a job share."""

    value_days: Ints
    step_days: Ints
    blocks: Sequence[Block]
    solver: SolverSettings


class Moved(NamedTuple):
    """What one side changes."""

    model: CrossAssetModel
    market: Market
    charges: ChargeTerms
    capital: CapitalTerms | None
    on_epe: CapitalOnEpe | None
    parts: frozenset[Part] | None


class Revalued(NamedTuple):
    figures: Floats  # (sets, figures, SCRAMBLES)
    exposures: Floats | None  # (sets, EXPOSURES, dates, SCRAMBLES)
    is_read: np.ndarray  # (sets,) it has backward solves, and the base scenario's served for all


@dataclass(frozen=True)
class Adjoint:
    """A valuation of trades that are taken apart."""

    valuation: Valuation
    surfaces: Surfaces
    of_trades: sparse.csr_array  # (sets pillars, trades) derivatives of the logs of their values
    of_cash: sparse.csr_array  # (pillars, currencies stops) the same of the discount factors


def keep_solutions(trades: Ints, *solved: Solved) -> tuple[Solutions]:
    return ({_in_book(key, trades): solution for key, (_, solution) in ChainMap(*solved).items()},)


def _in_book(key: Hashable, trades: Ints) -> Hashable:
    return key._replace(trade=int(trades[key.trade])) if isinstance(key, Own) else key


def revalue(
    setting: Setting, held: Holdings, trades: Ints, known: Solutions, moved: Moved, with_exposures: bool
) -> tuple[Revalued]:
    """A whole run of some sets on one side. `trades` are their numbers in the book."""
    held, market = replace(held, charges=moved.charges, capital=moved.capital), moved.market
    scheme, underlyings = Scheme.of(moved.model, setting.value_days, setting.step_days), held.flows.in_roles(UNDERLYING)
    solved, fresh = Solved(), set()
    for solve in distinct_solves(held.positions):
        if moved.parts is not None and _still_holds(solve, moved.parts, underlyings):
            solved[solve.key] = solve.problem(scheme, market, underlyings), known[_in_book(solve.key, trades)]
        else:
            solved[solve.key] = solve.run(scheme, market, underlyings, setting.solver)
            fresh.add(solve.key)
    valuation, today, surfaces = build_valuation(scheme, market, None, held, solved)
    sets, points = held.accounts.structure.sets, sum(block.paths for block in setting.blocks) // SCRAMBLES
    with_exposures |= moved.on_epe is not None
    sums = [_profile_sums(scheme, valuation, surfaces, block, with_exposures) for block in setting.blocks]
    profiles: dict[str, Floats] = {name: joined([each[name] for each in sums]) / points for name in sums[0]}
    profiles |= {KVA: moved.on_epe.profile(profiles["ee"])} if moved.on_epe else {}
    npv = np.repeat(sum_by(held.set_of_trade, today.columns["npv"], sets)[:, None], SCRAMBLES, axis=1)
    has_solves, has_fresh = np.zeros((2, sets), np.bool_)
    for position in held.positions:
        own, keys = held.set_of_trade[position.trade], {solve.key for solve in solves_of(position)}
        has_solves[own] |= bool(keys)
        has_fresh[own] |= bool(keys & fresh)
        npv[own] += sum(
            h.weight * h.solution.scatter for h in holdings_of(position, solved, market) if h.is_alive_today
        )
        npv[own] += solved[Own(position.trade)][1].scatter if isinstance(position.option, Note) else 0.0
    figures = [npv, *(weighted_sum(profiles[name], weights) for name, weights in moved.charges.weights.items())]
    exposures = np.stack([profiles[name] for name in EXPOSURES], axis=1) if with_exposures else None
    return (Revalued(np.stack(figures, axis=1), exposures, has_solves & ~has_fresh),)


def _still_holds(solve: Solve, parts: frozenset[Part], underlyings: CashFlows) -> bool:
    """A grid in the log spot serves any spot, and one in the log moneyness any curves too."""
    trade, option, method, is_regressed = solve.position
    kinds, needs = [RATES, DISCOUNT, SPOT], list[Part]()
    if not isinstance(option, FxOption):
        rates = set(underlyings.of_trades(np.array([trade])).table["rate"].tolist()) - {NONE}
        needs += [(PROJECTION, underlyings.rates[number].index) for number in rates]
        needs += [(SMILE, index) for _, index in needs] * isinstance(option, Note)
    elif not is_regressed:
        kinds = [RATES] if option.is_european else [RATES, DISCOUNT] if method in (PDE, FEM) else kinds
    if len(option.currencies) > 1:
        kinds.append(FX)
        needs += [(CORRELATION, one, other) for one in option.currencies for other in option.currencies]
    return parts.isdisjoint([*needs, *((kind, name) for kind in kinds for name in option.currencies)])


def _profile_sums(
    scheme: Scheme, valuation: Valuation, surfaces: Surfaces, block: Block, with_exposures: bool
) -> dict[str, Floats]:
    """(sets, dates, scrambles)."""
    by_date = []
    for date, moment, at_default, ratios in Walks(scheme, valuation, surfaces, block).through_all():
        by_date.append(valuation.charges.sums(date, moment, at_default, ratios, shared=False).sums)
        if with_exposures:
            means = exposure_sums(moment.net, moment.initial, moment.discount, block.scrambles)[0]
            by_date[-1] |= {name: moment.accounts.structure.to_sets(means[:, MEANS.index(name)]) for name in EXPOSURES}
    return {name: np.stack([each[name] for each in by_date], axis=1) for name in by_date[0]}


def build_adjoint(
    scheme: Scheme, market: Market, held: Holdings, trades: Ints, known: Solutions
) -> tuple[Adjoint, Floats]:
    """And the (sets, pillars) derivatives of the parts' value today."""
    flows, positions, payments, owner = taken_apart(held.flows, held.positions, len(trades))
    held = replace(held, flows=flows, positions=positions, pool_of_trade=held.pool_of_trade[owner], capital=None)
    held = replace(held, deals=[(int(np.searchsorted(owner, trade)), deal) for trade, deal in held.deals])
    underlyings, pillars, in_book = flows.in_roles(UNDERLYING), Pillars(market), trades[owner]
    solved = {
        solve.key: (solve.problem(scheme, market, underlyings), known[_in_book(solve.key, in_book)])
        for solve in distinct_solves(positions)
    }
    valuation, today, surfaces = build_valuation(scheme, market, None, held, solved)
    slopes, size, sets = pillars.of_flows(payments).tocoo(), len(pillars.vector), held.accounts.structure.sets
    holder = payments.table["trade"][slopes.row]
    place = held.set_of_trade[holder] * size + slopes.col, holder
    of_trades = sparse.csr_array((slopes.data, place), shape=(sets * size, len(owner)))
    of_cash = sparse.vstack([pillars.of_curve(DISCOUNT, name, scheme.date_days) for name in held.accounts.currencies])
    values = (of_trades @ today.columns["npv"]).reshape(sets, size)
    return Adjoint(valuation, surfaces, of_trades, of_cash.T.tocsr()), values


def differentiate(scheme: Scheme, adjoint: Adjoint, block: Block) -> tuple[Floats]:
    """(sets, adjustments, pillars, scrambles) sums over a block's paths of the derivatives, at fixed weights."""
    valuation = adjoint.valuation
    charges, structure, tallied = valuation.charges, valuation.accounts.structure, valuation.tallied
    tallies: dict[str, list[Any]] = {name: [None] * len(tallied) for name in charges.weights}
    shape = len(valuation.accounts.currencies), len(scheme.date_days), structure.sets, block.scrambles
    on_cash, set_of_pool = {name: np.zeros(shape) for name in charges.weights}, structure.set_of_pool
    for date, moment, at_default, ratios in Walks(scheme, valuation, adjoint.surfaces, block).through_all():
        for name, weights in charges.weights.items():
            own = at_default.get(name, moment)
            slopes, cash = derivatives(name, own, charges.factor(name, ratios))
            for stop, v, sums in own.attribute(slopes):
                tallies[name][v] = tallied[v].tally(stop, sums, weights[set_of_pool, date], tallies[name][v])
            for stop, currency, amount in cash:
                sums = by_scramble(amount, block.scrambles) * weights[structure.set_of_unit, date, None]
                np.add.at(on_cash[name], (currency, 0 * currency + stop, structure.set_of_unit), sums)
    found = []
    for name, own_tallies in tallies.items():
        shares = np.zeros((adjoint.of_trades.shape[1], block.scrambles))
        for valuer, tally in zip(tallied, own_tallies, strict=True):
            shares += 0.0 if tally is None else valuer.trade_shares(tally)
        by_cash = (adjoint.of_cash @ on_cash[name].reshape(shape[0] * shape[1], -1)).reshape(-1, *shape[2:])
        found.append((adjoint.of_trades @ shares).reshape(structure.sets, -1, block.scrambles) + by_cash.swapaxes(0, 1))
    return (np.stack(found, axis=1),)
