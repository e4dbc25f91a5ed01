"""The pure functions that workers run. Each returns a tuple, as `Call` asks."""

from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from engine.backward.problem import Bound
from engine.decomposition.estimates import control_sums
from engine.decomposition.factors import Factors
from engine.decomposition.pilot import Pilot
from engine.market.curves import Market
from engine.measures.profiles import Estimate, exposure_means, exposure_quantile
from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Carry, Scheme
from engine.trades.cash_flows import CERTAIN, CashFlows
from engine.valuers.linear import linear_valuers
from engine.valuers.options import OptionValuers
from engine.valuers.portfolio import BlockValues, Portfolio
from engine.valuers.solves import Position, Solve, Solved, SolverSettings
from engine.valuers.valuer import Surfaces
from grid.models.recipe import Fit, Recipe


@dataclass(frozen=True)
class Reduction:
    """What the reduction of one group under one scenario needs."""

    counterparty_starts: Ints
    cva_weights: Floats  # (sets, dates)
    pfe_quantile: float


@dataclass(frozen=True)
class BucketFigures:
    means: Floats  # (sets, MEANS, dates, SCRAMBLES)
    set_pfe: Estimate  # (sets, dates)
    counterparty_pfe: Estimate  # (counterparties, dates)
    counts: Counter[str]
    controls: dict[int, Floats]  # by set, the (2, 2, dates, SCRAMBLES) means of its control variate


@dataclass(frozen=True)
class Holdings:
    """A group's trades, numbered in order of netting set."""

    flows: CashFlows
    positions: Sequence[Position]
    set_of_trade: Ints
    sets: int
    horizon: int  # of the whole job


@dataclass(frozen=True)
class Today:
    columns: dict[str, Floats]  # (trades,) values and their errors
    bounds: list[tuple[int, Bound]]  # with the trade


def calibrate(recipe: Recipe, known: CrossAssetModel) -> tuple[Fit]:
    return (recipe.fit(known),)


def reprice(recipe: Recipe, model: CrossAssetModel) -> tuple[Floats]:
    return (recipe.fitted(model),)


def solve(
    scheme: Scheme, market: Market, underlyings: CashFlows, solves: Sequence[Solve], settings: SolverSettings
) -> tuple[Solved]:
    """Some backward solves."""
    return ({each.key: each.run(scheme, market, underlyings, settings) for each in solves},)


def build(
    scheme: Scheme, market: Market, factors: Factors | None, held: Holdings, buckets: Sequence[range], *solved: Solved
) -> tuple[Any, ...]:
    """A group's portfolio; its trades' values `Today`; then each bucket's surfaces."""
    linear, trades, solutions = held.flows.in_roles(CERTAIN), len(held.set_of_trade), dict(ChainMap(*solved))
    valuers = linear_valuers(linear, market, scheme.model, scheme.date_days, held.horizon, held.set_of_trade, held.sets)
    options = OptionValuers.of(scheme, market, held.flows, held.positions, solutions, held.set_of_trade, held.horizon)
    watched = factors.readings() if factors else None
    portfolio = Portfolio.of(scheme, market.discount[scheme.model.base], held.sets, valuers + options.valuers, watched)
    npv = linear.trade_values(market, trades) + portfolio.values_today(
        scheme, options.surfaces, options.valuers, trades
    )
    columns = {"npv": npv, "npv_error": options.errors, "npv_se": options.standard_errors}
    by_bucket = ({date: banks for date, banks in options.surfaces.items() if date in bucket} for bucket in buckets)
    return portfolio, Today(columns, options.bounds), *by_bucket


def simulate(
    scheme: Scheme,
    portfolio: Portfolio,
    surfaces: Surfaces,
    block: Block,
    dates: range,
    carry: Carry | None,
    *controlled: Mapping[int, Pilot],
) -> tuple[BlockValues, Carry | None]:
    """One slice: a group's values on a block of paths over a bucket of dates."""
    pilots = {number: pilot for each in controlled for number, pilot in each.items()}
    values, carry = portfolio.simulate(scheme, surfaces, block, dates, carry, observe=bool(pilots))
    if values.observed is not None:
        sample = next(iter(pilots.values())).expansion.factors.sample(np.array(dates), values.observed, values.discount)
        controls = {number: control_sums(pilot, sample, block.scrambles) for number, pilot in pilots.items()}
        values = replace(values, observed=None, controls=controls)
    return values, carry if dates.stop < len(scheme.date_days) else None


def reduce(
    portfolio: Portfolio, reduction: Reduction, dates: range, tallies: list[Floats] | None, *blocks: BlockValues
) -> tuple[BucketFigures, Floats, list[Floats]]:
    """A bucket's figures, the (dates, paths) exposure to the whole group, and the valuers' running CVA tallies.

    It works date by date, so that no sum depends on the size of the bucket.
    """
    running: list[Any] = [t.copy() for t in tallies] if tallies else [None] * len(portfolio.valuers)
    starts, level = reduction.counterparty_starts, reduction.pfe_quantile
    shared = np.flatnonzero(np.diff(starts, append=portfolio.sets) > 1)
    means, set_pfe, counterparty_pfe, totals = [], [], [], []
    for i, date in enumerate(dates):
        discounted = np.concatenate([block.discounted[i] for block in blocks], axis=1)
        mean, exposure = exposure_means(discounted, np.concatenate([block.discount[i] for block in blocks]))
        own = exposure_quantile(exposure, level)
        joint = Estimate(own.value[starts], own.error[starts])
        if len(shared):
            summed = exposure_quantile(np.add.reduceat(exposure, starts)[shared], level)
            joint.value[shared], joint.error[shared] = summed.value, summed.error
        means.append(mean)
        set_pfe.append(own)
        counterparty_pfe.append(joint)
        totals.append(exposure.sum(axis=0))
        for v, valuer in enumerate(portfolio.valuers):
            sums = np.concatenate([block.in_the_money[i][v] for block in blocks], axis=1)
            if sums.shape[1] > SCRAMBLES:
                sums = sums.reshape(len(sums), SCRAMBLES, sums.shape[1] // SCRAMBLES).sum(axis=2)
            weights = reduction.cva_weights[:, date] / (exposure.shape[1] // SCRAMBLES)
            running[v] = valuer.tally(date, sums, weights, running[v])
    counts = sum((block.counts for block in blocks), Counter[str]())
    controls = {}
    for number in blocks[0].controls:
        sums = np.concatenate([block.controls[number] for block in blocks], axis=-1)
        controls[number] = sums.reshape(*sums.shape[:-1], SCRAMBLES, -1).sum(axis=-1) / (len(totals[0]) // SCRAMBLES)
    figures = BucketFigures(
        np.stack(means, axis=2), Estimate.by_date(set_pfe), Estimate.by_date(counterparty_pfe), counts, controls
    )
    return figures, np.array(totals), running


def allocate(portfolio: Portfolio, tallies: list[Floats], trades: int) -> tuple[Estimate]:
    """Each trade's share of its set's CVA: sum_i w_i E[D V_trade 1(V_set > 0)] over the dates."""
    shares = np.zeros((trades, SCRAMBLES))
    for valuer, tally in zip(portfolio.valuers, tallies, strict=True):
        shares += valuer.trade_shares(tally)
    return (Estimate.of(shares),)
