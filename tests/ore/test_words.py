"""The parsers of ORE's values. References: Python's own dates and floats, and QuantLib's periods."""

from contextlib import suppress
from datetime import date

import pytest
import QuantLib as ql
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from grid.conventions.days import to_day
from grid.faults import Refusal
from grid.inputs import cells
from grid.ore import indices, words

PARSERS = [
    *(words.number, words.positive, words.day, words.period, words.period_or_day, words.business_days, words.flag),
    *(words.position, words.roll, words.day_count, words.calendar, words.currency, words.fx_index, indices.index),
]


@seed(1)
@settings(max_examples=400)
@given(st.text(max_size=20) | st.text("0123456789-/.DWMYe+,\u0663", max_size=12))
def test_any_text_is_parsed_or_refused(text):
    for parse in PARSERS:
        with suppress(Refusal):
            parse(text)


@seed(2)
@given(st.dates(date(1971, 1, 1), date(2150, 12, 31)))
def test_every_form_of_a_date_gives_its_day(day):
    forms = [format(day, form) for form in ("%Y%m%d", "%Y-%m-%d", "%Y/%m/%d", "%Y.%m.%d", "%d/%m/%Y", "%d.%m.%Y")]
    serial = ql.Date(day.day, day.month, day.year).serialNumber()
    assert {words.day(text) for text in (*forms, str(serial))} == {to_day(day)}


@seed(3)
@given(st.floats(-1e17, 1e17))
def test_numbers_keep_every_digit(value):
    assert words.number(repr(value)) == words.number(f"{value:.17E}") == value


@seed(4)
@given(st.integers(0, 50), st.integers(1, 40), st.sampled_from(["YM", "WD"]))
def test_periods_end_where_quantlib_ends_them(major, minor, units):
    text, start = f"{major}{units[0]}{minor}{units[1]}", ql.Date(31, 1, 2027)
    period = words.period(text)
    assert period.after(words.day(start.ISO())) == words.day((start + ql.Period(text)).ISO())
    assert cells.period(words.written(period)) == period


@pytest.mark.parametrize(
    ("parse", "text"),
    [
        *((words.number, text) for text in ("nan", "inf", "1,5", "1_000", "2%", "1e400")),
        *((words.day, text) for text in ("20270230", "12/31/2027", "05.02.16", "2027-0101")),
        (words.period, "1M2D"),
        (words.currency, "GBp"),
        (words.day_count, "ACT/ACT.ISMA"),
        (words.calendar, "TARGET,HK"),
        (words.calendar, "JoinBusinessDays(US,UK)"),
        (indices.index, "EUR-CMS-10Y"),
    ],
)
def test_doubtful_values_are_refused(parse, text):
    with pytest.raises(Refusal):
        parse(text)
