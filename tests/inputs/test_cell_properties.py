"""The cell parsers, on generated values. The reference is the value that was written."""

from contextlib import suppress
from datetime import date
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from grid.conventions.days import to_day
from grid.faults import Refusal
from grid.inputs import cells
from grid.inputs.netting_sets import netting_set_columns
from grid.inputs.notation import Notation
from grid.inputs.quotes import fx_strike, plain_strike, rate_strike
from grid.inputs.source import Layout
from grid.trades.types import TRADE_TYPES

seeded = settings(derandomize=True, deadline=None, database=None, max_examples=150)
decimals = st.builds(lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**12), 10**12), st.integers(0, 6))
days = st.dates(date(1971, 1, 1), date(2150, 12, 31))
PARSERS = {parser for kind in TRADE_TYPES.values() for parser in (*kind.required.values(), *kind.optional.values())}
PARSERS |= {*netting_set_columns({}).values(), cells.period_or_day, fx_strike, rate_strike, plain_strike}


def read_or_refused(written, parse, is_comma_separated=False, **layout):
    notation = Notation(Layout(**layout), is_comma_separated)
    notation.observe(written)
    found = []
    for cell in written:
        try:
            found.append(parse(cell if notation.is_plain else notation.respelt(cell)))
        except Refusal:
            found.append(None)
    return found


@seeded
@given(decimals)
def test_a_unit_gives_exactly_the_decimal(value):
    assert cells.fraction(f"{value.scaleb(2):f}%") == cells.fraction(f"{value.scaleb(4):f} BP") == float(value)


@seeded
@given(st.lists(decimals, min_size=1, max_size=4), st.sampled_from([".,", ",.", ", ", ".'", ",", "."]))
def test_numbers_are_never_misread_and_a_setting_reads_them_all(values, marks):
    written = [f"{value:,f}".translate({ord("."): marks[0], ord(","): marks[1:]}) for value in values]
    for read, value in zip(read_or_refused(written, cells.number), values, strict=True):
        assert read in (None, float(value))
    assert read_or_refused(written, cells.number, decimal=marks[0]) == [*map(float, values)]


@seeded
@given(st.lists(days, min_size=1, max_size=4), st.sampled_from(["day_first", "month_first"]), st.sampled_from("/-"))
def test_dates_are_never_misread_and_a_setting_reads_them_all(values, order, by):
    form = "{0.day}{1}{0.month}{1}{0.year}" if order == "day_first" else "{0.month:02}{1}{0.day:02}{1}{0.year}"
    written, expected = [form.format(value, by) for value in values], [*map(to_day, values)]
    read = read_or_refused(written, cells.day)
    assert read == expected if any(value.day > 12 for value in values) else {*read} <= {None, *expected}
    assert read_or_refused(written, cells.day, dates=order) == expected


@seeded
@given(days, st.sampled_from(["%d.%m.%Y", "%d-%b-%Y", "%Y%m%d", "%Y/%m/%d", "%d %B %Y", "%b %d, %Y", "%F 00:00:00"]))
def test_a_date_with_one_meaning_needs_no_setting(value, form):
    assert read_or_refused([value.strftime(form)], cells.day) == [to_day(value)]


@seeded
@given(st.text("0123456789.,-+/:%() eEbpATMDecY'\u00a0٣²", min_size=1, max_size=14).map(str.strip).filter(bool))
def test_any_text_is_read_or_refused(cell):
    for parse in PARSERS:
        with suppress(Refusal):
            assert parse(cell) is not None
        assert len(read_or_refused([cell], parse)) == 1


@pytest.mark.parametrize(
    ("cell", "value"), [("(1,250.5)", -1250.5), ("1250,5-", -1250.5), ("\u22120,5", -0.5), ("12,34,567", 1234567)]
)
def test_accountants_forms(cell, value):
    assert read_or_refused([cell], cells.number) == [value]
