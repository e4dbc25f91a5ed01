"""Solves a problem under a Levy model, on the chain that its paths are drawn from.

A step is the product with a Toeplitz matrix, which is a convolution. A call is solved as a put on the inverse price,
so that values are bounded and the Fourier transform's rounding is the same everywhere.

A barrier is checked on every tick, and between ticks by a Brownian bridge. Jumps that pass it and come back are not
quite like that bridge, which leaves an error of first order in the tick.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
import scipy  # which loads its parts when they are first used

from engine.backward.diffusion import Diffusion
from engine.backward.domain import DEFAULT_ACCURACY
from engine.backward.nodal import SLOPE_NODES, Nodal
from engine.backward.problem import Problem, Solution
from engine.models.jump_chain import DAY, JumpChain, Row, bridge_variance, chain_of
from engine.numerics.arrays import Floats, Ints
from engine.numerics.jit import kernel

USUAL_NODES = 2**14  # for an estimate of memory, before the parameters are known
_REMOTE = 1e-8  # the chance of coming back to a strike or barrier from an end of the lattice
_FEWEST_TICKS, _MOST_A_DAY = 600, 32  # on which the rougher solve checks a barrier
_FAR_BOUNDARY = 1.5  # how far into the money the lattice reaches, if paths do, to find where exercise begins


def refinement(accuracy: float) -> int:
    """Of the paths' lattice. Errors are of second order."""
    return 2 ** min(max(math.ceil(0.5 * math.log2(DEFAULT_ACCURACY / accuracy) - 1e-9), 0), 4)


def solve_fem(problem: Problem[Diffusion], accuracy: float) -> Solution:
    fineness = refinement(accuracy)
    ticks = min(math.ceil(_FEWEST_TICKS / problem.end), _MOST_A_DAY) * fineness if problem.has_barrier else 1
    values, margins = _solve(_Lattice.of(problem, fineness, ticks * (1 + problem.has_barrier)))
    rougher = _solve(_Lattice.of(problem, 0.5 * fineness, ticks))[0][0]
    return Solution(values, problem.margins_by_day(margins), rougher)


