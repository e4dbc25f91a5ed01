"""What a worker makes of a group's trades and terms, ready to be taken along the paths."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from engine.backward.problem import Bound
from engine.capital.on_paths import Capital, CapitalTerms, figures_today
from engine.decomposition.factors import Factors
from engine.market.curves import Market
from engine.measures.charges import Charges, ChargeTerms
from engine.models.real_world import RealWorld
from engine.netting.accounts import Accounts
from engine.netting.timeline import Windows
from engine.netting.walk import Walk, World, fit_initial_margins
from engine.numerics.arrays import Floats, Ints
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import CERTAIN, CashFlows
from engine.trades.notes import Note
from engine.valuers.arrears import arrears_valuers
from engine.valuers.commodities import Deals, commodity_valuers
from engine.valuers.linear import linear_valuers
from engine.valuers.notes import HeldNote, NotesInArrears
from engine.valuers.options import OptionValuers
from engine.valuers.portfolio import Portfolio
from engine.valuers.solves import Own, Position, Solved
from engine.valuers.valuer import Surfaces, Tallied


@dataclass(frozen=True)
class Holdings:
    """A group's trades, numbered in order of pool."""

    flows: CashFlows
    positions: Sequence[Position]
    pool_of_trade: Ints
    horizon: int  # of the whole job
    accounts: Accounts
    charges: ChargeTerms
    capital: CapitalTerms | None = None
    real_world: RealWorld | None = None
    seed: int = 0
    deals: Deals = ()

    @property
    def set_of_trade(self) -> Ints:
        return self.accounts.structure.set_of_pool[self.pool_of_trade]


@dataclass(frozen=True)
class Today:
    columns: dict[str, Floats] = field(default_factory=dict)  # (trades,) values and their errors
    bounds: list[tuple[int, Bound]] = field(default_factory=list)  # with the trade
    adjustments: list[tuple[int, float]] = field(default_factory=list)  # of notes to the market's smile
    margin_scales: Floats | None = None  # (2, sets) of dynamic initial margin
    capital: dict[str, Floats] = field(default_factory=dict)  # (sets,) figures of SA-CCR
    capital_positions: dict[str, np.ndarray] = field(default_factory=dict)


@dataclass(frozen=True)
class Valuation:
    portfolio: Portfolio
    accounts: Accounts
    charges: Charges
    real_world: World | None

    @property
    def tallied(self) -> list[Tallied]:
        """By the numbers that attributions carry."""
        return [*self.portfolio.valuers, *self.portfolio.late_valuers, *filter(None, [self.charges.capital])]


def build_valuation(
    scheme: Scheme, market: Market, factors: Factors | None, held: Holdings, solved: Solved
) -> tuple[Valuation, Today, Surfaces]:
    accounts, pool, trades = held.accounts, held.pool_of_trade, len(held.pool_of_trade)
    structure, linear, unit = accounts.structure, held.flows.in_roles(CERTAIN), accounts.structure.unit_of_pool[pool]
    windows = Windows(accounts.timeline, (accounts.agreements.period * accounts.watches_arrears)[unit])
    valuers = linear_valuers(linear, market, scheme.model, scheme.date_days, held.horizon, pool, structure.pools)
    options = OptionValuers.of(
        scheme, market, held.flows, held.positions, solved, pool, held.horizon, windows.period > 0
    )
    late = arrears_valuers(scheme, market, held.flows, held.positions, options.holdings, pool, structure.pools, windows)
    notes = [HeldNote.of(p.trade, *solved[Own(p.trade)], windows) for p in held.positions if isinstance(p.option, Note)]
    options = options.with_notes(notes, pool, len(scheme.date_days))
    if watched_notes := [each for each in notes if windows.period[each.trade]]:
        late.append(NotesInArrears.of(watched_notes, pool, len(scheme.date_days)))
    on_curves = partial(commodity_valuers, scheme.model, market, scheme.date_days, pool, structure.pools)
    options = replace(options, valuers=[*options.valuers, *on_curves(held.deals)])
    late += on_curves([each for each in held.deals if windows.period[each[0]]], windows)
    curves = {name: market.discount[name] for name in accounts.currencies}
    watched = factors.readings(scheme.date_days) if factors else None
    portfolio = Portfolio.of(scheme, curves, structure.pools, valuers + options.valuers, late, watched)
    npv = linear.trade_values(market, trades) + portfolio.values_today(
        scheme, options.surfaces, options.valuers, trades
    )
    adjusted = [(each.trade, each.solution.adjustment) for each in notes if each.solution.fees is not None]
    today = Today(
        {"npv": npv, "npv_error": options.errors, "npv_se": options.standard_errors}, options.bounds, adjusted
    )

    accounts = replace(accounts, initial=fit_initial_margins(scheme, portfolio, accounts, options.surfaces, held.seed))
    if accounts.initial and accounts.initial.laws:
        today = replace(today, margin_scales=structure.to_sets(accounts.initial.scales.T).T)
    capital = None
    if held.capital:
        sa_ccr = held.capital.sa_ccr(unit, accounts.timeline.date_days)
        walk = Walk(World(scheme), portfolio, accounts, options.surfaces, Block(0, 0, SCRAMBLES, 0, 1))
        figures = figures_today(sa_ccr, next(walk.through(range(1), None)))
        today = replace(today, capital=figures, capital_positions=sa_ccr.positions_today())
        capital = Capital(sa_ccr, unit, pool, len(portfolio.valuers) + len(late)) if held.capital.on_paths else None
    charges = Charges.of(held.charges, scheme, accounts.timeline.date_days, capital)
    real_world = World(*held.real_world.paths(scheme)) if held.real_world else None
    return Valuation(portfolio, accounts, charges, real_world), today, options.surfaces
