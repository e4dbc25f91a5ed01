"""Orders, bases, fall-backs and obstacles, and what a run says of them."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import grid
from flows.summaries.run import summary_lines
from tests import jobs
from tests.decomposition.books import EXAMPLE, MEASURES, assert_within_errors, in_sets, methods, run, three_currencies
from tests.engine.checks import assert_agrees, profile
from tests.engine.test_reproducibility import contents
from tests.lmm import models
from tests.options import runs

SPREAD = [jobs.cross_currency_swap(), jobs.fx_forward(pair="EURGBP", strike=0.87), jobs.swap(rate=0.01)]
MIXED = {
    "spread": SPREAD,
    "basis": [jobs.basis_swap(spread=0.001)],  # nearly all of its value is in the coupons that have fixed
    "bermudan": [jobs.swaption(exercise="2028-12-20 2029-12-20"), jobs.swap()],
    "over": [jobs.cash_flow(end=jobs.day(-3))],
}


def example(**simulation):
    settings = tomllib.loads((EXAMPLE / "job.toml").read_text(encoding="utf-8"))
    settings["simulation"] |= {"dates": "5x11M"} | simulation
    tables = {name: pd.read_csv(EXAMPLE / f"{name}.csv", dtype=str) for name in ("trades", "market", "netting_sets")}
    return grid.run(grid.load_job(settings, **tables))


@pytest.fixture(scope="module")
def mixed():
    stress = {"up": {"shifts": [{"kind": "zero", "add": 0.01}]}}
    job = jobs.make_job(
        in_sets(MIXED),
        simulation={"method": "decomposition", "paths": 4112, "dates": "7M"},
        scenario=stress,
        own_name="BANK",
        **three_currencies(),
    )
    return job, grid.run(job, workers=1)


def test_the_thesis_books_meet_its_errors():
    """Reference: the simulation, whose own relative error is about 0.02%."""
    reference, found = example(method="fdmc", paths=2**17), example()
    for name, limit in zip("ABCD", (0.002, 0.003, 0.012, 0.013), strict=True):
        assert runs.relative_l2(profile(found, name).ee, profile(reference, name).ee) <= limit
        assert_within_errors(found, reference, name, noise=0.01)
    assert (methods(found).variance_ratio[["B", "C"]] > [200, 50]).all()


def test_each_order_misses_less_than_the_one_before():
    found = [methods(example(order=order, truncation_limit=1.0)).loc["B"] for order in range(3)]
    assert [each.terms + each.skipped_terms for each in found] == [1, 7, 22]
    assert found[0].truncation_error > 3 * found[1].truncation_error > 9 * found[2].truncation_error


def test_the_control_variate_cuts_the_error_of_the_same_paths():
    plain, controlled = (example(method=method).xva.set_index("netting_set") for method in ("fdmc", "control_variate"))
    assert (controlled.cva_se < plain.cva_se / 3).all()
    assert (controlled.peak_pfe == plain.peak_pfe).all()


def test_ten_currencies_fall_back_and_are_right():
    """Closed form: with small volatilities the value is all but normal, and its variance is a sum over the factors."""
    names = ["USD", "GBP", "JPY", "CHF", "CAD", "AUD", "SEK", "NOK", "DKK"]
    market = jobs.flat_market(dict.fromkeys(["EUR", *names], 0.0), {f"{name}EUR": 1.0 for name in names})
    rate, fx, end = 2e-4, 1e-3, 5.0
    model = {
        "rates": {name: jobs.hull_white(rate, 0.0) for name in ["EUR", *names]},
        "fx": {name: jobs.black_scholes(fx) for name in names},
    }
    sides = dict(zip(names, ["long", "short"] * 4 + ["long"], strict=True))
    trades = [
        jobs.fx_forward(pair=f"{name}EUR", strike=1.0, end=jobs.day(365 * end), position=side)
        for name, side in sides.items()
    ]
    result = run(trades, "decomposition", 8192, "2x2Y", market=market, model=model)
    (row,), rows = result.methods.itertuples(), profile(result)
    assert (row.method, row.terms + row.skipped_terms) == ("control_variate", 1 + 18 + 153)
    assert row.truncation_error > 0.1
    bonds = rate**2 * (end**3 - (end - rows.time) ** 3) / 3  # the variance of a discounted bond
    expected = 1e6 * np.sqrt(9 * fx**2 * rows.time + 10 * bonds) * norm.pdf(0.0)
    assert_agrees(rows, "discounted_ee", expected, noise=0.01 * expected, bias=1e-3 * expected)


def test_every_set_gets_a_method_and_a_reason(mixed):
    result = mixed[1]
    found = methods(result)
    assert found.method.to_dict() == {
        "basis": "control_variate",
        "bermudan": "simulation",
        "over": "simulation",
        "spread": "decomposition",
    }
    assert "above the limit of 2%" in found.reason["basis"]
    assert found.reason["bermudan"] == "trade T004 depends on the path"
    record, terminal = result.record["decomposition"], "\n".join(summary_lines(result, Path("out")))
    assert "pfe" in record["from_paths"]
    assert {each["netting_set"] for each in record["departures"]} == {"basis", "bermudan", "over"}
    for words in ("Truncation", "1 decomposed, 1 with a control variate, 2 simulated", *found.reason.drop("over")):
        assert words in terminal


def test_a_figure_has_a_standard_error_only_if_it_is_sampled(mixed):
    xva = mixed[1].xva.query("scenario == 'base'").set_index("netting_set")
    assert xva.cva_se.isna().to_dict() == {"basis": False, "bermudan": False, "over": False, "spread": True}
    assert (xva.cva_truncation > 0).to_dict() == {"basis": False, "bermudan": False, "over": False, "spread": True}
    assert xva.peak_pfe_se["spread"] > 0


def test_terms_add_up_to_the_profiles_and_shares_to_the_cva(mixed):
    result, keys = mixed[1], ["scenario", "netting_set", "date"]
    sums = result.decomposition.groupby(keys)[list(MEASURES)].sum()
    assert sums.to_numpy() == pytest.approx(result.profiles.set_index(keys).loc[sums.index, sums.columns], abs=1e-3)
    shares = result.valuations.groupby(keys[:2]).cva.sum()
    assert shares.to_numpy() == pytest.approx(result.xva.set_index(keys[:2]).cva[shares.index])


def test_workers_and_buckets_change_nothing(mixed):
    job, first = mixed
    assert contents(grid.run(job, workers=3, bucket_dates=2)) == contents(first)


def test_decomposed_figures_depend_on_neither_the_seed_nor_the_paths():
    one, other = (
        run(SPREAD, "decomposition", paths, simulation={"seed": paths}, **three_currencies()) for paths in (32, 64)
    )
    assert one.profiles[list(MEASURES)].equals(other.profiles[list(MEASURES)])


def test_the_results_are_stored_and_documented(mixed, tmp_path):
    result = grid.run(mixed[0], tmp_path / "out")
    assert contents(grid.open_result(tmp_path / "out")) == contents(result)
    page = (Path(__file__).parents[2] / "docs" / "results.md").read_text(encoding="utf-8")
    named = {word for span in re.findall(r"`([^`\n]+)`", page) for word in re.findall(r"\w+", span)}
    assert {*result.methods, *result.decomposition, *result.record["decomposition"], "_truncation"} - named == set()


def test_a_base_can_be_set_for_the_job_and_for_a_set():
    sets = [{"netting_set": name, "counterparty": "CP"} for name in "ABC"]
    sets[1]["base_factor"] = "rates.EUR"
    inputs = three_currencies()
    inputs["market"] += jobs.credit("CP")
    trades = in_sets({"A": SPREAD, "B": SPREAD, "C": [jobs.swap()]})
    result = run(trades, "decomposition", simulation={"base_factor": "fx.GBP"}, netting_sets=sets, **inputs)
    assert methods(result).base_factor.tolist() == ["fx.GBP", "rates.EUR", "rates.EUR"]
    assert any("C (it does not depend on fx.GBP)" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [({"base_factor": "fx.UDS"}, r"fx\.UDS.*fx\.USD"), ({"order": 3}, "order"), ({"truncation_limit": 2}, "limit")],
)
def test_bad_settings_are_refused(settings, words):
    with pytest.raises(grid.InputError, match=words):
        jobs.make_job(SPREAD, simulation={"method": "decomposition"} | settings)


def test_settings_without_effect_are_warned_of():
    assert any("order has no effect" in each for each in jobs.make_job(SPREAD, simulation={"order": 1}).warnings)


@pytest.mark.parametrize(("currency", "simulated"), [("USD", ["usd"]), ("EUR", ["gbp", "usd"])])
def test_a_market_model_sends_the_sets_that_it_touches_to_the_simulation(currency, simulated):
    trades = in_sets({"usd": [jobs.fx_forward()], "gbp": [jobs.fx_forward(pair="EURGBP", strike=0.87)]})
    rates = {name: jobs.hull_white() for name in ("EUR", "USD", "GBP")} | {currency: models.smile(currency)}
    model = {"rates": rates, "fx": {"USD": jobs.black_scholes(), "GBP": jobs.black_scholes()}}
    found, reference = (run(trades, method, 8192, model=model) for method in ("decomposition", "fdmc"))
    assert methods(found).query("method == 'simulation'").reason.to_dict() == dict.fromkeys(
        simulated, f"{currency} is under the SLV-LMM"
    )
    for name in ("usd", "gbp"):
        assert_within_errors(found, reference, name, noise=0.02)


def test_a_book_without_risk_runs():
    result = run([jobs.cash_flow()], "decomposition", model={"rates": {"EUR": jobs.DETERMINISTIC}})
    assert methods(result).reason["A"] == "nothing in it is random"
    assert profile(result).discounted_ee.iloc[0] == pytest.approx(1e6 * np.exp(-0.02 * 731 / 365))


def test_a_rough_mesh_does_not_make_the_control_variate_worse_than_the_paths():
    inputs = three_currencies(jobs.heston(0.02, 0.3, 0.04, 1.0, -0.3))
    digital = [jobs.fx_option(payoff="digital")]
    plain, controlled = (run(digital, method, 32768, "2x11M", **inputs).xva for method in ("fdmc", "control_variate"))
    assert controlled.cva_se[0] < 1.2 * plain.cva_se[0]
