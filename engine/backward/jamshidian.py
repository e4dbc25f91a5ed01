"""European swaptions under Hull-White in closed form, tabulated so that a path costs one interpolation."""

import math

import numpy as np

from engine.backward.contracts import SwapGain
from engine.backward.domain import base_meshes
from engine.backward.grids import Grid
from engine.backward.mesh import Mesh
from engine.backward.problem import Problem, Solution
from engine.models.factor import decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats
from engine.numerics.special import ndtr

CELLS = 400


def exercise_edges(gain: SwapGain, day: int, mesh: Mesh) -> tuple[bool, Floats, Floats]:
    """Whether the swap is worth entering at low u; each u at which that changes; and 1 where it starts, else -1."""
    fine = np.linspace(1.5 * mesh.low, 1.5 * mesh.high, 8 * CELLS)
    swap = gain(day, fine)
    changes = np.flatnonzero(np.diff(swap > 0.0))
    rises = swap[changes + 1] - swap[changes]
    return bool(swap[0] > 0.0), fine[changes] - swap[changes] * (fine[1] - fine[0]) / rises, np.sign(rises)


def solve_european_swaption(problem: Problem, accuracy: float) -> Solution:
    """With x = u + Cov(u, U) and y = Var(u), x at the expiry E is normal in the measure of E's bond, with

        mean m = exp(-a (E - t)) (x + G(t, E) y(t))  and variance s^2 = y(E) - exp(-2 a (E - t)) y(t).

    Where the swap is worth more than 0 above x*, the option is sum_i bond_i(t, x) N((m - G(E, T_i) s^2 - x*)/s),
    after Jamshidian (1989). Each further change of sign adds or takes off such a sum.
    """
    gain, end, days = problem.gain, problem.end, problem.value_days
    assert isinstance(gain, SwapGain)
    meshes = base_meshes(problem, [CELLS])
    u, (values, durations), a = meshes[0].nodes(), gain.bonds(end), gain.factor.reversion
    moments = gain.factor.covariance(np.append(days, end))[:, 0]
    is_low_exercised, edges, signs = exercise_edges(gain, end, meshes[0])
    grids = []
    for day, (y, shift) in zip(days, moments, strict=False):
        years, x = (end - day) / DAYS_PER_YEAR, (u + shift)[:, None]
        decay, wait = math.exp(-a * years), decay_integral(a, np.array(years))
        g, variance = wait + decay * durations, max(moments[-1, 0] - decay**2 * y, 1e-30)
        mean = decay * (x + wait * y) - durations * variance
        chance = float(is_low_exercised) + sum(
            sign * ndtr((mean - root) / math.sqrt(variance))
            for sign, root in zip(signs, edges + moments[-1, 1], strict=True)
        )
        grids.append(Grid(meshes, ((np.exp(-g * x - 0.5 * g * g * y) * chance) @ values).astype(np.float32)))
    return Solution(grids, {end: Grid(meshes, -gain(end, u).astype(np.float32))}, grids[0])