@dataclass(frozen=True)
class _Lattice:
    """Node j stands at y = origins[tick] + j spacing, where y is `sign` times the problem's first coordinate."""

    problem: Problem[Diffusion]
    chain: JumpChain
    sign: float
    ticks: int  # in a day
    origins: Floats  # (ticks end + 1,), as are the next two
    log_units: Floats  # the growth on today's curves of what values are counted in: for a call, the price itself
    variances: Floats  # that Gaussian factors have added to a forward by each tick
    bridge: float  # the jumps' part in the variance of the bridge that watches the barriers within a tick

    @staticmethod
    def of(problem: Problem[Diffusion], refinement: float, ticks: int) -> "_Lattice":
        """The strike is a node on the last day."""
        diffusion, days = problem.diffusion, np.arange(ticks * problem.end + 1) / ticks
        ((name, model),) = diffusion.jumps().items()
        low, high = problem.gain(problem.end, np.array([0.0, 1.0]))
        sign, chain = -1.0 if high > low and problem.digital is None else 1.0, chain_of(model, refinement)
        chain = chain if (name == diffusion.axes[0].currency) == (sign > 0.0) else chain.inverted
        rate = diffusion.coefficients(days[:-1], days[1:]).covariance[0][0].at([0.0]) + 0.0 * days[1:]
        variances = np.append(0.0, np.cumsum(rate * DAY / ticks))
        carry = diffusion.log_carry(days) if diffusion.axes[0].kind == "spot" else 0.0 * days
        moved = sign * carry + chain.drift * DAY * days + chain.gaussian_drift(1.0) * variances
        anchor = problem.focus if high != low else min(problem.lower, problem.upper, key=abs)
        bridge = bridge_variance(model, DAY / ticks) if problem.has_barrier else 0.0
        return _Lattice(
            problem, chain, sign, ticks, sign * anchor + moved - moved[-1], carry * (sign < 0.0), variances, bridge
        )

    @cached_property
    def barriers(self) -> list[float]:
        return sorted((self.sign * self.problem.lower, self.sign * self.problem.upper))

    @cached_property
    def nodes(self) -> Ints:
        """Around the strike, the barriers and today's price, as far as any of them is felt."""
        problem, spacing = self.problem, self.chain.spacing
        down, up = self.chain.reach(problem.end * DAY, self.variances[-1], _REMOTE)
        probe = (self.sign * problem.probe - self.origins[0]) / spacing
        lower, upper = ((each - self.origins) / spacing for each in self.barriers)
        marks = np.concatenate([lower, upper, (self.origins[-1] - self.origins) / spacing, [probe]])
        marks = marks[np.isfinite(marks)].clip(probe - 2 * (down + up), probe + 2 * (down + up))
        is_early = len(problem.exercise_days) > 1
        low, high = marks.min() - max(up, min(down, _FAR_BOUNDARY / spacing) * is_early), marks.max() + down
        if not problem.knocks_into:
            low, high = np.clip([low, high], lower.min(), upper.max())
        return np.arange(math.floor(low) - SLOPE_NODES - 2, math.ceil(high) + 3)

    def gain(self, day: int) -> Floats:
        x = np.clip(self.sign * (self.origins[day * self.ticks] + self.chain.spacing * self.nodes), -300.0, 300.0)
        gain = self.problem.gain(day, x)
        return np.maximum(gain if self.sign > 0.0 else gain * np.exp(-x), -1e30)

    def payoff(self) -> Floats:
        gain, digital = self.gain(self.problem.end), self.problem.digital
        if digital is None:
            return np.maximum(gain, 0.0)
        return digital * np.where((self.nodes == 0) & (np.ptp(gain) > 0.0), 0.5, gain > 0.0)

    def inside(self, tick: int, nodes: Ints) -> tuple[int, int, Floats]:
        """The slice of `nodes` that lies between the barriers, and their (2, nodes) distances from both."""
        y = self.origins[tick] + self.chain.spacing * nodes
        first, stop = np.searchsorted(y, self.barriers[0], side="right"), np.searchsorted(y, self.barriers[1])
        return int(first), int(stop), np.array([y - self.barriers[0], self.barriers[1] - y])

    def surface(self, day: int, values: Floats) -> Nodal:
        """A value need not vanish at a barrier that only a jump can pass, so it is continued past them."""
        first, stop, _ = self.inside(day * self.ticks, self.nodes)
        if self.problem.has_barrier and stop - first > 1:
            values = values.copy()
            values[:first], values[stop:] = (
                2 * values[first] - values[first + 1],
                2 * values[stop - 1] - values[stop - 2],
            )
        lowest = self.origins[day * self.ticks] + self.chain.spacing * self.nodes[0]
        return Nodal(float(lowest), self.chain.spacing, self.sign < 0.0, values.astype(np.float32))


class _Step:
    """Means, over some ticks, of values on a lattice's nodes."""

    def __init__(self, lattice: _Lattice, row: Row) -> None:
        self._lattice, self._row, nodes = lattice, row, lattice.nodes
        self._reached = np.arange(nodes[0] + row.first, nodes[-1] + row.first + len(row.chances))
        self._size = scipy.fft.next_fast_len(len(self._reached), real=True)
        self._spectrum = scipy.fft.rfft(row.chances, self._size).conj()
        spacing = lattice.chain.spacing
        self._below = np.expm1(spacing * np.arange(row.first, 0)) / math.expm1(spacing * SLOPE_NODES)

    def mean(self, values: Floats) -> Floats:
        return self._convolved(self._extended(values))

    def surviving_mean(self, tick: int, values: Floats) -> Floats:
        """Over the tick after `tick`, of the paths that touch no barrier.

        The node next to a barrier stands for all the way up to it, except for a path that stays where it is.
        """
        lattice, (first, chances, _), extended = self._lattice, self._row, self._extended(values)
        low, high, after = lattice.inside(tick + 1, self._reached)
        extended[:low] = extended[high:] = 0.0
        plain = extended.copy()
        for side, node, is_next in ((0, low, low > 0), (1, high - 1, high < len(extended))):
            if is_next and low < high:
                extended[node] += plain[node] * (after[side, node] / lattice.chain.spacing - 0.5)
        mean = self._convolved(extended) - chances[-first] * (extended - plain)[-first : len(values) - first]
        start, stop, before = lattice.inside(tick, lattice.nodes)
        bridge = lattice.bridge + float(lattice.variances[tick + 1] - lattice.variances[tick])
        _take_off_touches(chances, -first, extended, plain, before, after, start, stop, low, high, bridge, mean)
        mean[:start] = mean[stop:] = 0.0
        return mean

    def _extended(self, values: Floats) -> Floats:
        below = values[0] + (values[SLOPE_NODES] - values[0]) * self._below
        return np.concatenate([below, values, np.full(len(self._reached) - len(below) - len(values), values[-1])])

    def _convolved(self, extended: Floats) -> Floats:
        return scipy.fft.irfft(scipy.fft.rfft(extended, self._size) * self._spectrum, self._size)[
            : len(self._lattice.nodes)
        ]


