"""Identities of books that mix every kind of option with linear trades."""

from datetime import date

import numpy as np
import pytest

import grid
from grid.running import plan
from tests import jobs
from tests.engine.test_reproducibility import contents, of_set
from tests.options import runs
from tests.options.runs import barrier, on, option

BERMUDAN = {"start": date(2027, 3, 22), "end": date(2029, 3, 22), "exercise": "2027-03-18 2028-03-20"}
OPTIONS = [
    option(300),
    option(300, 1.2, payoff="digital", notional=1e5),
    option(420, 1.15, "put", exercise="american"),
    option(420, exercise=on(100, 250, 420), **barrier("up_out", 1.25)),
    option(200, side="put", exercise="american", **barrier("down_in", 1.05)),
    option(350, **barrier("double_in", 1.0, 1.2)),
    option(350, 0.85, pair="EURGBP"),
    option(350, 0.85, pair="EURGBP", **barrier("down_out", 0.8)),
    jobs.fx_touch(end=jobs.day(330), barrier=1.18, notional=1e5),
    jobs.swaption(**BERMUDAN),
    jobs.swaption(**BERMUDAN, option_type="receiver", settlement="cash"),
    jobs.swaption(**BERMUDAN | {"exercise": "2027-03-18"}, option_type="receiver"),
    jobs.cap(end=date(2028, 12, 22), strike=0.005),
]
LINEAR = [jobs.swap(end=date(2028, 12, 22), cap=0.02, floor=0.0), jobs.fx_forward(end=jobs.day(500))]


def inputs(trades, **more):
    model = runs.hybrid(["EUR"], USD=jobs.heston(), GBP=jobs.black_scholes())
    simulation = runs.simulation([40, 90, 250, 340, 460, 700], 528)
    settings = {"model": model, "simulation": simulation, "solver": {"accuracy": 0.05}}
    return {"trades": trades, "market": runs.sloped_market()} | settings | more


def spread_out():
    """Over three sets, with every other option sold."""
    signed = [trade | {"position": ("long", "short")[i % 2]} for i, trade in enumerate(OPTIONS)] + LINEAR
    return [trade | {"netting_set": "ABC"[i % 3], "trade_id": f"X{i:02}"} for i, trade in enumerate(signed)]


@pytest.fixture(scope="module")
def apart():
    sold = [trade | {"position": "short"} for trade in OPTIONS]
    return runs.run_each(**inputs(OPTIONS + sold + LINEAR))


def test_a_sold_option_mirrors_a_bought_one(apart):
    ee, ene = (runs.by_trade(apart, column)[: 2 * len(OPTIONS)] for column in ("discounted_ee", "discounted_ene"))
    assert ee[: len(OPTIONS), :3].all()
    assert ee == pytest.approx(np.roll(ene, len(OPTIONS), axis=0), rel=1e-12, abs=1e-9)


def test_a_set_is_the_sum_of_its_trades_and_their_shares_add_up(apart):
    result = jobs.run_job(**inputs([trade | {"netting_set": "A"} for trade in spread_out()]))
    rows = [i + len(OPTIONS) * (i % 2) for i in range(len(OPTIONS))] + [-2, -1]
    expected = runs.by_trade(apart, "discounted_value")[rows].sum(axis=0)
    assert result.profiles.discounted_value.to_numpy() == pytest.approx(expected, rel=1e-9, abs=1e-4)
    assert result.valuations.npv.to_numpy() == pytest.approx(apart.valuations.npv.to_numpy()[rows], rel=1e-9)
    assert result.valuations.cva.all()
    assert result.valuations.cva.sum() == pytest.approx(result.xva.cva[0], rel=1e-9)


def test_a_share_is_the_trades_own_cva_where_the_set_is_always_owed(apart):
    """With a large receivable in the set, a bought option's share is its discounted value against the weights."""
    receivable = jobs.cash_flow(notional=1e8, end=jobs.day(800))
    shares = jobs.run_job(**inputs([*OPTIONS, receivable])).valuations.cva.to_numpy()[:-1]
    values, years = runs.by_trade(apart, "discounted_value")[: len(OPTIONS)], runs.by_trade(apart, "time")[0]
    defaults = -(1.0 - jobs.RECOVERY) * np.diff(np.exp(-jobs.HAZARD * years))
    assert shares == pytest.approx(0.5 * (values[:, 1:] + values[:, :-1]) @ defaults, rel=1e-8)


def test_a_set_does_not_depend_on_the_other_sets():
    """B has all the book's currencies and its horizon; the others watch the same pairs for longer."""
    trades = spread_out()
    assert of_set(jobs.run_job(**inputs(trades[1::3])), "B") == of_set(jobs.run_job(**inputs(trades)), "B")


def test_workers_buckets_groups_and_row_order_change_nothing(monkeypatch):
    settings, tables = jobs.job_inputs(**inputs(spread_out()))
    together = grid.run(grid.load_job(settings, **tables), workers=1)
    monkeypatch.setattr(plan, "GROUP_TRADES", 1)
    first = grid.run(grid.load_job(settings, **tables), workers=1)
    assert first.record["plan"]["groups"] == 3
    assert all(of_set(first, name) == of_set(together, name) for name in "ABC")
    shuffled = {name: table.sample(frac=1.0, random_state=4).iloc[:, ::-1] for name, table in tables.items()}
    for workers, bucket_dates in ((2, 1), (3, 4)):
        other = grid.run(grid.load_job(settings, **shuffled), workers=workers, bucket_dates=bucket_dates)
        assert contents(other) == contents(first)
        assert other.record["mesh"] == first.record["mesh"]


@pytest.mark.parametrize("method", ["sgbm", "cos"])
def test_the_other_methods_do_not_depend_on_how_they_are_run(method):
    trades = [option(20, side="put", exercise=on(10, 20), **barrier("down_out", 1.05))]
    settings = {"simulation": runs.simulation([5, 10, 15], 2064, method=method), "solver": {"accuracy": 0.05}}
    job = jobs.make_job(trades, **runs.Flat(jobs.heston()).inputs(), **settings)
    assert contents(grid.run(job, workers=1)) == contents(grid.run(job, workers=2, bucket_dates=1))
