"""The quick array tools against NumPy's plain ones."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, strategies

import grid
from engine.numerics.arrays import by_day, distinct_rows, joined_records, records
from engine.trades.cash_flows import FLOW, new_flows
from grid.results import table_files
from grid.trades import book, resolve
from tests import jobs


@given(strategies.integers(0, 99), strategies.sampled_from([3, 40, 10**6]))
def test_distinct_rows_are_numbered_in_order_however_wide_their_range(seed, width):
    columns = np.random.default_rng(seed).integers(-width, width, (2, 300))
    position, number = distinct_rows(*columns)
    distinct, expected = np.unique(columns, axis=1, return_inverse=True)
    np.testing.assert_array_equal(columns[:, position], distinct)
    np.testing.assert_array_equal(number, expected)


def test_records_are_taken_and_joined_whole():
    table = new_flows(pay=np.arange(9), amount=np.arange(9) / 7, trade=np.arange(9)[::-1])
    for rows in (np.array([8, 0, 0, 3]), table["pay"] % 2 == 0):
        np.testing.assert_array_equal(records(table, rows), table[rows])
    np.testing.assert_array_equal(joined_records([table[:4], table[:0], table[4:]], FLOW), table)


@pytest.mark.parametrize("shape", [(10,), (5000,), (2, 5000)])
def test_a_function_of_days_is_the_same_from_its_table(shape):
    days = np.random.default_rng(0).integers(-50, 900, shape).astype(np.int32)
    np.testing.assert_array_equal(by_day(np.cbrt, days), np.cbrt(days))


def test_a_book_read_and_written_in_pieces_is_the_same(tmp_path, monkeypatch):
    trades = [jobs.swap(), jobs.ndf(), jobs.swaption(), jobs.cross_currency_swap(resetting_leg="second"), jobs.cap()]
    whole = grid.run(job := jobs.make_job(trades), tmp_path / "whole")
    for module, name in ((resolve, "_TRADES_AT_ONCE"), (book, "_FLOWS_AT_ONCE"), (table_files, "_ROWS_AT_ONCE")):
        monkeypatch.setattr(module, name, 2)
    pieces = grid.run(other := jobs.make_job(trades), tmp_path / "pieces")
    assert (job.book.currencies, job.book.indices) == (other.book.currencies, other.book.indices)
    pd.testing.assert_frame_equal(whole.valuations, pieces.valuations, check_exact=True)
    assert (tmp_path / "whole/profiles.csv").read_bytes() == (tmp_path / "pieces/profiles.csv").read_bytes()
