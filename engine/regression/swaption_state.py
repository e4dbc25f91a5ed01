"""A swaption's coordinates under the market model."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Self

import numpy as np

from engine.backward.coordinates import Axis
from engine.backward.problem import Problem
from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.slv_lmm import VARIANCE_DRIVER, SlvLmm, lmm_drivers
from engine.models.tenor_bonds import on_nodes
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, distinct_rows, sum_by
from engine.regression.state import RegressedState, hermite
from engine.trades.cash_flows import NONE, CashFlows
from engine.trades.options import Swaption
from engine.valuers.claims import split_into_claims

# Deflated values of what the next exercise enters: the swap, its annuity, its periods before the exercise after that,
# and its later half. "entered" is the swap of an exercise on the day itself.
SWAP, ANNUITY, VARIANCE, ENTERED, FRONT, BACK = range(6)
_KINDS = ("swap", "annuity", "rates_variance", "entered", "front", "back")


@dataclass(frozen=True)
class Bonds:
    period_starts: Ints  # (bonds,), as are the rest
    maturities: Ints
    values: Floats  # today, in base currency
    fixings: Ints | None = None  # of their flows, if from then on they are to stay as they were


@dataclass(frozen=True)
class SwaptionState(RegressedState):
    """The numeraire is the FX martingale.

    A rate that fixes just before an exercise is taken as fixing with it. But where exercise enters the rest of a
    period, its flow keeps the deflated value that it had as it fixed, which is right to first order.
    """

    exercise_days: Ints
    swap: Bonds
    annuity: Bonds

    @staticmethod
    def of(
        number: int, option: Swaption, underlying: CashFlows, model: CrossAssetModel, market: Market
    ) -> "SwaptionState":
        """`number` tells its axes from those of the other swaptions that are valued with it."""
        claims, flow, value = split_into_claims(underlying.numbered(), market)
        claim, _, maturity, sign = claims.as_bonds()
        table, name = underlying.table, option.currency
        floats = table["rate"] != NONE
        fixings = np.where(floats, table["fixing"], option.end)[flow[claim]] if option.enters_fixed_rates else None
        swap = Bonds(table["period_start"][flow[claim]], maturity, sign * value[claim], fixings)
        # The weights need only be an annuity's roughly, and they must be positive.
        years = np.where(floats, table["end"] - table["start"], 1e-3) / DAYS_PER_YEAR
        units = np.abs(np.where(floats, table["notional"], table["amount"])) * years + 1e-30
        annuity = Bonds(
            table["period_start"], table["pay"], units * market.spot[name] * market.discount[name](table["pay"])
        )
        axes = [Axis(kind, name, maturity=number) for kind in _KINDS[: FRONT if option.is_european else None]]
        return SwaptionState(model, market, axes, option.exercise_days, swap, annuity)

    @property
    def lmm(self) -> SlvLmm:
        return self.model.market_models[self.currency]

    def problem(self, date_days: Ints) -> "Problem[Self]":
        return Problem(self, _same, self.exercise_days, date_days, float(self.start[0]), 0.0)

    def reading(self, axis: Axis, days: Ints) -> Affine:
        if axis.kind == _KINDS[VARIANCE]:
            return self.lmm.variance(self.model.level("rates", self.currency), days)
        return self._value(_KINDS.index(axis.kind), days, days - 1 if axis.kind == _KINDS[ENTERED] else days)

    @property
    def numeraire(self) -> tuple[str, int]:
        return self.currency, -1

    def log_numeraire(self, days: Ints) -> Affine:
        return self.model.log_fx(self.currency, days)

    def on_tenor_dates(self, bonds: Bonds, after: int) -> Floats:
        """(1, N + 1) values today of what the first exercise after a day enters."""
        own = bonds.period_starts >= self.exercise_days[self.exercise_days > after][0]
        return on_nodes(self.lmm.tenor_days, np.zeros(own.sum(), np.int64), bonds.maturities[own], bonds.values[own], 1)

    def _value(self, kind: int, days: Ints, after: Ints) -> Affine:
        """On `days`, of what the first exercises after `after` enter. Past the last, of what that one enters."""
        bonds, exercises = self.annuity if kind == ANNUITY else self.swap, self.exercise_days
        starts, following = bonds.period_starts, np.searchsorted(exercises, after, side="right")
        first = exercises[np.minimum(following, len(exercises) - 1), None]
        held = starts >= ((first + starts.max()) // 2 if kind == BACK else first)
        if kind == FRONT:
            held &= starts < np.append(exercises, [starts.max() + 1] * 2)[following + 1, None]
        if kind == ENTERED:
            held &= first == days[:, None]
        holder, bond = np.nonzero(held)
        level, maturities, values = self.model.level("rates", self.currency), bonds.maturities[bond], bonds.values[bond]
        if bonds.fixings is None:
            return self.lmm.portfolios(level, days, holder, maturities, values)
        seen = np.minimum(days[holder], bonds.fixings[bond])
        position, number = distinct_rows(holder, seen)
        if not len(position):
            return Affine.of(np.zeros(len(days)))
        parts = self.lmm.portfolios(level, seen[position], number, maturities, values)
        owner = holder[position]
        return replace(parts, constant=sum_by(owner, parts.constant, len(days)), row=owner[parts.row])

    def alone(self) -> Self:
        return replace(self, model=self.model.among([self.currency], self.currency))

    @property
    def explain(self) -> Callable[[Floats], tuple[Floats, Floats]]:
        return _explain

    def gain(self, problem: Problem, day: int) -> Callable[[Floats], Floats]:
        return itemgetter(ENTERED) if self.swap.fixings is None or day == problem.end else _unless_waiting_pays

    def hedge_series(self, days: Ints) -> list[Affine]:
        """The four portfolios of the step's start; and standard normal moves, of the swap's driver and of Z."""
        lmm, before = self.lmm, np.append(0, days[:-1])
        per_root = 1.0 / np.sqrt(np.maximum(days - before, 1) / DAYS_PER_YEAR)
        exposures = np.vstack([self.on_tenor_dates(self.swap, day) for day in before]).cumsum(axis=1)
        exposures = (exposures[:, :-1] - exposures[:, -1:] * (exposures[:, :-1] != 0.0)) * lmm.scales
        periods = np.searchsorted(lmm.tenor_days, before, side="right") - 1
        along = np.einsum(
            "dn,dnf->df", exposures * (np.arange(len(lmm.scales)) >= periods[:, None]), lmm.loadings[periods]
        )
        along[:, 0] += 1e-100
        along *= (per_root / np.linalg.norm(along, axis=1))[:, None]

        def move(kinds: tuple[str, ...], weights: Floats) -> Affine:
            terms = [
                (self.model.level(kind, self.currency), weight) for kind, weight in zip(kinds, weights, strict=True)
            ]
            return Affine.of(np.zeros(len(days)), days, *terms) - Affine.of(np.zeros(len(days)), before, *terms)

        moves = [move(lmm_drivers(along.shape[1], False), along.T)]
        if lmm.vol_of_variance:
            moves.append(move((VARIANCE_DRIVER,), per_root[None]))
        return [self._value(kind, days, before) for kind in (SWAP, ANNUITY, FRONT, BACK)] + moves

    def increments(self, days: Ints, before: Floats, after: Floats) -> Floats:
        """Besides the portfolios' moves, Hermite polynomials of the normal ones."""
        ends, (w, *of_variance) = after[len(self.axes) + 1 :][:4], after[len(self.axes) + 5 :]
        swap, *others = (ends - before[[SWAP, ANNUITY, FRONT, BACK]]) / before[ANNUITY]
        root = np.sqrt(np.maximum(before[VARIANCE], 0.0) + 0.1)
        powers = [root * each for each in hermite(w)]
        return np.array([swap, *powers, *others, *(z * f for z in of_variance for f in (root, root * w, powers[0]))])


def _same(day: int, value: Floats) -> Floats:
    return value


def _unless_waiting_pays(coordinates: Floats) -> Floats:
    """While the days up to the next exercise cost money, holding on is better, whatever a regression says."""
    return np.where(
        coordinates[ENTERED] > coordinates[SWAP], coordinates[ENTERED], np.minimum(coordinates[ENTERED], 0.0)
    )


def _explain(coordinates: Floats) -> tuple[Floats, Floats]:
    annuity = np.maximum(coordinates[ANNUITY], 1e-100)
    rates = coordinates[[SWAP, FRONT, BACK]] / annuity
    return np.vstack([rates, np.sqrt(np.maximum(coordinates[VARIANCE], 0.0))]), annuity
