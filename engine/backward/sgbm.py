"""The stochastic grid bundling method (Jain and Oosterlee, 2015), for any number of factors.

Going backwards, each bundle of training paths regresses the next step's value on quadratics of the next state. The
conditional means of those are known, so the value of holding on has almost no sampling noise. The training paths
are apart from the exposure paths.
"""

import math
from dataclasses import dataclass

import numpy as np

from engine.backward.bundles import Bundles, quadratic_basis, regress, standardised
from engine.backward.diffusion import Coefficients
from engine.backward.problem import Problem, Solution
from engine.models.factor import decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.correlation import lower_root
from engine.paths.heston_days import draw_variances

_SEED = 20_150_101
_STEPS = 64


def solve_sgbm(problem: Problem, accuracy: float) -> Solution:
    paths = 2 ** min(max(15 + round(math.log2(1e-3 / accuracy)), 14), 18)
    values, margins = _solve(problem, paths, _STEPS)
    return Solution(values, margins, _solve(problem, paths // 2, _STEPS // 2)[0][0])


@dataclass(frozen=True)
class _Dynamics:
    """One step's conditional moments, to second order in its length."""

    problem: Problem
    c: Coefficients
    years: Floats

    @property
    def variances(self) -> list[int]:
        return [i for i, axis in enumerate(self.problem.diffusion.axes) if axis.kind == "variance"]

    def _drift(self, step: int, y: Floats) -> Floats:
        return np.array([drift.at(y, step) + np.zeros(y.shape[1]) for drift in self.c.drift])

    def midway(self, step: int, y: Floats) -> Floats:
        middle = y + 0.5 * self.years[step] * self._drift(step, y)
        middle[self.variances] = np.maximum(middle[self.variances], 0.0)
        return middle

    def moments(self, step: int, y: Floats) -> tuple[Floats, Floats]:
        """(d, n) mean and (d, d, n) covariance of the next state: C + (J C + C J') dt/2, where C is the covariance
        midway times dt, and J the part of the drift that is linear."""
        dt, middle, d = self.years[step], self.midway(step, y), len(y)
        covariance = np.array(
            [[each.at(middle, step) * dt + np.zeros(y.shape[1]) for each in row] for row in self.c.covariance]
        )
        linear = np.array([[drift.linear_weight(j, step) for j in range(d)] for drift in self.c.drift])
        carried = 0.5 * dt * np.tensordot(linear, covariance, 1)
        return y + dt * self._drift(step, middle), covariance + carried + carried.swapaxes(0, 1)

    def draw(self, step: int, y: Floats, rng: np.random.Generator) -> Floats:
        """Next states. Variances come first, by the QE scheme. The others take the part of their noise that those
        explain from the variances' actual surprises, and the rest at the step's mean variance, which gives the skew."""
        (mean, covariance), middle, own = self.moments(step, y), self.midway(step, y), self.variances
        drivers = sorted({driver for each in self.c.loadings for driver in each})
        rho = self.problem.diffusion.model.correlations.among(drivers).matrix
        normals = lower_root(rho) @ rng.standard_normal((len(drivers), y.shape[1]))
        rows = [drivers.index(next(iter(self.c.loadings[i]))) for i in own]
        following, average, surprises = np.empty_like(y), middle.copy(), normals[rows]
        for k, i in enumerate(own):
            variance = np.maximum(covariance[i, i], 1e-300)
            following[i] = draw_variances(mean[i], variance, normals[rows[k]])
            average[i], surprises[k] = 0.5 * (y[i] + following[i]), (following[i] - mean[i]) / np.sqrt(variance)
        explains = rho[:, rows] @ np.linalg.pinv(rho[np.ix_(rows, rows)])
        explained, rest = explains @ surprises, normals - explains @ normals[rows]
        drift = self.years[step] * self._drift(step, average)
        for i in (i for i in range(len(y)) if i not in own):
            loadings = [(drivers.index(driver), loading) for driver, loading in self.c.loadings[i].items()]
            move = sum(each.at(middle, step) * explained[d] + each.at(average, step) * rest[d] for d, each in loadings)
            scale = np.maximum(covariance[i, i], 0.0) / (self.c.covariance[i][i].at(middle, step) + 1e-300)
            following[i] = y[i] + drift[i] + np.sqrt(scale) * move
        return following

    def half_discount(self, step: int, y: Floats) -> Floats:
        return np.exp(-0.5 * self.years[step] * (self.c.kill.at(y, step) + np.zeros(y.shape[1])))

    def survival(self, step: int, y: Floats, following: Floats) -> Floats:
        """The chance that a Brownian bridge between two states touches no barrier."""
        variance = self.c.covariance[0][0].at(0.5 * (y + following), step) * self.years[step] + 1e-300
        chance = np.ones(y.shape[1])
        for barrier, side in ((self.problem.lower, 1.0), (self.problem.upper, -1.0)):
            if math.isfinite(barrier):
                before, after = (np.maximum(side * (each[0] - barrier), 0.0) for each in (y, following))
                chance *= -np.expm1(-2.0 * before * after / variance)
        return chance


def _directions(problem: Problem, day: int) -> Floats:
    """Bundles are cut by the log forward, on which the value depends most, and then by the total variance."""
    diffusion = problem.diffusion
    directions = np.zeros((2, len(diffusion.axes)))
    directions[0, 0] = 1.0
    for i, axis in enumerate(diffusion.axes[1:], 1):
        if axis.kind == "rates":
            duration = decay_integral(
                diffusion.rate_factor(axis.currency).reversion, np.array((problem.end - day) / DAYS_PER_YEAR)
            )
            directions[0, i] = (duration if axis.currency == diffusion.currency else -duration) * (
                not problem.has_barrier
            )
        directions[1, i] = axis.kind == "variance"
    return directions


def _solve(problem: Problem, paths: int, steps: int) -> tuple[list[Bundles], dict[int, Bundles]]:
    # An American option is exercised on these days alone, and so gets twice as many.
    days = problem.step_days(steps * (1 + problem.is_american), problem.diffusion.knots())
    rng = np.random.default_rng([_SEED, paths])
    dynamics = _Dynamics(
        problem, problem.diffusion.coefficients(days[:-1] * 1.0, days[1:] * 1.0), np.diff(days) / DAYS_PER_YEAR
    )
    y, history = np.repeat(problem.start[:, None], paths, axis=1), []
    for step in range(len(days) - 1):
        following = dynamics.draw(step, y, rng)
        history.append((y, following))
        y, alive = following, (following[0] > problem.lower) & (following[0] < problem.upper)
        if alive.any() and not alive.all():  # knocked-out paths go on as copies of others, so that bundles stay full
            y = np.where(alive, following, following[:, rng.choice(np.flatnonzero(alive), paths)])
    cuts = 4 if dynamics.variances else 1
    gain = problem.gain(problem.end, y[0])
    value = np.maximum(gain, 0.0) if problem.digital is None else problem.digital * (gain > 0.0)
    last, members = Bundles.split(y, _directions(problem, problem.end), 32, 1)
    values, margins = [], {problem.end: last.fitted(y[:, members].swapaxes(0, 1), -gain[members])}
    for step in range(len(days) - 2, -1, -1):
        day, (y, following) = int(days[step]), history.pop()
        survival = dynamics.survival(step, y, following)
        value = value * survival + problem.at_touch(int(days[step + 1]), following[0]) * (1.0 - survival)
        bundles, members = Bundles.split(y, _directions(problem, day), *((128 // cuts, cuts) if step else (1, 1)))
        points = y[:, members].swapaxes(0, 1)
        held = _holding_value(dynamics, step, y, following, value, members, bundles.basis(points))
        value = np.empty(paths)
        value[members] = held
        if day in problem.value_days:
            values.append(bundles.fitted(points, held))
        if day in problem.exercise_days:
            gain = problem.gain(day, y[0])
            margins[day] = bundles.fitted(points, np.maximum(held, 0.0) - gain[members])
            value = np.where(gain > 0.0, np.maximum(value, gain), value)
    return values[::-1], margins


def _holding_value(
    dynamics: _Dynamics, step: int, y: Floats, following: Floats, value: Floats, members: Ints, basis_now: Floats
) -> Floats:
    """(bundles, n) discounted means of (paths,) next values, given the (d, paths) states `y`."""
    target = (value * dynamics.half_discount(step, following))[members]
    points = following[:, members].swapaxes(0, 1)
    centres, scales = standardised(points)
    basis = quadratic_basis((points - centres) / scales)
    (mean, covariance), (i, j) = dynamics.moments(step, y), np.triu_indices(len(y))
    expected = quadratic_basis((mean[:, members].swapaxes(0, 1) - centres) / scales)
    expected[:, 1 + len(y) :] += covariance[i, j][:, members].swapaxes(0, 1) / (scales[:, i] * scales[:, j])
    weights = regress(basis, target, expected.mean(axis=2))
    held = (weights[:, None] @ expected)[:, 0]
    if dynamics.problem.has_barrier:  # survival depends on the present state too, so the residual does
        held += (regress(basis_now, target - (weights[:, None] @ basis)[:, 0])[:, None] @ basis_now)[:, 0]
    low, high = target.min(axis=1, keepdims=True), target.max(axis=1, keepdims=True)
    held = np.clip(held, low - 0.1 * (high - low), high + 0.1 * (high - low))  # a mean lies among its outcomes
    return held * dynamics.half_discount(step, y)[members]
