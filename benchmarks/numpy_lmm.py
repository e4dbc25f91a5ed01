"""A lognormal market model in plain NumPy, which shares nothing with the engine: a baseline for speed and prices."""

from collections.abc import Callable, Iterator

import numpy as np

from engine.numerics.arrays import Floats

TAU = 0.25
Loadings = Callable[[Floats], Floats]  # from (n,) years to fixing to (n, factors)


def step(forwards: Floats, loadings: Floats, normals: Floats, *, corrected: bool = True) -> Floats:
    """One quarter of (n, paths) forwards in the spot measure: log-Euler, or predictor-corrector."""
    covariance = np.tril(loadings @ loadings.T) * TAU

    def drift(rates: Floats) -> Floats:
        return covariance @ (TAU * rates / (1.0 + TAU * rates))

    shock, first = loadings @ normals * np.sqrt(TAU) - 0.5 * np.diag(covariance)[:, None], drift(forwards)
    predicted = forwards * np.exp(shock + first)
    return forwards * np.exp(shock + 0.5 * (first + drift(predicted))) if corrected else predicted


def curves(loadings: Loadings, periods: int, paths: int, seed: int) -> Iterator[tuple[Floats, Floats]]:
    """After each quarter, the forwards still to be paid and the deflator. They start flat at 10%."""
    rng, forwards, deflator = np.random.default_rng(seed), np.full((periods, paths), 0.1), np.ones(paths)
    for _ in range(periods - 1):
        deflator, own = deflator / (1.0 + TAU * forwards[0]), loadings(TAU * (np.arange(len(forwards) - 1) + 0.5))
        forwards = step(forwards[1:], own, rng.standard_normal((own.shape[1], paths)))
        yield forwards, deflator


def bermudan(loadings: Loadings, periods: int, first: int, strike: float) -> tuple[float, float]:
    """A payer's lower bound in basis points, and its error: Longstaff and Schwartz's policy on 8 million fresh paths.

    The whole swap at the time of exercise, with its past payments, has a known mean and serves as a control.
    """
    policy: dict[int, Floats] = {}

    def receive(seed: int, paths: int) -> Floats:
        days, past = [], np.zeros(paths)
        for quarter, (forwards, deflator) in enumerate(curves(loadings, periods, paths, seed), 1):
            if quarter >= first:
                bonds = np.cumprod(1.0 / (1.0 + TAU * forwards), axis=0)
                flows = TAU * (forwards - strike) * bonds
                x, y = 10.0 * flows.sum(axis=0), 10.0 * forwards[0] - 1.0
                kinks = (np.maximum(x - knot, 0.0) ** 2 for knot in (0.1, 0.2, 0.4, 0.6, 0.9))
                basis = np.array([f * g for f in (1.0 + 0.0 * x, x, x * x, *kinks) for g in (1.0, y, y * y)])
                days.append((flows.sum(axis=0), deflator, basis, past + deflator * flows.sum(axis=0)))
                past = past + deflator * flows[0]
        received = np.array([np.maximum(days[-1][0], 0.0) * days[-1][1], days[-1][3]])
        for k, (swap, deflator, basis, control) in reversed(list(enumerate(days[:-1]))):
            if k not in policy:
                policy[k] = np.linalg.lstsq(basis[:, swap > 0.0].T, (received[0] / deflator)[swap > 0.0])[0]
            received = np.where((swap > 0.0) & (swap > policy[k] @ basis), [swap * deflator, control], received)
        return received

    receive(0, 300_000)
    value, control = np.hstack([receive(seed, 50_000) for seed in range(1, 161)])
    control -= TAU * (0.1 - strike) * np.sum(1.025 ** -np.arange(first + 1.0, periods + 1.0))
    value -= np.cov(value, control)[0, 1] / control.var() * control
    return 1e4 * value.mean(), 1e4 * value.std() / np.sqrt(len(value))
