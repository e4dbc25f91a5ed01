"""Solves a problem by finite differences on three meshes, and extrapolates."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray

from engine.backward.adi import Operator
from engine.backward.domain import LEVELS, base_meshes, resolution
from engine.backward.grids import Grid
from engine.backward.mesh import Mesh
from engine.backward.problem import Problem, Solution, smoothed_positive_part
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints, ragged_range

Kept = NDArray[np.float32]
_STEEP_FALL = 0.05  # of the log price, on which a dividend's day takes as many steps as the whole life


def solve_pde(problem: Problem, accuracy: float) -> Solution:
    cells, steps = resolution(problem, accuracy)
    meshes = base_meshes(problem, cells)
    return from_levels(problem, meshes, partial(solve_level, problem, meshes, steps))


def from_levels(problem: Problem, meshes: Sequence[Mesh], solve: Callable[[int], Kept]) -> Solution:
    """Errors are of second order, so (n^2 U_n - m^2 U_m)/(n^2 - m^2) from the two finest levels cancels them.

    The same from the two roughest levels is the `rougher` solve.
    """
    rough, middle, fine = map(solve, LEVELS)
    rougher = _extrapolated(meshes, rough[:1], LEVELS[0], middle[:1].copy(), LEVELS[1])[0]
    grids, values = _extrapolated(meshes, middle, LEVELS[1], fine, LEVELS[2]), len(problem.value_days)
    return Solution(grids[:values], problem.margins_by_day(grids[values:]), rougher)


def _extrapolated(meshes: Sequence[Mesh], rough: Kept, rough_level: int, fine: Kept, fine_level: int) -> list[Grid]:
    """Overwrites `fine`."""
    finer = [mesh.refined(fine_level) for mesh in meshes]
    matrices = [
        mesh.refined(rough_level).interpolation(other.nodes()) for mesh, other in zip(meshes, finer, strict=True)
    ]
    together = max(1, 2**18 // fine[0].size)
    for first in range(0, len(fine), together):
        part: Floats = rough[first : first + together].astype(np.float64)
        for matrix in reversed(matrices):  # each turn moves the slowest coordinate to the end
            part = np.tensordot(part, matrix, (1, 1))
        own = fine[first : first + together]
        own += (own - part) / ((fine_level / rough_level) ** 2 - 1.0)
    return [Grid(finer, values) for values in fine]


def time_grid(problem: Problem, steps: int, level: int) -> Floats:
    """Decreasing days from the end to 0, through every day that matters.

    Steps are even in the root of the time to the next kink, so that they start short where the solution is rough.
    That damps what the kink excites, at second order. They would then be longest near today, where a variance that
    reverts fast needs short ones.
    """
    end, settling = problem.end, problem.diffusion.settling_days()
    settled = np.ceil(np.array([2.0, 8.0]) * settling).astype(np.int64)
    knots = np.append(problem.diffusion.knots(), settled[4 * settled < end])
    days = np.unique(np.concatenate([problem.value_days, problem.exercise_days, knots[knots < end]]))[::-1]
    kinks = problem.exercise_days[-1:] if problem.is_american else problem.exercise_days
    kink = kinks[np.searchsorted(kinks, days[:-1])]
    first, last = np.sqrt((kink - days[:-1]) / end), np.sqrt((kink - days[1:]) / end)
    wanted = steps * (last - first)
    # A gap far shorter than the finest step adds no error worth extrapolating, unless a variance settles in it.
    brief = (wanted * LEVELS[-1] < 0.5) & ((days[1:] >= settled[-1]) | (-np.diff(days) < 0.1 * settling))
    brief &= ~(is_ex_day := np.isin(days[:-1], problem.diffusion.dividend_days()))
    if problem.has_barrier and is_ex_day.any():  # a dividend sweeps the barrier's kink across the mesh
        falls = np.diff(problem.diffusion.log_carry(days)) * is_ex_day
        wanted = np.maximum(wanted, steps * np.minimum(falls / _STEEP_FALL, 1.0))
    counts = np.where(brief, 1, np.ceil(wanted - 1e-9).astype(np.int64) * level)
    gap, place = ragged_range(counts)
    inside = kink[gap] - end * (first[gap] + (last - first)[gap] * place / counts[gap]) ** 2
    return np.append(np.where(place == 0, days[gap], inside), 0.0)


@dataclass
class _Sweep:
    """One problem on its way back from its last day."""

    problem: Problem
    x: Floats
    operator: Operator
    held: Ints  # the nodes of x that lie on a barrier
    values: Floats
    work: Floats

    @staticmethod
    def of(problem: Problem, meshes: Sequence[Mesh], days: Floats) -> "_Sweep":
        x, held = meshes[0].nodes(), (meshes[0].low == problem.lower, meshes[0].high == problem.upper)
        coefficients = problem.diffusion.coefficients(days[1:], days[:-1])
        operator = Operator.of(meshes, coefficients, -np.diff(days) / DAYS_PER_YEAR, held)
        values = np.tile(problem.payoff(x), (operator.sizes[1:].prod(), 1))
        sweep = _Sweep(
            problem, x, operator, np.array([0, len(x) - 1])[list(held)], values, np.empty((2, *values.shape))
        )
        values[:, sweep.held] = problem.at_touch(problem.end, x[sweep.held])
        return sweep

    def exercise(self, day: int) -> Floats:
        """Returns the margin."""
        margin = self.values - self.problem.gain(day, self.x)
        # Averaging over cells would compound if it were done every day.
        self.values += np.maximum(-margin, 0.0) if self.problem.is_american else smoothed_positive_part(-margin)
        if len(self.held):
            self.values[:, self.held] = self.problem.at_touch(day, self.x[self.held])
        return margin


def solve_level(problem: Problem, base: Sequence[Mesh], steps: int, level: int) -> Kept:
    """(value days + margin days, ...) grids on the meshes `base`, refined by `level`; the first runs fastest."""
    meshes, days = [mesh.refined(level) for mesh in base], time_grid(problem, steps, level)
    sweep, value_days = _Sweep.of(problem, meshes, days), problem.value_days
    margins = {day: len(value_days) + i for i, day in enumerate(problem.margin_days().tolist())}
    kept = np.empty((len(value_days) + len(margins), *sweep.values.shape), np.float32)
    keep = _places(days[1:], value_days)
    if problem.knocks_into:
        _wait_for_barrier(sweep, problem.knocks_into, meshes, days, keep, kept)
    else:
        kept[-1], first = -problem.gain(problem.end, sweep.x), 0
        for stop in [*np.flatnonzero(_places(days[1:], problem.exercise_days) >= 0) + 1, len(keep)]:
            sweep.operator.march(slice(first, stop), sweep.values, keep, kept, sweep.work)
            if day := int(days[first := stop]):
                margin = sweep.exercise(day)
                if day in margins:
                    kept[margins[day]] = margin
    return kept.reshape(len(kept), *(mesh.cells + 1 for mesh in reversed(meshes)))


def _places(days: Floats, among: Ints) -> Ints:
    """Each day's place `among` increasing ones, or -1."""
    places = among.searchsorted(days)
    return np.where(among.take(places, mode="clip") == days, places, -1)


def _wait_for_barrier(
    sweep: _Sweep, delivered: Problem, meshes: Sequence[Mesh], days: Floats, keep: Ints, kept: Kept
) -> None:
    """Solve the delivered right alongside, and take its values on the barriers, midway through each step."""
    wide = base_meshes(delivered, [mesh.cells for mesh in meshes])[0]
    other, nowhere = _Sweep.of(delivered, [wide, *meshes[1:]], days), np.full(len(keep), -1)
    onto_barriers = wide.interpolation(sweep.x[sweep.held]).T
    exercised = np.isin(days[1:], delivered.exercise_days)
    for step in range(len(keep)):
        before = other.values @ onto_barriers
        other.operator.march(slice(step, step + 1), other.values, nowhere, kept, other.work)
        sweep.values[:, sweep.held] = 0.5 * (before + other.values @ onto_barriers)
        sweep.operator.march(slice(step, step + 1), sweep.values, keep, kept, sweep.work)
        if exercised[step]:
            other.exercise(int(days[step + 1]))
