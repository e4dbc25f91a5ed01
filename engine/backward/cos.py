"""Heston Bermudans and barriers by cosine series in log spot (Fang and Oosterlee, 2011), with deterministic rates.

The variance is handled by Chebyshev collocation instead of their quadrature of its density, which would need
hundreds of nodes for the one-day gaps of a real schedule. Each cosine mode then advances by a matrix exponential,
so nothing here shares a discretisation with the finite differences that it checks.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy  # which loads its parts when they are first used

from engine.backward.domain import base_meshes
from engine.backward.grids import Grid
from engine.backward.mesh import Mesh
from engine.backward.problem import Problem, Solution, smoothed_positive_part
from engine.numerics.arrays import DAYS_PER_YEAR, Floats

GRID_CELLS = (320, 48)  # of the tables that the paths read
_OVERSAMPLING = 4
_FEWEST_TICKS = 150  # on which the rougher solve checks a barrier
_BARRIER_SHIFT = 0.5826  # -zeta(1/2)/sqrt(2 pi): Broadie, Glasserman and Kou (1997)


def solve_cos(problem: Problem, accuracy: float) -> Solution:
    modes = 2 * math.ceil(128 * (1e-3 / accuracy) ** 0.25) * (2 if problem.has_barrier else 1)
    ticks = math.ceil(_FEWEST_TICKS / problem.end) if problem.has_barrier else 1
    grids, rougher = _solve(problem, modes, 28, 2 * ticks), _solve(problem, modes // 2, 20, ticks)[0]
    values = len(problem.value_days)
    return Solution(grids[:values], problem.margins_by_day(grids[values:]), rougher)


@dataclass
class _Propagator:
    """Maps (modes, variance nodes) cosine coefficients back in time, to those of exp(i omega (x - low))."""

    powers: list[np.ndarray]  # over 1, 2, 4, ... ticks, each (modes, nodes, nodes)

    def over(self, ticks: int, coefficients: np.ndarray) -> np.ndarray:
        while len(self.powers) < ticks.bit_length():
            self.powers.append(self.powers[-1] @ self.powers[-1])
        for bit, power in enumerate(self.powers):
            if ticks >> bit & 1:
                coefficients = (power @ coefficients[..., None])[..., 0]
        return coefficients


def _collocation(mesh: Mesh, count: int) -> tuple[Floats, Floats, Floats]:
    """Variance nodes, the matrix that differentiates on them, and the one that interpolates onto `mesh`."""
    chebyshev = np.polynomial.chebyshev
    s, top = -np.cos(np.linspace(0.0, np.pi, count)), mesh.spacing * mesh.cells
    inverse = np.linalg.inv(chebyshev.chebvander(s, count - 1))
    by_s = chebyshev.chebvander(s, count - 2) @ chebyshev.chebder(np.eye(count)) @ inverse
    angle = 0.5 * top * (s + 1.0)
    onto = chebyshev.chebvander(np.linspace(-1.0, 1.0, mesh.cells + 1), count - 1) @ inverse
    return mesh.scale * np.sinh(angle), by_s / (0.5 * top * mesh.scale * np.cosh(angle))[:, None], onto


def _generator(problem: Problem, omega: Floats, v: Floats, derivative: Floats) -> np.ndarray:
    """(modes, nodes, nodes) of -(omega^2 + i omega) v/2 + (drift + i omega cov) d/dv + var d2/dv2 / 2."""
    c = problem.diffusion.coefficients(np.zeros(1), np.ones(1))
    (xx, xv), (_, vv) = ([(each.at([0.0, v], 0) + np.zeros(len(v))) for each in row] for row in c.covariance)
    xv[-1] = vv[-1] = 0.0  # at the top, where no path goes
    own = c.drift[1].at([0.0, v], 0)[:, None] * derivative + 0.5 * vv[:, None] * (derivative @ derivative)
    i_omega = 1j * omega[:, None, None]
    return own + i_omega * xv[:, None] * derivative + 0.5 * (i_omega**2 - i_omega) * np.diag(xx)


def _watched(problem: Problem, day: int, x: Floats, values: Floats, alive: Floats) -> Floats:
    """Moving a barrier is right for what vanishes on it: the value, less the gain if that is taken at the touch."""
    return values * alive + np.where(problem.at_touch(day, x) > 0.0, problem.gain(day, x), 0.0) * (1.0 - alive)


def _solve(problem: Problem, modes: int, nodes: int, ticks_a_day: int) -> list[Grid]:
    """Grids for the value days and then the margin days.

    A barrier is checked on every tick, moved inwards by what makes that equal to watching it continuously.
    """
    diffusion, meshes = problem.diffusion, base_meshes(problem, GRID_CELLS)
    free = base_meshes(replace(problem, lower=-math.inf, upper=math.inf), GRID_CELLS)[0]
    margin = 0.1 * (free.high - free.low)
    low, width = meshes[0].low - margin, meshes[0].high - meshes[0].low + 2.0 * margin
    omega, samples, nodes_x = np.pi * np.arange(modes) / width, _OVERSAMPLING * modes, meshes[0].nodes()
    x, (v, derivative, onto) = low + width * (np.arange(samples) + 0.5) / samples, _collocation(meshes[1], nodes)
    tick = 1.0 / (ticks_a_day * DAYS_PER_YEAR)
    propagator = _Propagator([scipy.linalg.expm(tick * _generator(problem, omega, v, derivative))])
    waves, half_sample = np.exp(1j * np.outer(omega, nodes_x - low)), np.exp(0.5j * omega * width / samples)
    rate = diffusion.coefficients(np.zeros(1), np.ones(1)).covariance[0][0].at([0.0, v], 0)
    inside = np.minimum(x - problem.lower, problem.upper - x) - _BARRIER_SHIFT * np.sqrt(rate * tick)[:, None]
    alive = np.clip(inside * samples / width + 0.5, 0.0, 1.0)
    exercise, value_days, margin_days = (
        set(d.tolist()) for d in (problem.exercise_days, problem.value_days, problem.margin_days())
    )
    stops = (
        range(problem.end * ticks_a_day)
        if problem.has_barrier
        else [ticks_a_day * day for day in exercise | value_days]
    )
    values, now = _watched(problem, problem.end, x, problem.payoff(x), alive), problem.end * ticks_a_day
    kept, margins = [], [np.tile(-problem.gain(problem.end, nodes_x), (len(onto), 1))]
    for stop in sorted(set(stops) - {now}, reverse=True):
        coefficients = scipy.fft.dct(values, axis=1)[:, :modes].T / samples
        coefficients[0] *= 0.5
        carry = np.diff(diffusion.log_carry(np.array([stop, now]) / ticks_a_day))
        series = (propagator.over(now - stop, coefficients) * np.exp(1j * omega * carry)[:, None]).T
        values = 2 * samples * scipy.fft.ifft(series * half_sample, 2 * samples, axis=1)[:, :samples].real
        now, day = stop, stop // ticks_a_day if stop % ticks_a_day == 0 else -1
        if day in value_days:
            kept.append(onto @ (series @ waves).real)
        if day in margin_days:
            margins.append(onto @ (series @ waves).real - problem.gain(day, nodes_x))
        if day in exercise:
            advantage = problem.gain(day, x) - values
            values += np.maximum(advantage, 0.0) if problem.is_american else smoothed_positive_part(advantage)
        if problem.has_barrier:
            values = _watched(problem, stop // ticks_a_day, x, values, alive)
    return [Grid(meshes, table.astype(np.float32)) for table in kept[::-1] + margins[::-1]]
