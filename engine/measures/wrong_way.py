"""A hazard rate that moves with the market, and FX rates that jump at default."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from engine.market.curves import Curve
from engine.models.cross_asset import Correlations, Driver
from engine.models.factor import decay_integral
from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints
from engine.numerics.correlation import lower_root
from engine.paths.blocks import Block
from engine.paths.brownian import BrownianBridge
from engine.paths.evolution import Scheme
from engine.paths.tape import Shifts

_NODES = 64
_LARGEST_LOG = 60.0


@dataclass(frozen=True)
class WrongWay:
    """What is asked of one name."""

    survival: Curve
    volatility: float
    reversion: float
    correlations: Mapping[Driver, float]
    jumps: Mapping[str, float]  # by currency, the relative change of its price in the base currency

    @property
    def moves(self) -> bool:
        return self.volatility > 0.0 and any(self.correlations.values())

    def loadings(self, among: Correlations) -> tuple[Floats, float]:
        """The (drivers,) weights g of the independent Brownian motions that give its correlations, and how far those
        are from possible: the larger of |g| - 1 and what no weights explain."""
        root, asked = lower_root(among.matrix), np.array([self.correlations.get(d, 0.0) for d in among.drivers])
        weights = np.linalg.lstsq(root, asked, rcond=1e-8)[0]
        return weights, max(float(np.linalg.norm(weights)) - 1.0, float(np.abs(root @ weights - asked).max()))

    def at_default(self, scheme: Scheme) -> Shifts:
        """log S gains log(1 + J) at default, and drifts by -J times the curve's hazard until then."""
        variables, days = scheme.model.variables, np.arange(scheme.step_days[-1] + 1)
        drift, jump = np.zeros((variables, len(days))), np.zeros(variables)
        for name, size in self.jumps.items():
            level = scheme.model.level("fx", name)
            drift[level], jump[level] = size * self.survival.log(days), math.log1p(size)
        return Shifts(drift, jump)


@dataclass(frozen=True)
class Hazard:
    """lambda = a(t) exp(y), with dy = -k y dt + sigma g . dW. Only this part of its volatility moves with exposure.

    Between dates, Q = exp(-integral of lambda) takes the trapezoid rule, and a is such that E[Q] is the curve's.
    """

    reversion: float
    loadings: Floats  # (drivers,) sigma g
    log_steps: Floats  # (dates,) log (a dt / 2) of the period that ends on each
    log_density: Floats  # (dates,) log E[exp(y) Q]
    log_survival: Floats  # (dates,)

    @staticmethod
    def fitted(asked: WrongWay, among: Correlations, date_days: Ints) -> "Hazard":
        """By forward induction of E[Q | y] on Gauss-Hermite nodes. Mehler's formula carries it from date to date:
        the coefficient of Hermite polynomial n shrinks by the n-th power of the correlation of y."""
        from scipy.optimize import brentq  # slow to import

        loadings, years = asked.volatility * asked.loadings(among)[0], date_days / DAYS_PER_YEAR
        deviation = np.linalg.norm(loadings) * np.sqrt(decay_integral(2.0 * asked.reversion, years))
        off_diagonal = np.diag(np.sqrt(np.arange(1.0, _NODES)), 1)
        nodes, basis = np.linalg.eigh(off_diagonal + off_diagonal.T)
        log_survival, roots = asked.survival.log(date_days), basis[0]
        alive, log_steps, log_density = roots.copy(), np.full(len(years), -np.inf), np.zeros(len(years))
        for i in range(1, len(years)):
            rho = math.exp(-asked.reversion * (years[i] - years[i - 1])) * deviation[i - 1] / deviation[i]
            carried = (basis.T * rho ** np.arange(_NODES)) @ basis
            ends = np.exp(deviation[i - 1] * nodes), np.exp(deviation[i] * nodes)
            share = math.exp(log_survival[i] - log_survival[i - 1])
            if share < 1.0:
                args = alive, carried, ends, roots, share
                is_reachable = _excess(_LARGEST_LOG, *args) < 0.0 < _excess(-_LARGEST_LOG, *args)
                log_steps[i] = brentq(_excess, -_LARGEST_LOG, _LARGEST_LOG, args, 1e-13) if is_reachable else -np.inf
            alive = _survivors(log_steps[i], alive, carried, ends)
            alive /= roots @ alive
            log_density[i] = log_survival[i] + math.log(roots @ (alive * ends[1]))
        return Hazard(asked.reversion, loadings, log_steps, log_density, log_survival)


def _survivors(log_step: float, alive: Floats, carried: Floats, ends: tuple[Floats, Floats]) -> Floats:
    step = math.exp(log_step)
    return np.exp(-step * ends[1]) * (carried @ (np.exp(-step * ends[0]) * alive))


def _excess(
    log_step: float, alive: Floats, carried: Floats, ends: tuple[Floats, Floats], roots: Floats, share: float
) -> float:
    return float(roots @ _survivors(log_step, alive, carried, ends)) - share


class HazardPaths:
    """Some names' y and log Q on a block of paths: the (2, names, paths) `state`."""

    def __init__(self, hazards: list[Hazard], scheme: Scheme, date_days: Ints, block: Block, state: Floats | None):
        self._hazards, self._step_days = hazards, scheme.step_days
        self._steps = np.searchsorted(scheme.step_days, date_days)
        self._brownian = BrownianBridge(scheme.step_days, len(scheme.root), block)
        self.state = np.zeros((2, len(hazards), block.paths)) if state is None else state.copy()

    def advance_to(self, date: int) -> Floats:
        """From the date before. Returns (2, names + 1, paths): the path's chance of default on `date`, and of
        survival to it, over those of the curve. The last name is any without such a hazard."""
        y, log_alive = self.state
        before = np.exp(y)
        for step in range(*self._steps[[max(date - 1, 0), date]]):
            moves, years = self._brownian.increments(step), np.diff(self._step_days[step : step + 2]) / DAYS_PER_YEAR
            for level, hazard in zip(y, self._hazards, strict=True):
                level *= np.exp(-hazard.reversion * years)
                shock = (hazard.loadings[:, None] * moves).sum(axis=0)
                level += np.sqrt(decay_integral(2.0 * hazard.reversion, years)) * shock
        ratios = np.ones((2, len(y) + 1, y.shape[1]))
        for k, hazard in enumerate(self._hazards):
            log_alive[k] -= np.exp(hazard.log_steps[date]) * (before[k] + np.exp(y[k]))
            ratios[0, k] = np.exp(y[k] + log_alive[k] - hazard.log_density[date])
            ratios[1, k] = np.exp(log_alive[k] - hazard.log_survival[date])
        return ratios
