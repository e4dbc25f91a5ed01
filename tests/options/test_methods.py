"""FDMC, COS and SGBM against each other, on the same paths."""

from functools import cache

import pytest

from tests import jobs
from tests.options import runs
from tests.options.runs import Flat, barrier, on, option, relative_l2

# De Graaf (2016), Bermudan puts with 50 exercise dates: spot, strike, r, T, v0, kappa, theta, xi, rho and the price.
# A's price is a fine grid's, as the thesis has none. B's is the thesis's, which does not fit its printed xi of 0.459.
THESIS = {
    "A": (10.0, 10.0, 0.04, 0.25, 0.33, 0.8, 0.33, 0.7, 0.1, 1.0812),
    "B": (100.0, 100.0, 0.04, 0.25, 0.0348, 1.15, 0.0348, 0.39, -0.64, 3.2066),
    "C": (9.0, 10.0, 0.10, 1.0, 0.0625, 5.0, 0.16, 0.9, 0.1, 1.4990),
}
GAP = 4  # days between exercise dates


@cache
def thesis_run(name, method, xi=None):
    """Time is rescaled so that each period is a whole number of days; every rate scales inversely."""
    spot, strike, r, years, v0, kappa, theta, usual_xi, rho, _ = THESIS[name]
    xi = xi or usual_xi
    days, scale = range(GAP, 50 * GAP + 1, GAP), years * 365 / (50 * GAP)
    flat = Flat(jobs.heston(v0 * scale, kappa * scale, theta * scale, xi * scale, rho), r * scale, 0.0, spot)
    trade = option(days[-1], strike, "put", exercise=on(*days), notional=1.0)
    return flat.run([trade], simulation=runs.simulation(days, 32768, method=method, pfe_quantile=0.975))


@pytest.mark.parametrize("name", THESIS)
def test_fdmc_and_cos_on_the_thesis_tests(name):
    """Reference: the thesis's prices, of which C's is 3e-4 above a fine grid's, and each other."""
    fdmc, cos = thesis_run(name, "fdmc"), thesis_run(name, "cos")
    assert [fdmc.valuations.npv[0], cos.valuations.npv[0]] == pytest.approx([THESIS[name][-1]] * 2, rel=4e-4)
    assert fdmc.valuations.npv[0] == pytest.approx(cos.valuations.npv[0], rel=1e-4)
    assert relative_l2(fdmc.profiles.ee, cos.profiles.ee) < 2e-3
    assert relative_l2(fdmc.profiles.pfe, cos.profiles.pfe) < 2e-3


def test_sgbm_on_the_thesis_test_b():
    """Reference: FDMC. Near the boundary a small error in value moves many paths, so EE is the looser."""
    fdmc, sgbm = thesis_run("B", "fdmc"), thesis_run("B", "sgbm")
    assert sgbm.valuations.npv[0] == pytest.approx(fdmc.valuations.npv[0], rel=3e-3)
    assert relative_l2(sgbm.profiles.ee, fdmc.profiles.ee) < 2e-2


@pytest.mark.parametrize(("method", "tolerance"), [("cos", 2e-3), ("sgbm", 1e-2)])
def test_heston_barriers(method, tolerance):
    """Reference: FDMC, with the base currency first and a curve that slopes."""
    trades = [
        option(200, **barrier("up_out", 1.22)),
        jobs.fx_touch(end=jobs.day(200), **barrier("double_out", 1.0, 1.2)),
    ]
    inputs = {"market": runs.sloped_market({}), "model": runs.hybrid((), USD=jobs.heston())}
    fdmc, other = (
        runs.run_each(trades, **inputs, simulation=runs.simulation(range(20, 200, 20), method=each))
        for each in ("fdmc", method)
    )
    assert list(other.record["valuers"]) == [method]
    for found, expected in zip(runs.by_trade(other), runs.by_trade(fdmc), strict=True):
        assert found[0] == pytest.approx(expected[0], rel=tolerance)
        assert relative_l2(found, expected) < tolerance


def test_sgbm_on_a_bermudan_swaption():
    """Reference: FDMC."""
    exercise = " ".join(f"{year}-12-18" for year in range(2028, 2036))
    trades = [jobs.swaption(end=jobs.day(3657), exercise=exercise)]
    fdmc, sgbm = (
        jobs.run_job(trades, simulation={"paths": 8192, "dates": "6M", "method": method}) for method in ("fdmc", "sgbm")
    )
    assert sgbm.valuations.npv[0] == pytest.approx(fdmc.valuations.npv[0], rel=1e-3)
    assert relative_l2(sgbm.profiles.ee, fdmc.profiles.ee) < 2e-3


def test_sgbm_stays_bounded_where_feller_fails_badly():
    """Reference: FDMC. Most variances are 0 here, and bundles of them give a regression nothing to hold on to."""
    flat, trades = Flat(jobs.heston(0.04, 0.3, 0.04, 1.0, -0.7)), [option(730, **barrier("up_out", 1.25))]
    fdmc, sgbm = (flat.run(trades, simulation=runs.simulation([300], 2048, method=m)) for m in ("fdmc", "sgbm"))
    assert runs.by_trade(sgbm) == pytest.approx(runs.by_trade(fdmc), rel=0.03)
    assert sgbm.valuations.npv_error[0] < 0.05 * sgbm.valuations.npv[0]


def test_cos_on_a_barrier_of_a_few_days():
    """Reference: FDMC."""
    flat, trades = Flat(jobs.heston()), [option(1, **barrier("up_out", 1.105)), option(7, **barrier("up_out", 1.12))]
    cos = flat.run(trades, simulation=runs.TODAY_ONLY | {"method": "cos"})
    runs.assert_prices(cos, flat.run(trades).valuations.npv)
