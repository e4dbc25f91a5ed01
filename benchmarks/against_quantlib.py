"""The ADI solver beside QuantLib's finite-difference engines at equal price error, on one core, and its cost per node.

The error is the root mean square, over three strikes, relative to QuantLib's Fourier price. That exists with
Hull-White rates only if they are uncorrelated, so they are. Ours solves in spot, with as many factors as QuantLib,
though a job would value these Europeans in two. QuantLib gets the cheapest of several grid shapes.
"""

import math
import os
import time
from collections.abc import Callable, Iterable
from functools import partial

import numpy as np
import QuantLib as ql
from measure import show
from threadpoolctl import threadpool_limits

from engine.backward.contracts import spot_problem
from engine.backward.diffusion import Diffusion
from engine.backward.domain import DEFAULT_ACCURACY, LEVELS, base_cells, base_meshes, base_steps, finest_nodes
from engine.backward.pde import solve_level, solve_pde, time_grid
from engine.backward.problem import Problem, value_at
from engine.market.curves import Curve, Market
from engine.models.assembly import assemble
from engine.models.cross_asset import Correlations
from engine.models.factor import Factor
from engine.models.heston import Heston
from engine.models.hull_white import DeterministicRates, HullWhite
from engine.trades.options import FxOption

SPOT, RATES, DAYS, STRIKES = 1.25, {"USD": 0.03, "EUR": 0.01}, 1095, (1.15, 1.33, 1.5)
HESTON, REVERSION, VOLATILITY = Heston(0.012, 0.8, 0.018, 0.3, -0.35), 0.05, 0.015
TODAY = ql.Date(18, 12, 2026)
SLOWEST = 6.0  # seconds an option; QuantLib's grids are not refined past it


def problem(strike: float, moving: Iterable[str], rho: float = 0.0) -> Problem:
    rates = {c: HullWhite(Factor.flat(REVERSION, VOLATILITY)) if c in moving else DeterministicRates() for c in RATES}
    drivers = [*(("rates", currency) for currency in moving), ("fx", "EUR"), ("variance", "EUR")]
    correlations = Correlations(drivers, rho + (1.0 - rho) * np.eye(len(drivers)))
    curves = {currency: Curve(np.array([365]), np.array([-rate])) for currency, rate in RATES.items()}
    model, market = assemble("USD", rates, {"EUR": HESTON}, correlations), Market(curves, {}, {"USD": 1.0, "EUR": SPOT})
    diffusion = Diffusion.of_pair(model, market, "EUR", "USD", None)
    return spot_problem(FxOption("EUR", "USD", np.array([DAYS]), 1.0, 1.0, strike), diffusion, np.array([0]))


def our_price(moving: Iterable[str], accuracy: float, strike: float) -> float:
    posed = problem(strike, moving)
    return float(value_at(solve_pde(posed, accuracy).values[0], posed.start, np.zeros(1))[0])


def their_price(engine: Callable[[], ql.PricingEngine], strike: float) -> float:
    option = ql.VanillaOption(ql.PlainVanillaPayoff(ql.Option.Call, strike), ql.EuropeanExercise(TODAY + DAYS))
    option.setPricingEngine(engine())
    return option.NPV()


def error_and_seconds(price: Callable[[float], float], exact: np.ndarray) -> tuple[float, float]:
    started = time.perf_counter()
    errors = np.array([price(strike) for strike in STRIKES]) / exact - 1.0
    return math.sqrt(np.mean(errors**2)), (time.perf_counter() - started) / len(STRIKES)


