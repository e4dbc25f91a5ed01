"""A mixed netting set against a plain simulation of the short rates, a day at a time, from textbook formulas."""

import numpy as np
import pytest

from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.engine.lognormal import World, plain_indices
from tests.jobs import day

SIGMA, A, ZERO = (np.array(pair)[:, None] for pair in ((0.03, 0.04), (0.05, 0.3), (0.02, 0.04)))  # EUR, USD
FX_SIGMA, RHO = 0.1, np.array([[1.0, 0.4, 0.3], [0.4, 1.0, -0.5], [0.3, -0.5, 1.0]])
WORLD = World(
    {"EUR": (0.03, 0.05), "USD": (0.04, 0.3)}, {"USD": 0.1}, {"EUR:USD": 0.4, "USDEUR:EUR": 0.3, "USDEUR:USD": -0.5}
)
EUR, USD = 0, 1
ROLLS, DATES, PATHS, BATCHES = np.arange(10, 375, 91), [60, 150, 215, 330], 48_000, 40
LIFE = {"start": day(ROLLS[0]), "end": day(ROLLS[-1])}
TRADES = [
    jobs.swap(**LIFE, index="EUR_TERM", notional=5e6),
    jobs.swap(**LIFE, index="USD_NIGHT", rate=0.04, position="receive", notional=4e6),
    jobs.cross_currency_swap(**LIFE, index="EUR_TERM", index2="USD_TERM", resetting_leg="second"),
    jobs.ndf(strike=1.11, fixing_date=day(213), end=day(216), notional=5e5),
    jobs.fx_forward(strike=1.12, end=day(340), position="short", notional=3e5),
]


class Paths:
    def __init__(self):
        rng, dt, self.kept = np.random.default_rng(5), 1 / 365, {}
        x, accrued, log_fx = np.zeros((2, PATHS)), np.zeros((2, PATHS)), np.full(PATHS, -np.log(1.1))
        quanto, rate = np.array([[0.0], [-RHO[1, 2] * SIGMA[1, 0] * FX_SIGMA]]), ZERO + x
        for today in range(1, DATES[-1] + 1):
            moves = np.sqrt(dt) * np.linalg.cholesky(RHO) @ rng.standard_normal((3, PATHS))
            x = x + (quanto - A * x) * dt + SIGMA * moves[:2]
            earlier, rate = rate, x + ZERO + 0.5 * (SIGMA / A * np.expm1(-A * today * dt)) ** 2
            earned = 0.5 * (earlier + rate) * dt
            accrued = accrued + earned
            log_fx = log_fx + earned[EUR] - earned[USD] - 0.5 * FX_SIGMA**2 * dt + FX_SIGMA * moves[2]
            if today in (*DATES, *ROLLS, *(ROLLS - 2), 213):
                self.kept[today] = rate, np.exp(accrued), np.exp(log_fx)

    def bond(self, currency, today, maturity):
        t, years = today / 365, (maturity - today) / 365
        g = -np.expm1(-A * years) / A
        convexity = SIGMA**2 / (4 * A) * np.expm1(-2 * A * t) * g**2
        return np.exp(-ZERO * years + g * (ZERO - self.kept[today][0]) + convexity)[currency]

    def account(self, currency, today):
        return self.kept[today][1][currency]

    def fx(self, today):
        return self.kept[today][2]

    def values(self, today):
        """(trades, paths) values in EUR."""
        start, unpaid, fx = ROLLS[today >= ROLLS][-1], ROLLS[today < ROLLS], self.fx(today)
        grown = [self.bond(c, today, unpaid[0]) / self.bond(c, start, unpaid[0]) for c in (EUR, USD)]
        fixed = [
            self.bond(c, today, unpaid[-1]) + rate * 91 / 365 * sum(self.bond(c, today, pay) for pay in unpaid)
            for c, rate in ((EUR, 0.02), (USD, 0.04))
        ]
        dollars = 1.1e6 if start == ROLLS[0] else 1e6 / self.fx(start - 2)
        converted = fx * self.bond(USD, today, 213) / self.bond(EUR, today, 213) if today < 213 else self.fx(213)
        return np.array(
            [
                5e6 * (grown[EUR] - fixed[EUR]),
                4e6 * fx * (fixed[USD] - self.account(USD, today) / self.account(USD, start)),
                dollars * fx * grown[USD] - 1e6 * grown[EUR],
                5e5 * (1.0 - 1.11 * converted) * self.bond(EUR, today, 216) * (today < 216),
                3e5 * (1.12 * fx * self.bond(USD, today, 340) - self.bond(EUR, today, 340)),
            ]
        )


@pytest.fixture(scope="module")
def brute_force():
    """(dates, trades, paths) values and (dates, paths) discount factors."""
    paths = Paths()
    return np.array([paths.values(d) for d in DATES]), np.array([1.0 / paths.account(EUR, d) for d in DATES])


@pytest.fixture(scope="module")
def result():
    simulation = {"paths": 32768, "dates": [day(d) for d in DATES]}
    settings = {"index": plain_indices("13W"), "simulation": simulation, "xva": {"integration": "end"}}
    return jobs.run_job(TRADES, **WORLD.job(), **settings)


def estimate(samples, statistic=np.mean, **terms):
    batches = statistic(samples.reshape(len(samples), BATCHES, -1), axis=-1, **terms)
    return statistic(samples, axis=-1, **terms), batches.std(axis=1, ddof=1) / np.sqrt(BATCHES)


def test_profiles(brute_force, result):
    value, discount = brute_force[0].sum(axis=1), brute_force[1]
    gain, loss = np.maximum(value, 0.0), np.maximum(-value, 0.0)
    for column, (expected, error) in {
        "ee": estimate(gain),
        "ene": estimate(loss),
        "discounted_ee": estimate(discount * gain),
        "pfe": estimate(gain, np.quantile, q=0.95),
    }.items():
        assert_agrees(profile(result), column, expected, noise=0.012 * expected, reference_error=error)


def test_trade_shares_of_cva(brute_force, result):
    values, discount = brute_force
    losses = -(1.0 - jobs.RECOVERY) * np.diff(np.exp(-jobs.HAZARD * np.array([0, *DATES]) / 365))
    expected, error = estimate(np.einsum("d,dtp,dp->tp", losses, values, discount * (values.sum(axis=1) > 0.0)))
    assert_agrees(result.valuations, "cva", expected, noise=0.006 * expected.sum(), reference_error=error)
