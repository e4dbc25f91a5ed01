"""Where a problem's meshes lie, and how fine they are."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from engine.backward.diffusion import Axis, Diffusion
from engine.backward.mesh import Mesh
from engine.backward.problem import Problem
from engine.models.factor import Factor, decay_integral
from engine.models.heston import Heston
from engine.numerics.arrays import DAYS_PER_YEAR

LEVELS = (3, 4, 6)  # each solve divides the base cells and steps by these
DEFAULT_ACCURACY = 1e-3
_PRICE_REACH, _RATE_REACH, _ONLY_RATE_REACH = 5.0, 4.5, 7.0  # standard deviations


def _scaled(count: float, accuracy: float) -> int:
    """After extrapolation the error falls with about the third power of the spacing."""
    return math.ceil(count * (DEFAULT_ACCURACY / accuracy) ** (1.0 / 3.0) - 1e-9)


def base_cells(axes: Sequence[Axis], accuracy: float) -> list[int]:
    first = {1: 36, 2: 18, 3: 14, 4: 12}[len(axes)]
    others = {"variance": 5 if len(axes) == 2 else 4, "rates": 3 if len(axes) < 4 else 2}
    return [max(2, _scaled(count, accuracy)) for count in (first, *(others[axis.kind] for axis in axes[1:]))]


def base_steps(accuracy: float) -> int:
    return _scaled(6, accuracy)


def stiffness(problem: Problem) -> float:
    return min(max(math.sqrt(problem.end / problem.diffusion.settling_days() / 10.0), 1.0), 4.0)


def resolution(problem: Problem, accuracy: float) -> tuple[list[int], int]:
    """The base cells and steps. Both grow where the carry sweeps a kink across many deviations of the spot,
    and steps also where a variance reverts many times over, which costs the splitting part of its order.

    Cells grow only on grids of up to two axes, which stay small beside the memory that `finest_nodes` budgets for.
    """
    diffusion = problem.diffusion
    cells, steps = base_cells(diffusion.axes, accuracy), math.ceil(base_steps(accuracy) * stiffness(problem))
    if diffusion.axes[0].kind != "spot":
        return cells, steps
    carry = float(np.ptp(diffusion.log_carry(np.linspace(0.0, problem.end, 9))))
    sweep = carry / price_deviation(diffusion, problem.end)
    if len(cells) <= 2:
        cells[0] = math.ceil(cells[0] * min(max(sweep / 2.0, 1.0), 8.0 / len(cells)))
    return cells, math.ceil(steps * min(max(sweep / 1.2, (sweep / 3.0) ** 2, 1.0), 24.0))


def finest_nodes(axes: Sequence[Axis], accuracy: float) -> int:
    return math.prod(cells * LEVELS[-1] + 1 for cells in base_cells(axes, accuracy))


def price_deviation(diffusion: Diffusion, end: int, stress: float = 0.0) -> float:
    """Of the pair's log forward for `end`, with each variance `stress` deviations above its mean."""
    forward = Diffusion.of_pair(diffusion.model, diffusion.market, diffusion.axes[0].currency, diffusion.currency, end)
    return math.sqrt(max(forward.expected_variance(stress), 1e-8))


def base_meshes(problem: Problem, cells: Sequence[int]) -> list[Mesh]:
    diffusion, meshes = problem.diffusion, []
    for axis, count in zip(diffusion.axes, cells, strict=True):
        if axis.kind == "variance":
            is_own = axis.currency == diffusion.currency
            meshes.append(variance_mesh(diffusion.heston(axis.currency), problem.end, count, in_own_measure=is_own))
        elif axis.kind == "rates":
            meshes.append(rate_mesh(diffusion.rate_factor(axis.currency), problem.end, count, is_alone=not meshes))
        else:
            meshes.append(replace(_price_mesh(problem, count), bounded=problem.is_bounded))
    return meshes


def rate_mesh(factor: Factor, end: int, cells: int, *, is_alone: bool) -> Mesh:
    deviation = math.sqrt(max(factor.covariance(np.linspace(0.0, end, 9))[:, 0, 0].max(), 1e-10))
    reach = deviation * (_ONLY_RATE_REACH if is_alone else _RATE_REACH)
    return Mesh(-reach, reach, 0.0, 1.5 * deviation, cells)


def _price_mesh(problem: Problem, cells: int) -> Mesh:
    """A barrier within reach is an end of the mesh."""
    diffusion = problem.diffusion
    deviation, reach = (
        price_deviation(diffusion, problem.end),
        _PRICE_REACH * price_deviation(diffusion, problem.end, 1.5),
    )
    if diffusion.axes[0].kind == "forward":  # shared by all strikes, and so centred on the strike alone
        return Mesh(-1.3 * reach, 1.3 * reach, 0.0, 0.5 * deviation, cells, True)
    # A stress scenario can start beyond a barrier, where no path reads the grid.
    probe = min(max(problem.probe, problem.lower), problem.upper)
    forwards = diffusion.log_carry(np.linspace(0.0, problem.end, 9))
    forwards += probe - forwards[0]
    low, high = forwards.min() - reach, forwards.max() + reach
    focus = min(max(problem.focus, low, problem.lower), high, problem.upper)
    low, high = min(low, focus - 0.3 * reach), max(high, focus + 0.3 * reach)
    low = problem.lower if problem.lower > low - reach else low
    high = problem.upper if problem.upper < high + reach else high
    scale = (0.8 if problem.has_barrier else 0.5) * deviation + 0.5 * abs(focus - probe)
    near = [b for b in (problem.lower, problem.upper) if abs(b - probe) < 2.5 * deviation]
    return Mesh(low, high, float(np.mean([probe, focus, *near, *near])), scale, cells, True)


def variance_mesh(heston: Heston, end: int, cells: int, *, in_own_measure: bool) -> Mesh:
    """From 0 to far into the exponential tail, which a foreign measure can lengthen."""
    years = np.linspace(0.0, end / DAYS_PER_YEAR, 9)
    kappa = heston.kappa - max(heston.rho, 0.0) * heston.xi * in_own_measure
    tail = 0.5 * heston.xi**2 * float(decay_integral(max(kappa, 0.0), years[-1:])[0])
    high = (1.5 * heston.mean(years) + 4.0 * heston.deviation(years)).max() + 9.0 * tail
    return Mesh(0.0, max(high, 1e-8), 0.0, max(0.25 * float(heston.mean(years).mean()), 1e-9), cells)