def compare(name: str, moving: list[str], analytic: Callable, engine: Callable, shapes: list[tuple[int, ...]]) -> list:
    exact = np.array([their_price(analytic, strike) for strike in STRIKES])
    ours = {a: min(error_and_seconds(partial(our_price, moving, a), exact) for _ in range(5)) for a in (3e-2, 1e-3)}
    ladders = []
    for shape in shapes:
        ladder, size = [(math.inf, 0.0)], 1.0
        while ladder[-1][0] > min(ours.values())[0] and ladder[-1][1] < SLOWEST / 3:
            grid = [round(size * count) for count in shape]
            ladder.append(error_and_seconds(partial(their_price, partial(engine, *grid)), exact))
            size *= math.sqrt(2.0)
        ladders.append(ladder[1:])
    rows = []
    for accuracy, (error, seconds) in ours.items():
        theirs, reached = min(seconds_to_reach(error, ladder) for ladder in ladders)
        more = "" if reached else "over "
        rows.append(
            [name, accuracy, error, 1e3 * seconds, f"{more}{1e3 * theirs:.0f}", f"{more}{theirs / seconds:.0f}"]
        )
    return rows


def seconds_to_reach(error: float, ladder: list[tuple[float, float]]) -> tuple[float, bool]:
    """By log-log interpolation between the grids on either side; if none reaches `error`, the last one's time."""
    for i, (reached, seconds) in enumerate(ladder):
        if reached <= error:
            (rougher, quicker) = ladder[max(i - 1, 0)]
            part = math.log(rougher / error) / math.log(rougher / reached) if i else 1.0
            return quicker * (seconds / quicker) ** part, True
    return ladder[-1][1], False


def cost_per_node(moving: list[str]) -> list:
    """Of the finest level with every mixed derivative, set-up included. A step has two tridiagonal solves an axis."""
    posed, steps = problem(STRIKES[1], moving, 0.2), base_steps(DEFAULT_ACCURACY)
    axes = posed.diffusion.axes
    meshes, seconds = base_meshes(posed, base_cells(axes, DEFAULT_ACCURACY)), []
    for _ in range(5):
        started = time.perf_counter()
        solve_level(posed, meshes, 4 * steps, LEVELS[-1])
        seconds.append(time.perf_counter() - started)
    nodes = finest_nodes(axes, DEFAULT_ACCURACY)
    nanoseconds = 1e9 * min(seconds) / nodes / (len(time_grid(posed, 4 * steps, LEVELS[-1])) - 1)
    return [len(axes), nodes, nanoseconds, nanoseconds / (2 * len(axes))]


def main() -> None:
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    threadpool_limits(1)
    ql.Settings.instance().evaluationDate = TODAY
    usd, eur = (ql.YieldTermStructureHandle(ql.FlatForward(TODAY, r, ql.Actual365Fixed())) for r in RATES.values())
    h = HESTON
    model = ql.HestonModel(ql.HestonProcess(usd, eur, ql.makeQuoteHandle(SPOT), h.v0, h.kappa, h.theta, h.xi, h.rho))
    our_price([], DEFAULT_ACCURACY, SPOT)
    rows = compare(
        "FdHestonVanillaEngine",
        [],
        partial(ql.AnalyticHestonEngine, model),
        partial(ql.FdHestonVanillaEngine, model),
        [(10, 20, 10), (6, 40, 10), (6, 24, 24)],
    )
    rows += compare(
        "FdHestonHullWhiteVanillaEngine",
        ["USD"],
        partial(ql.AnalyticHestonHullWhiteEngine, model, ql.HullWhite(usd, REVERSION, VOLATILITY), 192),
        partial(ql.FdHestonHullWhiteVanillaEngine, model, ql.HullWhiteProcess(usd, REVERSION, VOLATILITY), 0.0),
        [(8, 20, 8, 6), (6, 30, 6, 6), (6, 16, 6, 12)],
    )
    show(["QuantLib's engine", "our accuracy", "price error", "ours, ms", "QuantLib, ms", "ratio"], rows)
    header = ["factors", "nodes", "ns per node and step", "the same per tridiagonal solve"]
    show(header, [cost_per_node(moving) for moving in ([], ["USD"], ["USD", "EUR"])])


if __name__ == "__main__":
    main()
