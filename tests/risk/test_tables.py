"""What is asked for, what is refused, and what the tables hold."""

import numpy as np
import pandas as pd
import pytest

import grid
from grid.running import plan
from tests import jobs
from tests.lmm import models
from tests.options import runs
from tests.risk.comparing import chosen, one, zero_market
from tests.xva import desks

TINY = {"paths": 64, "dates": "4x1Y"}
TABLES = ("sensitivities", "book_sensitivities", "gammas", "book_gammas", "ee_sensitivities")


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"kinds": ["cds_spread", "zero"]}, "asks for cds_spread, but market has no such quotes"),
        ({"kinds": ["fx_spots"]}, "did you mean 'fx_spot'"),
        ({"kinds": []}, "asks for nothing"),
    ],
)
def test_a_kind_without_quotes_is_refused(asked, message):
    with pytest.raises(grid.InputError, match=message.replace("market", ".*market.*")):
        jobs.make_job([jobs.swap()], sensitivities=asked)


def test_the_vega_of_a_given_model_is_empty_and_never_zero():
    asked = {"kinds": ["swaption_normal_vol"]}
    result = jobs.run_job([jobs.swap()], jobs.flat_market() + models.cube(), simulation=TINY, sensitivities=asked)
    for table in (result.sensitivities, result.book_sensitivities):
        assert len(table) == 2 * len(models.cube())
        assert table.delta.isna().all()
        assert {*table.method} == {"none"}
    assert any("model rates.EUR is given or reused" in warning for warning in result.warnings)


def test_quotes_that_the_fit_leaves_out_are_named():
    market, asked = jobs.flat_market() + models.cube(), {"kinds": ["swaption_normal_vol"]}
    result = jobs.run_job([jobs.swap()], market, model={}, simulation=TINY, sensitivities=asked)
    key = ["expiry", "tenor", "strike"]
    assert (
        chosen(result.sensitivities, measure="cva")[key].to_numpy().tolist()
        == result.calibration[key].to_numpy().tolist()
    )
    assert any("No model is fitted to these quotes" in warning for warning in result.warnings)


def test_a_swaption_whose_piece_is_at_its_floor_is_named():
    terms = (("1Y", "4Y", 0.012), ("2Y", "3Y", 0.006), ("4Y", "1Y", 0.009))
    market = jobs.flat_market() + [jobs.quote("swaption_normal_vol", "EURIBOR6M", v, t, e, "ATM") for e, t, v in terms]
    asked = {"kinds": ["swaption_normal_vol"]}
    result = jobs.run_job([jobs.swap()], market, model={}, simulation=TINY, sensitivities=asked)
    assert {*result.sensitivities.expiry} == {"1Y", "4Y"}
    assert any("no sensitivity: swaption_normal_vol EURIBOR6M 2Y 3Y" in warning for warning in result.warnings)


def test_a_spot_that_the_others_imply_is_named():
    market, asked = [*jobs.flat_market(), jobs.quote("fx_spot", "GBPUSD", 1.1 / 0.85)], {"kinds": ["fx_spot"]}
    result = jobs.run_job([jobs.fx_forward(pair="GBPUSD")], market, simulation=TINY, sensitivities=asked)
    assert {*result.sensitivities.name} == {"EURGBP", "EURUSD"}
    assert any("in their place: fx_spot GBPUSD" in warning for warning in result.warnings)


def test_a_quote_that_cannot_move_alone_is_empty_and_its_neighbours_are_not():
    twins = [jobs.quote("hazard_rate", "CP_A", 0.02, tenor) for tenor in ("1Y", "365D")]
    market = [*jobs.flat_market(), *twins, jobs.quote("recovery", "CP_A", 0.4)]
    trades, asked = [jobs.swap(), jobs.swap(netting_set="B")], {"kinds": ["hazard_rate"]}
    result = jobs.run_job(trades, market, simulation=TINY, sensitivities=asked)
    assert chosen(result.sensitivities, netting_set="A").delta.isna().all()
    assert one(result.sensitivities, netting_set="B", measure="cva").delta > 0.0
    assert any("ends on the same day" in warning for warning in result.warnings)


