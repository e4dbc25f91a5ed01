"""Identity: how a job is run, and in what order its rows stand, changes no bit of its tables."""

import pytest

import grid
from grid.running import plan
from tests import jobs
from tests.engine.books import TRADES, mixed_book


def contents(result):
    """CSV text gives each number in full."""
    return {name: table.to_csv() for name, table in result.tables.items()}


def of_set(result, name):
    tables = (result.profiles, result.xva, result.valuations)
    return [table[table.netting_set == name].to_csv(index=False) for table in tables]


@pytest.mark.parametrize(("paths", "group_trades"), [(33, 1), (1040, 1), (2064, 4), (2064, 1000)])
def test_workers_buckets_and_row_order_change_nothing(paths, group_trades, monkeypatch):
    monkeypatch.setattr(plan, "GROUP_TRADES", group_trades)
    settings, tables = jobs.job_inputs(**mixed_book(simulation={"paths": paths, "dates": "6M"}))
    job = grid.load_job(settings, **tables)
    first = grid.run(job, workers=1)
    assert (first.record["plan"]["groups"] > 1) == (group_trades < len(TRADES))
    for workers, bucket_dates in ((2, 1), (3, 3)):
        assert contents(grid.run(job, workers=workers, bucket_dates=bucket_dates)) == contents(first)
    shuffled = {name: table.sample(frac=1.0, random_state=4).iloc[:, ::-1] for name, table in tables.items()}
    assert contents(grid.run(grid.load_job(settings, **shuffled), workers=2)) == contents(first)


def test_buckets_change_nothing_when_a_scramble_spans_blocks():
    job = jobs.make_job(**mixed_book(simulation={"paths": 65536 + 80, "dates": "2x2M"}, scenario={}))
    assert contents(grid.run(job, workers=2, bucket_dates=1)) == contents(grid.run(job, workers=1))


def test_groups_change_no_bit_of_a_set_and_the_book_by_rounding_alone(monkeypatch):
    together = jobs.run_job(**mixed_book())
    monkeypatch.setattr(plan, "GROUP_VALUES", 1)
    apart = jobs.run_job(**mixed_book())
    assert apart.record["plan"]["groups"] == 4
    for name, table in together.tables.items():
        if name.startswith("book"):
            found, expected = (each.select_dtypes("number").to_numpy() for each in (apart.tables[name], table))
            assert found == pytest.approx(expected, rel=1e-10, nan_ok=True)
        else:
            assert apart.tables[name].equals(table)


def test_a_set_does_not_depend_on_the_other_sets():
    """Z alone has all the book's currencies and its horizon; the others read the paths on many more days."""
    alone = jobs.run_job(**mixed_book(trades=[trade for trade in TRADES if trade["netting_set"] == "Z"]))
    assert of_set(alone, "Z") == of_set(jobs.run_job(**mixed_book()), "Z")
