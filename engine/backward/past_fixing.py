"""An American swaption on a term rate under Hull-White, with the last fixing as a second coordinate.

Exercise within a period enters the rest of it, at a rate that has fixed. A dense Bermudan would fix that rate afresh,
and overstate the value (Andersen and Piterbarg, 2010, 19.4.7). The fixing does not diffuse, so the equation is that of
the short rate alone on each of its rows, and on a fixing day all rows take the values of the diagonal.
"""

from dataclasses import dataclass, replace

import numpy as np

from engine.backward.adi import Operator
from engine.backward.contracts import bond_growth, swaption_problem
from engine.backward.coordinates import Axis
from engine.backward.diffusion import Diffusion
from engine.backward.domain import base_cells, base_steps, rate_mesh
from engine.backward.mesh import Mesh
from engine.backward.pde import Kept, from_levels, time_grid
from engine.backward.problem import Problem, Solution
from engine.market.curves import Market
from engine.models.affine import Affine
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, distinct_rows, sum_by
from engine.trades.cash_flows import NONE, CashFlows
from engine.trades.options import Swaption
from engine.valuers.claims import Claims, split_into_claims

FIXING = "fixing"


@dataclass(frozen=True)
class WithFixing(Diffusion):
    """The level of the rate now, and on the last of `fixing_days`."""

    fixing_days: Ints  # increasing, from 0

    def reading(self, axis: Axis, days: Ints) -> Affine:
        if axis.kind == FIXING:
            days = self.fixing_days[np.searchsorted(self.fixing_days, days, side="right") - 1]
        return super().reading(self.axes[0], days)

    @property
    def line(self) -> Diffusion:
        return Diffusion(self.model, self.market, self.axes[:1])


@dataclass(frozen=True)
class StubGain:
    """The value of what exercise enters. Its rates that have fixed are all taken to have done so on the last day."""

    unfixed: "Problem"  # of the swap, if no rate had fixed
    factor: Factor
    claims: Claims  # the floating ones; the rest are (claims,) too
    period_starts: Ints
    values: Floats

    def __call__(self, day: int, u: Floats) -> Floats:
        return self.at(day, u, u)

    def at(self, day: int, u: Floats, fixed_at: Floats) -> Floats:
        """The two levels broadcast together."""
        gain = self.unfixed.gain(day, u.ravel()).reshape(u.shape) + 0.0 * fixed_at
        own = np.flatnonzero((self.period_starts >= day) & (self.claims.start_seen < day))
        first, number = distinct_rows(self.claims.start_seen[own], self.claims.pay[own])
        for i, value in zip(own[first].tolist(), sum_by(number, self.values[own], len(first)).tolist(), strict=True):
            days = np.array([self.claims.start[i], self.claims.end[i], self.claims.pay[i]])
            start, end, pay = bond_growth(self.factor, day, days, u)
            then = bond_growth(self.factor, int(self.claims.start_seen[i]), days[:2], fixed_at)
            gain += value * (pay * then[0] / then[1] - (pay + start - end))
        return gain


def american_problem(
    number: int, option: Swaption, underlying: CashFlows, model: CrossAssetModel, market: Market, date_days: Ints
) -> Problem:
    """`number` tells its fixings from those of the other swaptions that are valued with it."""
    plain = swaption_problem(option, underlying, model, market, date_days)
    claims, flow, values = split_into_claims(underlying.numbered(), market)
    floats, table = np.flatnonzero(claims.start != claims.end), underlying.table
    fixings = np.union1d([0], table["fixing"][(table["rate"] != NONE) & (table["fixing"] < option.end)])
    state = WithFixing(model, market, [*plain.diffusion.axes, Axis(FIXING, option.currency, maturity=number)], fixings)
    factor, starts = state.rate_factor(option.currency), table["period_start"][flow[floats]]
    return replace(plain, diffusion=state, gain=StubGain(plain, factor, claims[floats], starts, values[floats]))


def solve_with_fixing(problem: Problem[WithFixing], accuracy: float) -> Solution:
    state, steps = problem.diffusion, base_steps(accuracy)
    cells = base_cells([state.axes[0]] * 2, accuracy)[0]
    mesh = rate_mesh(state.rate_factor(state.currency), problem.end, cells, is_alone=True)
    return from_levels(problem, [mesh, mesh], lambda level: _solve_level(problem, mesh.refined(level), steps, level))


def _solve_level(problem: Problem[WithFixing], mesh: Mesh, steps: int, level: int) -> Kept:
    """(value days + margin days, fixing, rate) grids."""
    state, gain, u, value_days = problem.diffusion, problem.gain, mesh.nodes(), problem.value_days
    assert isinstance(gain, StubGain)
    days = np.union1d(time_grid(problem, steps, level), state.fixing_days)[::-1]
    line = Operator.of(
        [mesh], state.line.coefficients(days[1:], days[:-1]), -np.diff(days) / DAYS_PER_YEAR, (False,) * 2
    )
    operator, work = line.on_rows(len(u)), np.empty((2, len(u), len(u)))
    margins = {day: len(value_days) + i for i, day in enumerate(problem.margin_days().tolist())}
    kept = np.empty((len(value_days) + len(margins), len(u), len(u)), np.float32)
    keep = np.where(np.isin(days[1:], value_days), np.searchsorted(value_days, days[1:]), -1)
    values, first = np.zeros((len(u), len(u))), 0
    for stop in np.flatnonzero(np.isin(days, np.append(problem.exercise_days, state.fixing_days))).tolist():
        operator.march(slice(first, stop), values, keep, kept, work)
        day, first = int(days[stop]), stop
        if day in problem.exercise_days:
            margin = values - gain.at(day, u[None], u[:, None])
            values -= np.minimum(margin, 0.0)
            if day in margins:
                kept[margins[day]] = margin
        if day in state.fixing_days:
            values[:] = values.diagonal().copy()
    return kept
