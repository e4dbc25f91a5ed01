"""The pure functions that workers run. Each returns a tuple, as `Call` asks."""

from collections import ChainMap, Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from engine.decomposition.estimates import control_sums
from engine.decomposition.factors import Factors
from engine.decomposition.pilot import Pilot
from engine.market.curves import Market
from engine.measures.charges import collateral_sums
from engine.measures.profiles import Tails, exposure_sums
from engine.models.cross_asset import CrossAssetModel
from engine.netting.moment import Attributed, Moment
from engine.numerics.arrays import Floats, Ints
from engine.paths.blocks import SCRAMBLES, Block
from engine.paths.evolution import Scheme
from engine.trades.cash_flows import CashFlows
from engine.valuers.solves import Solve, Solved, SolverSettings
from engine.valuers.valuer import Surfaces
from grid.models.recipe import Fit, Recipe
from grid.running.valuation import Holdings, Valuation, build_valuation
from grid.running.walks import PRICING, REAL_WORLD, BlockCarry, Walks

PROFILE = "profile"  # among a date's sums, the (sets, MEANS, scrambles) ones
Tallies = dict[str, list[Any]]  # by adjustment and valuer; None before a valuer's first


@dataclass(frozen=True)
class Reduction:
    """What the reduction of one group needs."""

    counterparty_starts: Ints
    pfe_quantile: float
    tail_quantiles: Sequence[float]


@dataclass(frozen=True)
class BlockValues:
    """Lists are by date."""

    exposures: list[Floats]  # (sets, paths)
    sums: list[dict[str, Floats]]  # (sets, ..., scrambles)
    attributed: list[list[tuple[str, Attributed]]]  # with the adjustment
    counts: Counter[str]
    controls: dict[int, Floats]  # by set, (2, 2, dates, scrambles) sums of its control variate


@dataclass(frozen=True)
class BucketFigures:
    means: dict[str, Floats]  # (sets, ..., dates, SCRAMBLES)
    set_tails: Tails
    counterparty_tails: Tails
    counts: Counter[str]
    controls: dict[int, Floats]  # by set, the (2, 2, dates, SCRAMBLES) means of its control variate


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
    """A group's `Valuation`; its figures `Today`; then each bucket's surfaces."""
    valuation, today, surfaces = build_valuation(scheme, market, factors, held, dict(ChainMap(*solved)))
    spans = map(held.accounts.timeline.span, buckets)
    return valuation, today, *({stop: surfaces[stop] for stop in span if stop in surfaces} for span in spans)


def simulate(
    scheme: Scheme,
    valuation: Valuation,
    surfaces: Surfaces,
    blocks: Sequence[Block],
    dates: range,
    carries: Sequence[BlockCarry],
    *controlled: Mapping[int, Pilot],
) -> tuple[list[BlockValues], list[BlockCarry]]:
    """A slice for each of `blocks`. There are no carries before the first bucket, nor after the last."""
    pilots, values, carried = dict(ChainMap(*map(dict, controlled))), [], []
    for block, carry in zip(blocks, carries if dates.start else [None] * len(blocks), strict=True):
        walks = Walks(scheme, valuation, surfaces, block, carry, valuation.real_world)
        values.append(_slice(walks, valuation, block, dates, pilots))
        if dates.stop < len(valuation.accounts.timeline.date_days):
            carried.append(walks.carry)
        del walks
    return values, carried


def _slice(walks: Walks, valuation: Valuation, block: Block, dates: range, pilots: Mapping[int, Pilot]) -> BlockValues:
    """A group's figures on a block of paths over a bucket of dates."""
    pricing = walks.by_world[PRICING]
    values, observed, discounts = BlockValues([], [], [], Counter(), {}), [], []
    for date, moment, moments, ratios in walks.through(dates):
        profile, exposure = _exposure(moment)
        sums, attributed = valuation.charges.sums(date, moment, moments, ratios)
        values.exposures.append(_exposure(moments[REAL_WORLD])[1] if valuation.real_world else exposure)
        values.sums.append({PROFILE: profile} | sums | collateral_sums(moment))
        values.attributed.append(attributed)
        if pilots:
            observed.append(pricing.observe(moment.now.stop))
            discounts.append(moment.discount)
    if pilots:
        factors = next(iter(pilots.values())).expansion.factors
        sample = factors.sample(np.array(dates), np.array(observed), np.array(discounts))
        values.controls.update({number: control_sums(each, sample, block.scrambles) for number, each in pilots.items()})
    values.counts.update(pricing.counts)
    for name in walks.by_world.keys() - {PRICING}:
        values.counts.update({f"{name}/{key}": count for key, count in walks.by_world[name].counts.items()})
    return values


