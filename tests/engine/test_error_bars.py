"""Standard errors against the spread over seeds 1 to 50. Reference: the closed forms of `lognormal.py`."""

import numpy as np
import pandas as pd
import pytest

from tests import jobs
from tests.engine.lognormal import World, exchange
from tests.jobs import day

SEEDS = range(1, 51)
WORLD = World(
    {"EUR": (0.01, 0.03), "USD": (0.012, 0.05)}, {"USD": 0.1}, {"EUR:USD": 0.5, "USDEUR:EUR": 0.2, "USDEUR:USD": -0.3}
)
DAYS, END = np.arange(0, 1801, 180), 1825
MIDDLE = 5


def closed_forms():
    sides = [(WORLD.bond("EUR", d, END) * 1e6, WORLD.bond("USD", d, END) * 1.2e6) for d in DAYS]
    discounted = np.array([max(sides[0][0].mean - sides[0][1].mean, 0.0), *(exchange(*pair) for pair in sides[1:])])
    losses, discount = -0.6 * np.diff(np.exp(-jobs.HAZARD * DAYS / 365)), WORLD.discount(DAYS[MIDDLE])
    return {
        "ee": exchange(*(side / discount for side in sides[MIDDLE])),
        "cva": losses @ (discounted[1:] + discounted[:-1]) / 2,
        "pfe": (sides[MIDDLE][1] / discount).quantile(0.95),
    }


def over_seeds(paths):
    """EE and CVA of an FX forward, and PFE of its dollar payment."""
    trades = [jobs.fx_forward(end=day(END), strike=1.2)]
    trades.append(jobs.cash_flow(netting_set="B", currency="USD", end=day(END), notional=1.2e6))
    rows = []
    for seed in SEEDS:
        simulation = {"paths": paths, "seed": seed, "dates": [day(d) for d in DAYS[1:]]}
        result = jobs.run_job(trades, **WORLD.job(), simulation=simulation)
        sources = {
            "ee": result.profiles.iloc[MIDDLE],
            "cva": result.xva.iloc[0],
            "pfe": result.profiles.iloc[len(DAYS) + MIDDLE],
        }
        rows.append({name + end: row[name + end] for name, row in sources.items() for end in ("", "_se")})
    return pd.DataFrame(rows)


@pytest.fixture(scope="module")
def runs():
    return over_seeds(2048)


@pytest.mark.parametrize("name", ["ee", "cva", "pfe"])
def test_error_bars_are_honest(runs, name):
    found, error = runs[name], runs[name + "_se"]
    covered, ratio = (abs(found - closed_forms()[name]) <= 2 * error).sum(), error.mean() / found.std()
    print(f"{name}: {covered} of {len(SEEDS)} covered; stated error over spread {ratio:.2f}")
    assert covered >= 43
    assert 1 / 1.5 < ratio < 1.5