@kernel(writes="mean")
def _take_off_touches(
    chances: Floats,
    stay: int,
    values: Floats,
    plain: Floats,
    before: Floats,
    after: Floats,
    start: int,
    stop: int,
    low: int,
    high: int,
    variance: float,
    mean: Floats,
) -> None:
    """A bridge between distances a and b from a barrier touches it with the chance exp(-2 a b / variance).

    Node i of `start` to `stop` reaches node j of `low` to `high` with chances[j - i].
    """
    for side in range(2):
        for i in range(start, stop):
            first, last = max(low, i), min(high, i + len(chances)) - 1
            for k in range(last - first + 1):
                j = last - k if side else first + k
                exponent = 2.0 * before[side, i] * after[side, j] / variance
                if exponent > 20.0:
                    break
                both = math.exp(-2.0 * before[1 - side, i] * after[1 - side, j] / variance)
                value = plain[j] if j - i == stay else values[j]
                mean[i] -= chances[j - i] * value * math.exp(-exponent) * (1.0 - 0.5 * both)


def _steps(lattice: _Lattice) -> Callable[[int, int], _Step]:
    """From one tick to a later one. Equal steps share their transform."""

    @lru_cache(maxsize=8)
    def of(ticks: int, variance: float) -> _Step:
        return _Step(lattice, lattice.chain.row(ticks * DAY / lattice.ticks, variance))

    return lambda tick, later: of(later - tick, float(f"{lattice.variances[later] - lattice.variances[tick]:.9e}"))


def _solve(lattice: _Lattice) -> tuple[list[Nodal], list[Nodal]]:
    """The surfaces of the value days and of the margin days.

    A right that has yet to knock in is worth the one that it delivers, less the `forgone` value of the paths on
    which it is not delivered in time.
    """
    problem, step, waits = lattice.problem, _steps(lattice), lattice.problem.knocks_into is not None
    exercise_days, value_days, margin_days = (
        set(each.tolist()) for each in (problem.exercise_days, problem.value_days, problem.margin_days())
    )
    later, values = problem.end * lattice.ticks, lattice.payoff()
    stops = range(later) if problem.has_barrier else (exercise_days | value_days) - {later}
    forgone, kept = values, []
    margins = [] if waits else [lattice.surface(problem.end, -lattice.gain(problem.end))]
    for tick in sorted(stops, reverse=True):
        own, growth, later = step(tick, later), math.exp(lattice.log_units[later] - lattice.log_units[tick]), tick
        values = growth * (own.surviving_mean(tick, values) if problem.has_barrier and not waits else own.mean(values))
        if waits:
            forgone = growth * own.surviving_mean(tick, forgone)
        day = -1 if tick % lattice.ticks else tick // lattice.ticks
        if day in value_days:
            kept.append(lattice.surface(day, values - forgone if waits else values))
        if day in exercise_days:
            margin = values - lattice.gain(day)
            values = values - np.minimum(margin, 0.0)
            if waits:
                forgone = forgone - np.minimum(margin, 0.0)
            elif day in margin_days:
                margins.append(lattice.surface(day, margin))
    return kept[::-1], margins[::-1]
