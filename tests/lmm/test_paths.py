"""Linear trades on the market model's paths."""

from datetime import date

import pytest

import grid
from tests import jobs
from tests.engine.checks import assert_agrees, profile
from tests.engine.test_martingales import CORRELATIONS, DATES, DELAYED, TRADES
from tests.engine.test_reproducibility import contents
from tests.lmm.models import alone, cube, gaussian, smile
from tests.pricing.peer import Peer

LONG_BOND = {"long bond": jobs.cash_flow(end=date(2057, 2, 7))}
ON_AND_OFF_THE_TENOR = [*DATES, date(2046, 12, 18), date(2055, 9, 3)]


def run(rates, fx, paths, dates=ON_AND_OFF_THE_TENOR):
    peer = Peer()
    for name in ("EURIBOR6M", "EURIBOR3M", "SONIA", "SOFR", "GBPLIBOR6M"):
        peer.index(name)
    return jobs.run_job(
        [trade | {"netting_set": name} for name, trade in (TRADES | DELAYED | LONG_BOND).items()],
        peer.quotes + jobs.correlations(CORRELATIONS),
        fixings=peer.fixings,
        model={"rates": {c: rates(c) for c in ("EUR", "USD", "GBP")}, "fx": dict.fromkeys(("USD", "GBP"), fx)},
        simulation={"paths": paths, "dates": dates},
    )


@pytest.mark.parametrize(
    ("rates", "fx", "dates"),
    [
        (smile, jobs.black_scholes(0.1), ON_AND_OFF_THE_TENOR),
        (lambda currency: jobs.hull_white() if currency == "EUR" else smile(currency), jobs.heston(), DATES[:3]),
        (lambda currency: smile(skew=-0.3) if currency == "EUR" else jobs.hull_white(), jobs.black_scholes(), DATES),
    ],
    ids=["everywhere", "abroad", "at home"],
)
def test_discounted_values_are_martingales(rates, fx, dates):
    """Identity, over several curves in each currency. A delayed payment may be off by its convexity."""
    remaining = run(lambda currency: jobs.DETERMINISTIC, jobs.black_scholes(0.0), 32, dates)
    result = run(rates, fx, 32768, dates)
    for name in TRADES | DELAYED | LONG_BOND:
        expected, bias = profile(remaining, name).discounted_value.to_numpy(), 30.0 if name in DELAYED else 0.0
        assert_agrees(profile(result, name), "discounted_value", expected, noise=6000.0, bias=bias)


@pytest.mark.parametrize("index", ["EURIBOR6M", "EURIBOR3M", "ESTR"])
def test_normal_forwards_give_the_exposure_of_hull_white(index):
    """Reference: Hull-White without mean reversion. The two differ by the rates' compounding, about 1%."""
    trades = [jobs.swap(index=index, start=date(2027, 2, 3), end=date(2033, 2, 3))]
    found, expected = (
        profile(jobs.run_job(trades, model=alone(model), simulation={"paths": 8192, "dates": "13x5M"}))
        for model in (gaussian(), jobs.hull_white(0.01, 0.0))
    )
    for column in ("discounted_ee", "discounted_ene", "pfe"):
        values, errors = expected[column].to_numpy(), expected[column + "_se"].to_numpy()
        assert_agrees(found, column, values, noise=0.02 * values, bias=0.015 * values, reference_error=errors)


def test_negative_forwards_stay_above_the_shift():
    """A lognormal rate plus shift is positive, so a floor struck at minus the shift is worthless on every path."""
    floors = [jobs.cap(type="floor", strike=k, netting_set=name) for name, k in (("A", -0.0201), ("B", -0.01))]
    model = {"type": "slv_lmm", "factors": 1, "volatility": 0.3, "skew": 1.0, "vol_of_variance": 0.0, "shift": 0.02}
    result = jobs.run_job(floors, jobs.flat_market({"EUR": -0.005}, {}), model=alone(model))
    assert profile(result, "A").pfe.max() < 1e-6 * profile(result, "B").pfe.max()


def test_workers_buckets_and_row_order_change_nothing():
    trades = [
        jobs.swap(index="ESTR"),
        jobs.cap(netting_set="B"),
        jobs.swaption(exercise="2028-12-20 2029-12-20 2030-12-19"),
        jobs.fx_option(barrier=1.3, barrier_type="up_out", netting_set="B"),
    ]
    settings, tables = jobs.job_inputs(
        trades,
        jobs.flat_market() + cube(),
        model={"rates": {"EUR": {"type": "slv_lmm"}, "USD": smile("USD")}, "fx": {"USD": jobs.black_scholes()}},
        simulation={"paths": 1040, "dates": "5M"},
        solver={"accuracy": 0.02},
    )
    first = contents(grid.run(grid.load_job(settings, **tables), workers=1))
    shuffled = {name: table.sample(frac=1.0, random_state=4) for name, table in tables.items()}
    assert contents(grid.run(grid.load_job(settings, **shuffled), workers=3, bucket_dates=1)) == first