def test_quotes_at_the_ends_of_their_ranges_are_moved_inwards():
    market = [*jobs.flat_market(), *jobs.credit("CP_A", 0.0, 0.0), *jobs.correlations({"EUR:USD": 1.0})]
    for method in ("fast", "bump"):
        result = jobs.run_job([jobs.cross_currency_swap()], market, simulation=TINY, sensitivities={"method": method})
        assert np.isfinite(result.sensitivities.delta).all()
        ee = result.profiles.discounted_ee.to_numpy()
        expected = desks.trapezoid(np.diff(result.profiles.time), ee)  # the chance of default is h dt, near h = 0
        assert one(result.sensitivities, measure="cva", kind="hazard_rate").delta == pytest.approx(expected, rel=1e-3)


def test_a_gamma_across_the_kink_of_today_s_exposure_is_warned_of():
    trades = [desks.forward(), desks.forward(netting_set="B", strike=0.9)]
    result = desks.lognormal(trades, paths=64, sensitivities={"kinds": [], "gammas": True})
    assert any("netting set A changes sign" in warning for warning in result.warnings)


def mixed(**settings):
    trades = [
        jobs.swap(netting_set="Z"),
        jobs.fx_forward(),
        jobs.swaption(netting_set="M"),
        runs.option(300, netting_set="B"),
    ]
    sets = {"Z": {"counterparty": "CP_A"}, "M": desks.csa(minimum_transfer=1e3), "empty": {}}
    settings = {"simulation": {"paths": 4096, "dates": "3x1Y"}, "sensitivities": {"gammas": True}} | settings
    return desks.load(trades, sets, zero_market(), **settings)


@pytest.fixture(scope="module")
def result():
    return grid.run(mixed(), workers=1)


def test_the_bits_do_not_depend_on_workers_or_buckets(result):
    other = grid.run(mixed(), workers=3, bucket_dates=1)
    for name in TABLES:
        pd.testing.assert_frame_equal(result.tables[name], other.tables[name], check_exact=True)


def test_the_figures_do_not_depend_on_the_groups(result, monkeypatch):
    monkeypatch.setattr(plan, "GROUP_TRADES", 1)
    other = grid.run(mixed(), workers=1)
    assert other.record["plan"]["groups"] > 2
    for name in TABLES:
        pd.testing.assert_frame_equal(result.tables[name], other.tables[name], rtol=1e-6, atol=1e-2)


def test_the_run_s_own_tables_are_as_without_them(result):
    plain = grid.run(mixed(sensitivities=None), workers=1)
    assert result.tables.keys() - plain.tables.keys() == {*TABLES}
    for name, table in plain.tables.items():
        pd.testing.assert_frame_equal(table, result.tables[name], check_exact=True)


def test_the_book_is_the_sum_of_its_sets(result):
    key = ["measure", "kind", "name", "tenor"]
    sums, book = (
        result.sensitivities.groupby(key)[["delta", "delta_se"]].sum(),
        result.book_sensitivities.set_index(key),
    )
    np.testing.assert_allclose(book.delta.loc[sums.index], sums.delta, rtol=1e-9, atol=1e-6)
    assert (book.delta_se.loc[sums.index] <= sums.delta_se * (1 + 1e-9) + 1e-9).all()


def test_a_set_has_rows_for_what_it_depends_on_in_order_of_tenor(result):
    own = chosen(result.sensitivities, netting_set="Z", measure="cva")
    assert list(own.name.unique()) == ["EUR", "EURIBOR6M", "BANK", "CP_A"]
    assert list(chosen(own, name="EUR").tenor) == ["1Y", "3Y", "6Y"]
    assert result.sensitivities.netting_set.is_monotonic_increasing


def test_they_are_stored_and_a_what_if_leaves_them_aside(tmp_path):
    stored = grid.run(
        jobs.make_job([jobs.swap()], simulation=TINY, sensitivities={"kinds": ["zero"]}), tmp_path / "out"
    )
    opened = grid.open_result(tmp_path / "out")
    pd.testing.assert_frame_equal(opened.sensitivities, stored.sensitivities)
    assert opened.record["sensitivities"] == {"kinds": ["zero"]}
    change = grid.what_if(tmp_path / "out", trades=pd.DataFrame([jobs.swap(trade_id="NEW")]))
    assert "sensitivities" not in change.tables
