"""Markets and runs that the decomposition's tests share."""

from pathlib import Path

import numpy as np

from tests import jobs
from tests.engine.checks import ERRORS
from tests.options import runs

EXAMPLE = Path(__file__).parents[2] / "examples" / "decomposition"
MEASURES = ("ee", "ene", "discounted_ee", "discounted_ene")


def three_currencies(usd=None):
    """Every correlation; `usd` is its FX model, by default Black-Scholes."""
    absent = "GBP.variance" if usd else "variance"
    market = runs.sloped_market({name: value for name, value in runs.CORRELATIONS.items() if absent not in name})
    model = runs.hybrid(("EUR", "USD", "GBP"), USD=usd or jobs.black_scholes(), GBP=jobs.black_scholes(0.08))
    return {"market": market, "model": model}


def in_sets(trades_by_set):
    return [trade | {"netting_set": name} for name, trades in trades_by_set.items() for trade in trades]


def run(trades, method, paths=512, dates="7M", simulation=None, **inputs):
    settings = {"method": method, "paths": paths, "dates": dates} | (simulation or {})
    return jobs.run_job(trades, simulation=settings, **inputs)


def methods(result, scenario="base"):
    return result.methods[result.methods.scenario == scenario].set_index("netting_set")


def assert_within_errors(result, reference, name, *, noise):
    """Each mean of a set is within ERRORS of its stated errors, and those are under `noise` of its largest exposure.

    The floor stands for the quadrature, and for a tail that no path reaches.
    """
    found, expected = (each.profiles[each.profiles.netting_set == name] for each in (result, reference))
    size = (expected.ee + expected.ene).max()
    for measure in MEASURES:
        own = [found[measure + suffix].fillna(0.0) for suffix in ("_se", "_truncation") if measure + suffix in found]
        error = np.linalg.norm([*own, expected[f"{measure}_se"]], axis=0)
        assert error.max() <= noise * size, f"{measure} is too noisy to tell"
        np.testing.assert_array_less(
            np.abs(found[measure] - expected[measure].to_numpy()), ERRORS * error + 1e-4 * size
        )
