"""The stochastic grid bundling method, and that of Longstaff and Schwartz (2001), on paths of the whole model.

Going backwards, each bundle regresses what its paths go on to receive. Longstaff and Schwartz use functions of the
present state. SGBM (Jain and Oosterlee, 2015) adds functions of the next state whose conditional means are known:
here, increments with a mean of exactly 0. What they explain is a hedge. Taking it off each path removes most of the
noise from the fits and the price, and its sum is a martingale that gives an upper bound.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from engine.backward.problem import Problem, Solution
from engine.measures.profiles import Estimate
from engine.numerics.arrays import Bools, Floats, Ints
from engine.paths.blocks import SCRAMBLES
from engine.regression.formulas import Formula
from engine.regression.piecewise import Piecewise
from engine.regression.sampling import Purpose, Sample, Sampler, apart
from engine.regression.state import RegressedState

_LONGEST_STEP = 190  # days
_STEPS, _WATCHED_STEPS, _AMERICAN_STEPS = 12, 32, 96  # at least

# Rows of a roll back: what a path receives less its hedge; the most that it could with hindsight; and what a second
# fit says that the policy's decisions cost it.
RECEIVED, HINDSIGHT, FORGONE = range(3)

Fits = dict[int, Piecewise | None]  # by day
Explain = Callable[[Floats], tuple[Floats, Floats]]


def training_paths(accuracy: float) -> int:
    return 2 ** min(max(14 + round(math.log2(1e-3 / accuracy)), 12), 18)


def solve_by_regression(problem: Problem[RegressedState], accuracy: float, seed: int, *, hedged: bool) -> Solution:
    """Today's value is the mean on fresh paths, and so a lower bound. Its error is what the policy seems to forgo.

    A hedge that is fitted to the paths that it hedges biases them, so the later values are fitted to the fresh ones.
    """
    policy, paths = Policy.of(problem, hedged=hedged), training_paths(accuracy)
    policy.roll_back(policy.sampler.draw(apart(seed, Purpose.TRAINING), paths))
    refits: Fits = {}
    rows = policy.roll_back(policy.sampler.draw(apart(seed, Purpose.PRICING), paths), refits=refits)
    price, error = mean_and_error(rows[RECEIVED])
    values = [Formula.constant(price), *(policy.surface(refits.get(day)) for day in problem.value_days[1:].tolist())]
    margins = {day: policy.margin(day) for day in policy.exercise_days}
    scatter = scramble_means(rows[RECEIVED]) - price
    return Solution(values, margins, Formula.constant(price + rows[FORGONE].mean()), error, scatter=scatter)


def scramble_means(values: Floats) -> Floats:
    return values.reshape(SCRAMBLES, -1).mean(axis=1)


def mean_and_error(values: Floats) -> tuple[float, float]:
    estimate = Estimate.of(scramble_means(values))
    return float(estimate.value), float(estimate.error)


@dataclass(frozen=True)
class Policy:
    """The values of holding on, and so when to exercise. The first `roll_back` fits them."""

    problem: Problem[RegressedState]  # in the model of its state alone
    days: Ints
    sampler: Sampler
    hedged: bool
    delivered: "Policy | None"  # of the right that a knock-in delivers
    fits: Fits = field(default_factory=dict)

    @staticmethod
    def of(problem: Problem[RegressedState], *, hedged: bool) -> "Policy":
        state = problem.diffusion.alone()
        steps = _AMERICAN_STEPS if problem.is_american else _WATCHED_STEPS if problem.has_barrier else _STEPS
        days = problem.step_days(max(steps, problem.end // _LONGEST_STEP), problem.value_days)
        series = [*(state.reading(axis, days) for axis in state.axes), state.log_numeraire(days)]
        series += state.hedge_series(days) if hedged else []
        sampler = Sampler(state.model, days, series, problem if problem.has_barrier else None)
        right = problem.knocks_into
        plain = Policy(replace(right, diffusion=state), days, sampler, hedged, None) if right else None
        return Policy(replace(problem, diffusion=state), days, sampler, hedged, plain)

    @property
    def exercise_days(self) -> list[int]:
        return [] if self.delivered else np.intersect1d(self.days, self.problem.exercise_days).tolist()

    def surface(self, fit: Piecewise | None) -> Formula:
        state = self.problem.diffusion
        return Formula(len(state.axes), partial(_holding, fit, state.explain))

    def margin(self, day: int) -> Formula:
        holding = self.surface(self.fits.get(day))
        return Formula(holding.axes, partial(_margin, holding.function, self.problem.diffusion.gain(self.problem, day)))

    def roll_back(self, sample: Sample, first: int = 0, refits: Fits | None = None) -> Floats:
        """(3, paths) rows, from days[first] on. `refits` is filled with the values of holding on in this sample."""
        values: Floats = np.zeros((3, sample.values.shape[2]))
        delivered, after = values, None
        for k in range(len(self.days) - 1, first - 1, -1):
            now = sample.on(k)
            if self.problem.has_barrier and after is not None:
                at_touch = self.problem.at_touch(int(self.days[k + 1]), after[0]) * self._numeraire(after)
                values = np.where(sample.touched[k + 1], delivered if self.delivered else _paid(at_touch), values)
            if self.delivered:
                delivered = self.delivered._step(k, now, after, delivered, None, decides=k > first)
            values, after = self._step(k, now, after, values, refits, decides=k > first), now
        return values

    def exercises(self, day: int, coordinates: Floats, gain: Floats, holding: Floats, advantage: Floats) -> Bools:
        """`advantage` is that of exercise with hindsight, which only a fit may use."""
        return gain > np.maximum(holding, 0.0)

    def decision(self, k: int, now: Floats) -> tuple[Floats, Bools]:
        """What exercise pays on days[k], and where it is chosen."""
        day, coordinates = int(self.days[k]), now[: len(self.problem.diffusion.axes)]
        gain = self.problem.diffusion.gain(self.problem, day)(coordinates)
        return gain * self._numeraire(now), gain > self.surface(self.fits.get(day)).function(coordinates)

    def _numeraire(self, row: Floats) -> Floats:
        return np.exp(row[len(self.problem.diffusion.axes)])

    def _step(
        self, k: int, now: Floats, after: Floats | None, values: Floats, refits: Fits | None, *, decides: bool
    ) -> Floats:
        problem, state, day = self.problem, self.problem.diffusion, int(self.days[k])
        coordinates, numeraire, holding = now[: len(state.axes)], self._numeraire(now), np.zeros(now.shape[1])
        decides = decides and not self.delivered and day in problem.exercise_days
        if after is not None:
            features, scale = state.explain(coordinates)
            increments = state.increments(self.days[k : k + 2], now, after) if self.hedged else features[:0]
            if day not in self.fits:
                self.fits[day] = self._fit(features, increments, values[RECEIVED] / (scale * numeraire), now[0])
            if fit := self.fits[day]:
                holding, hedge = fit.value_and_hedge(features, increments) * scale
                values = values - _paid(hedge * numeraire)
            if refits is not None and (decides or day in problem.value_days):
                refits[day] = self._fit(features, features[:0], values[RECEIVED] / (scale * numeraire), now[0])
        if not decides:
            return values
        gain = state.gain(problem, day)(coordinates)
        paid = gain * numeraire
        exercises = self.exercises(day, coordinates, gain, holding, paid - values[RECEIVED])
        chosen = np.where(exercises, _paid(paid), values)
        chosen[HINDSIGHT] = np.maximum(paid, values[HINDSIGHT])
        if refits:
            margin = (self.surface(refits[day]).function(coordinates) - gain) * numeraire
            chosen[FORGONE] += np.maximum(np.where(exercises, margin, -margin), 0.0)
        return chosen

    def _fit(self, features: Floats, increments: Floats, target: Floats, x: Floats) -> Piecewise | None:
        """On all paths between the barriers, whatever they touched before."""
        bundles = round(math.sqrt(len(target)) / (7 if self.hedged else 14))
        if not self.problem.has_barrier:
            return Piecewise.fit(features, increments, target, bundles)
        inside = np.flatnonzero((x > self.problem.lower) & (x < self.problem.upper))
        if len(inside) < 200:  # too few for more than their mean
            features, increments = np.zeros(features.shape), np.zeros(increments.shape)
        return (
            Piecewise.fit(features[:, inside], increments[:, inside], target[inside], bundles) if len(inside) else None
        )


def _paid(amounts: Floats) -> Floats:
    return np.array([amounts, amounts, np.zeros(len(amounts))])


def _holding(fit: Piecewise | None, explain: Explain, coordinates: Floats) -> Floats:
    features, scale = explain(coordinates)
    return np.maximum(fit.value(features), 0.0) * scale if fit else 0.0 * scale


def _margin(holding: Callable[[Floats], Floats], gain: Callable[[Floats], Floats], coordinates: Floats) -> Floats:
    return holding(coordinates) - gain(coordinates)