def _exposure(moment: Moment) -> tuple[Floats, Floats]:
    sums, exposure = exposure_sums(moment.net, moment.initial, moment.discount, moment.block.scrambles)
    return moment.accounts.structure.to_sets(sums), moment.accounts.structure.to_sets(exposure)


def reduce(
    valuation: Valuation, reduction: Reduction, dates: range, tallies: Tallies | None, *parts: list[BlockValues]
) -> tuple[BucketFigures, Floats, Tallies]:
    """A bucket's figures, the (dates, paths) exposure to the whole group, and the running tallies of the shares."""
    running = {name: [each if each is None else each.copy() for each in own] for name, own in (tallies or {}).items()}
    return *reduce_into(running, valuation, reduction, dates, list(chain(*parts))), running


def reduce_into(
    running: Tallies, valuation: Valuation, reduction: Reduction, dates: range, blocks: Sequence[BlockValues]
) -> tuple[BucketFigures, Floats]:
    """It works date by date, so that no sum depends on the size of the bucket."""
    tallied, structure, weights = valuation.tallied, valuation.accounts.structure, valuation.charges.weights
    running |= {name: [None] * len(tallied) for name in weights if name not in running}
    starts, levels = reduction.counterparty_starts, (reduction.pfe_quantile, reduction.tail_quantiles)
    shared, set_of_pool = np.flatnonzero(np.diff(starts, append=structure.sets) > 1), structure.set_of_pool
    points = sum(block.exposures[0].shape[1] for block in blocks) // SCRAMBLES
    means, set_tails, counterparty_tails, totals = [], [], [], []
    for i, date in enumerate(dates):
        exposure = np.concatenate([block.exposures[i] for block in blocks], axis=1)
        own = Tails.of(exposure, *levels)
        joint = Tails(own.value[starts], own.by_scramble[starts])
        if len(shared):
            joint.value[shared], joint.by_scramble[shared] = Tails.of(
                np.add.reduceat(exposure, starts)[shared], *levels
            )
        means.append({name: joined([block.sums[i][name] for block in blocks]) / points for name in blocks[0].sums[i]})
        set_tails.append(own)
        counterparty_tails.append(joint)
        totals.append(exposure.sum(axis=0))
        for k, (name, (stop, v, _)) in enumerate(blocks[0].attributed[i]):
            sums = joined([block.attributed[i][k][1].sums for block in blocks])
            running[name][v] = tallied[v].tally(stop, sums, weights[name][set_of_pool, date] / points, running[name][v])
    figures = BucketFigures(
        {name: np.stack([each[name] for each in means], axis=-2) for name in means[0]},
        Tails.by_date(set_tails),
        Tails.by_date(counterparty_tails),
        sum((block.counts for block in blocks), Counter[str]()),
        {number: joined([block.controls[number] for block in blocks]) / points for number in blocks[0].controls},
    )
    return figures, np.array(totals)


def joined(by_block: Sequence[Floats]) -> Floats:
    """(..., SCRAMBLES) sums, from those over each block's scrambles."""
    sums = np.concatenate(by_block, axis=-1)
    parts = sums.shape[-1] // SCRAMBLES
    return sums if parts == 1 else sums.reshape(*sums.shape[:-1], SCRAMBLES, parts).sum(axis=-1)


def allocate(valuation: Valuation, tallies: Tallies, trades: int) -> tuple[dict[str, Floats]]:
    """(trades, SCRAMBLES) parts of each adjustment. For CVA, sum_i w_i E[D V_trade 1(V_set > 0)] over the dates."""
    shares: dict[str, Floats] = {name: np.zeros((trades, SCRAMBLES)) for name in tallies}
    for name, own in tallies.items():
        for valuer, tally in zip(valuation.tallied, own, strict=True):
            shares[name] += 0.0 if tally is None else valuer.trade_shares(tally)
    return (shares,)
