"""Heston's model with two Hull-White rates, by Euler's scheme on the equations as they are usually written."""

import numpy as np

from tests.options.runs import CORRELATIONS


def payoffs(model, rates, spot, days, strike, upper, paths=100_000, steps=120):
    """(2, paths) discounted payoffs in EUR of a call on USDEUR, plain and knocked out at `upper`.

    `model` is from `runs.hybrid`, and `rates` are the flat zero rates of EUR and USD.
    """
    fx, dt, rng = model["fx"]["USD"], days / 365 / steps, np.random.default_rng(3)
    names, given = ("USDEUR", "USD.variance", "EUR", "USD"), CORRELATIONS | {"USDEUR:USD.variance": fx["rho"]}
    rho = np.array([[given.get(f"{a}:{b}", given.get(f"{b}:{a}", 1.0)) for a in names] for b in names])
    a, eta = (np.array([[model["rates"][c][key]] for c in ("EUR", "USD")]) for key in ("mean_reversion", "volatility"))
    log_spot, v, x = np.full(paths, np.log(spot)), np.full(paths, fx["v0"]), np.zeros((2, paths))
    log_discount, survival = np.zeros(paths), np.ones(paths)
    for step in range(steps):
        half = rng.standard_normal((4, paths // 2))
        dw, root = np.linalg.cholesky(rho * dt) @ np.hstack([half, -half]), np.sqrt(np.maximum(v, 0.0))
        y = eta**2 * -np.expm1(-2.0 * a * (step + 0.5) * dt) / (2.0 * a)
        next_x = x + (y - a * x - np.array([[0.0], [rho[0, 3]]]) * eta * root) * dt + eta * dw[2:]
        domestic, foreign = np.array(rates)[:, None] + 0.5 * (x + next_x)
        next_spot = log_spot + (domestic - foreign - 0.5 * root**2) * dt + root * dw[0]
        room = np.maximum(np.log(upper) - log_spot, 0.0) * np.maximum(np.log(upper) - next_spot, 0.0)
        survival *= -np.expm1(-2.0 * room / (root**2 * dt + 1e-20))
        v = v + fx["kappa"] * (fx["theta"] - root**2) * dt + fx["xi"] * root * dw[1]
        log_spot, x, log_discount = next_spot, next_x, log_discount - domestic * dt
    plain = np.exp(log_discount) * np.maximum(np.exp(log_spot) - strike, 0.0)
    return np.array([plain, plain * survival])
