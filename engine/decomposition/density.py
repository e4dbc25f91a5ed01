"""The density of a term that holds a variance, by the forward PDE.

Each date has a solve of its own, in coordinates that are martingales up to that date. So its meshes fit it, and a
spot takes in the rates that have accrued without their being axes.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from engine.backward.adi import Operator
from engine.backward.coordinates import Axis
from engine.backward.diffusion import Coefficients, Diffusion, Loadings
from engine.backward.domain import stiffness, variance_mesh
from engine.backward.mesh import Mesh
from engine.backward.monomials import ZERO, Monomials
from engine.backward.pde import time_grid
from engine.backward.problem import Problem
from engine.decomposition.factors import Factors, Term, mean_volatility
from engine.decomposition.transposed_adi import march_forwards
from engine.models.heston import Heston
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

LEVELS = (2, 3, 4)  # each solve multiplies the base cells and steps by these
_CELLS = {2: (28, 0, 10), 3: (14, 8, 5)}  # by axes: of a Heston spot, of any other but a variance, and of a variance
_STEPS = 4
_REACH = 5.5  # deviations


class Density(NamedTuple):
    """Axes are the term's factors in the order given."""

    nodes: list[Floats]
    masses: Floats  # (2, ...) without discounting, and with that beyond today's curve


@dataclass(frozen=True)
class _Dynamics(Diffusion):
    """Of what the Brownian motions up to each time contribute to the coordinates on `day`."""

    day: int
    true: Sequence[bool]
    discounted: bool = False  # in the measure of the day's bond

    def knots(self) -> Ints:
        names = {self.model.base, *(axis.currency for axis in self.axes)}
        return self.model.among(names, self.model.base).knots()

    def settling_days(self) -> float:
        return DAYS_PER_YEAR / max(1e-6, *(self.heston(a.currency).kappa for a in self.axes if a.kind == "variance"))

    def coefficients(self, starts: Floats, ends: Floats) -> Coefficients:
        days = 0.5 * (starts + ends)
        loadings = [self._moves(axis, is_true, days) for axis, is_true in zip(self.axes, self.true, strict=True)]
        numeraire, drift = self._bond(self.model.base, days, 1.0) if self.discounted else {}, []
        for i, ((kind, name, _, _), own) in enumerate(zip(self.axes, loadings, strict=True)):
            drift.append(self._covariance(own, numeraire))
            if kind == "variance":
                drift[i] += (Monomials.constant(self.heston(name).theta) - Monomials.coordinate(i)) * self.heston(
                    name
                ).kappa
            elif self.true[i]:
                root, rates = self._root(name), ("rates", name)
                drift[i] -= self._covariance({rates: own.get(rates, ZERO)}, {("fx", name): root})
                drift[i] -= root * root * (0.5 * (kind == "fx"))
        return Coefficients(drift, [[self._covariance(a, b) for b in loadings] for a in loadings], ZERO, loadings)

    def _root(self, currency: str) -> Monomials:
        return Monomials.root_of(self.axes.index(Axis("variance", currency)))

    def _bond(self, currency: str, days: Floats, sign: float) -> Loadings:
        loadings = self.model.rates[currency].bond_loadings(days, self.day)
        return {(kind, currency): Monomials.constant(sign * each) for kind, each in loadings.items()}

    def _moves(self, axis: Axis, is_true: bool, days: Floats) -> Loadings:
        kind, name = axis[:2]
        if kind == "variance":
            return self._loadings(axis, days)
        if kind == "rates":
            rate = self.rate_factor(name)
            decay = np.exp(-rate.reversion * (self.day - days) / DAYS_PER_YEAR)
            return {(kind, name): Monomials.constant(rate.volatility_after(days) * decay)}
        fx = self.model.fx[name]
        volatility = mean_volatility(fx, self.day) if isinstance(fx, Heston) else fx.factor.volatility_after(days)
        own = self._root(name) if is_true else Monomials.constant(volatility)
        return {(kind, name): own} | self._bond(name, days, 1.0) | self._bond(self.model.base, days, -1.0)


def axis_order(factors: Factors, term: Term) -> Term:
    """The first axis has the finest mesh and must not be a variance."""
    return tuple(sorted(term, key=lambda k: (factors.is_variance(k), not _is_heston_spot(factors, k, term), k)))


def _is_heston_spot(factors: Factors, factor: int, term: Term) -> bool:
    return factors.drivers[factor][0] == "fx" and factors.is_true(factor, term)


def densities(factors: Factors, term: Term, date: int) -> list[Density]:
    """One for each of LEVELS, on a date after today. `term` is in `axis_order`."""
    day, true = int(factors.date_days[date]), [factors.is_true(k, term) for k in term]
    dynamics = _Dynamics(factors.model, factors.market, [Axis(*factors.drivers[k]) for k in term], day, true)
    problem = Problem(dynamics, lambda day, x: x, np.array([day]), np.zeros(1, np.int64), 0.0, 0.0)
    starts = [dynamics.heston(axis.currency).v0 if axis.kind == "variance" else 0.0 for axis in dynamics.axes]
    # The PDE has the drifts that depend on a variance, and the rest of the mean is added afterwards.
    drifts = np.where(true, factors.heston_drift[date, list(term)], 0.0)
    shifts = factors.mean[date, list(term)] - drifts - starts
    base = [_mesh(factors, dynamics, term, i, date, drift) for i, drift in enumerate(drifts)]
    measures = (False, True) if factors.among(["rates"], [factors.model.base]) else (False,)
    found = []
    for level in LEVELS:
        meshes, days = (
            [mesh.refined(level) for mesh in base],
            time_grid(problem, math.ceil(_STEPS * stiffness(problem)), level),
        )
        point = [mesh.interpolation(np.array([start]))[0] for mesh, start in zip(meshes, starts, strict=True)]
        masses = np.array([reduce(np.multiply.outer, point[::-1])] * len(measures))
        for own, discounted in zip(masses, measures, strict=True):
            coefficients = replace(dynamics, discounted=discounted).coefficients(days[1:], days[:-1])
            operator = Operator.of(meshes, coefficients, -np.diff(days) / DAYS_PER_YEAR, (False, False))
            march_forwards(operator, own.reshape(-1, own.shape[-1]))
        nodes = [mesh.nodes() + shift for mesh, shift in zip(meshes, shifts, strict=True)]
        found.append(Density(nodes, np.array([masses[0].T, masses[-1].T])))
    return found


def _mesh(factors: Factors, dynamics: _Dynamics, term: Term, i: int, date: int, centre: float) -> Mesh:
    (kind, name, _, _), (fine, plain, of_variance) = dynamics.axes[i], _CELLS[len(term)]
    if kind == "variance":
        return variance_mesh(dynamics.heston(name), dynamics.day, of_variance, in_own_measure=True)
    deviation = reach = math.sqrt(max(factors.covariance[date, term[i], term[i]], 1e-14))
    if _is_heston_spot(factors, term[i], term):
        years = np.linspace(0.0, dynamics.day / DAYS_PER_YEAR, 9)
        reach = math.sqrt(deviation**2 + 2.0 * years[-1] * dynamics.heston(name).deviation(years).mean())
    scale = deviation * (0.7 if _is_heston_spot(factors, term[i], term) else 1.5)
    return Mesh(centre - _REACH * reach, centre + _REACH * reach, centre, scale, plain if i else fine, kind == "fx")
