"""The SLV-LMM's step beside NumPy's and QuantLib's, and the cost of a larger book."""

import os
import re
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import numpy_lmm
import QuantLib as ql
from measure import make_book, run_local, show
from threadpoolctl import threadpool_limits

from engine.numerics.arrays import Floats
from engine.paths.lmm_step import FORWARDS, Period, Stops, advance

COUNT, FACTORS, PATHS, TAU, RATE = 80, 3, 8192, 0.25, 0.04
C_FIGURE = 6.1  # ns per forward and path of a step in C with -O3 -march=native, on this kind of CPU
LOADINGS = 0.2 * np.array([[0.9, 0.4 * np.cos(x), 0.17 * np.sin(x)] for x in np.linspace(0.0, np.pi, COUNT)])
SCALES, SKEWS = np.full(COUNT, TAU * RATE / (1.0 + TAU * RATE)), np.full(COUNT, 0.5)
NORMALS = np.random.default_rng(1).standard_normal((2 * FACTORS + 2, PATHS))
MODEL = 'type = "slv_lmm"\nindex = "EURIBOR6M"\nvolatility = 0.25\nskew = 0.5\nvol_of_variance = 0.9\n'


def least_time(work: Callable[[], object], repeats: int = 30) -> float:
    seconds = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        seconds.append(time.perf_counter() - started)
    return min(seconds)


def ours() -> float:
    none, drivers = np.zeros(0, np.int64), np.arange(len(NORMALS))[None]
    years, left, bounds = np.array([TAU]), np.array([1.0, 0.0]), np.zeros(2, np.int64)
    stops = Stops(years, left, np.array([COUNT]), drivers, bounds, none, none, np.zeros(0), none)
    period = Period(SCALES, np.full(COUNT, TAU), LOADINGS, SKEWS, 0.2, 0.9)
    state, memory = np.ones((FORWARDS + COUNT, PATHS)), np.sqrt(TAU) * NORMALS
    memory[1::2] *= 0.5 * TAU
    return least_time(lambda: advance(period, stops, 0, np.zeros(memory.shape), state, memory)) / (COUNT * PATHS)


def in_numpy() -> float:
    """The same forwards' step, given the variance, with each drift as one product of matrices."""
    covariance, scales, skews = np.tril(LOADINGS @ LOADINGS.T) * TAU, SCALES[:, None], SKEWS[:, None]
    x, z = np.ones((COUNT, PATHS)), np.exp(0.3 * NORMALS[-1])

    def step() -> Floats:
        phi = scales + skews * (x - 1.0)
        shock = LOADINGS @ (NORMALS[:FACTORS] * np.sqrt(z * TAU)) - 0.5 * skews * np.diag(covariance)[:, None] * z
        before = phi / x
        predicted = x + phi / skews * np.expm1(skews * (shock + z * (covariance @ before)))
        mean = 0.5 * (before + (scales + skews * (predicted - 1.0)) / predicted)
        return x + phi / skews * np.expm1(skews * (shock + z * (covariance @ mean)))

    return least_time(step) / (COUNT * PATHS)


def in_lognormal_numpy() -> float:
    forwards = np.full((COUNT, PATHS), RATE)
    return least_time(lambda: numpy_lmm.step(forwards, LOADINGS, NORMALS[:FACTORS])) / (COUNT * PATHS)


def in_quantlib() -> float:
    """Its only evolver in Python is lognormal, and goes a path at a time. The cost of an empty call is taken off."""
    times = [TAU * k for k in range(1, COUNT + 2)]
    correlation, evolution = ql.ExponentialForwardCorrelation(times, 0.5, 0.1), ql.EvolutionDescription(times)
    terms = [1.0] * COUNT, correlation, evolution, FACTORS, [RATE] * COUNT, [0.0] * COUNT
    model, generator = ql.AbcdVol(0.0, 0.0, 1.0, 0.2, *terms), ql.MTBrownianGeneratorFactory(1)
    evolver = ql.LogNormalFwdRateIpc(model, generator, ql.terminalMeasure(evolution))

    def paths(step: Callable[[], object]) -> None:
        for _ in range(200):
            evolver.startNewPath()
            for _ in range(COUNT):
                step()

    seconds = least_time(lambda: paths(evolver.advanceStep)) - least_time(lambda: paths(evolver.currentStep))
    return seconds / (200 * COUNT * (COUNT + 1) / 2)


def steps() -> None:
    with threadpool_limits(1):
        own = 1e9 * ours()
        others = {"NumPy": in_numpy(), "NumPy, lognormal": in_lognormal_numpy(), "QuantLib, lognormal": in_quantlib()}
    times = {"ours": own, "C, not in this run": C_FIGURE} | {name: 1e9 * each for name, each in others.items()}
    show(["step", "ns per forward and path", "over ours"], [(name, ns, ns / own) for name, ns in times.items()])


def books(scratch: Path) -> None:
    runs = {}
    for trades in (100, 1000):
        job = make_book(scratch / str(trades), trades=trades, mix="rates") / "job.toml"
        job.write_text(re.sub(r'type = "hull_white".*', MODEL, job.read_text(), flags=re.DOTALL))
        run = run_local(job.parent, 5)
        runs[trades] = run.seconds, run.stage_seconds("solve", "simulate", "aggregate")
    ratios = [large / small for small, large in zip(*runs.values(), strict=True)]
    rows = [(trades, *seconds) for trades, seconds in runs.items()]
    show(["swaps", "command, s", "solve, simulate and aggregate, s"], [*rows, ("ratio", *ratios)])


if __name__ == "__main__":
    os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    steps()
    with tempfile.TemporaryDirectory() as folder:
        books(Path(folder))
