"""What is ambiguous is refused until a setting settles it, and a bank keeps its own headers."""

import io
import math

import numpy as np
import pandas as pd
import pytest
import xlsxwriter

import grid
from grid.inputs import cells
from grid.inputs.sheets.formatted import formatted_text
from grid.trades.option_terms import exercise_dates
from tests.inputs import saving
from tests.inputs.editing import SAMPLE, assert_same_tables, edited, faults_of, sample, write

J, T, M = "job.toml", "trades.csv", "market.csv"
HEADER = ["trade_id", "netting_set", "type", "position", "notional", "end", "currency"]


def payments(folder, *rows, settings="", save=lambda table: saving.as_text(table, ";")):
    table = [HEADER, *([f"P{i}", "1", "cash_flow", "receive", *row, "EUR"] for i, row in enumerate(rows))]
    return write(edited(folder, (J, "", settings)), {T: save(table)})


def terms(job):
    book = grid.load_job(job).book
    return book.notionals.tolist(), book.last_payments.tolist()


@pytest.mark.parametrize(
    ("row", "setting", "plain"),
    [
        (("1,250", "2027-04-03"), 'decimal = ","', ("1.25", "2027-04-03")),
        (("1,250", "2027-04-03"), 'decimal = "."', ("1250", "2027-04-03")),
        (("1.250", "2027-04-03"), 'decimal = ","', ("1250", "2027-04-03")),
        (("9", "03/04/2027"), 'dates = "day_first"', ("9", "2027-04-03")),
        (("9", "03/04/2027"), 'dates = "month_first"', ("9", "2027-03-04")),
        (("9", "26/12/28"), 'dates = "day_first"', ("9", "2028-12-26")),
    ],
)
def test_an_ambiguous_cell_names_the_setting_that_settles_it(tmp_path, row, setting, plain):
    (fault,) = faults_of(payments(tmp_path, row))
    (cell,) = {*row} - {*plain}
    assert (fault.file, fault.row) == (T, 2) and cell in fault.cause
    assert setting.split(" = ")[1] in fault.fix and "[format.trades]" in fault.fix
    assert terms(payments(tmp_path, row, settings=f"[format.trades]\n{setting}")) == terms(payments(tmp_path, plain))


def test_a_later_cell_settles_an_earlier_one(tmp_path):
    written = terms(payments(tmp_path, ("1.250", "03/04/2027"), ("0,5", "04/30/2027")))
    assert written == terms(payments(tmp_path, ("1250", "2027-03-04"), ("0.5", "2027-04-30")))


def test_a_file_that_mixes_conventions_settles_nothing(tmp_path):
    rows = ("1,250", "03/04/2027"), ("0,5", "30/04/2027"), ("0.5", "04/30/2027")
    assert [fault.row for fault in faults_of(payments(tmp_path, *rows))].count(2) == 2


def test_a_cell_that_contradicts_the_setting_is_refused(tmp_path):
    (fault,) = faults_of(payments(tmp_path, ("0.5", "2027-04-03"), settings='[format.trades]\ndecimal = ","'))
    assert 'the job file has decimal = ","' in fault.cause


def test_a_price_that_is_read_as_thousands_is_warned_of(tmp_path):
    market = saving.as_text(saving.respelt(sample()[M], saving.NUMBERS["decimal commas"]), ";")
    job = write(edited(tmp_path), {M: market.replace(b"EURUSD;;;;1,15", b"EURUSD;;;;1,15\nfx_spot;EURCHF;;;;1.050")})
    assert any("'1.050' is read as 1050" in warning for warning in grid.load_job(job).warnings)


def test_stored_numbers_are_not_subject_to_the_notation_of_texts(tmp_path):
    rows, save = [("1.125", "2027-04-03"), ("1.000,5", "2027-04-03")], saving.FILES["xlsx"]
    assert terms(payments(tmp_path, *rows, save=save))[0] == [1.125, 1000.5]
    frame = pd.DataFrame([["P", "1", "cash_flow", "receive", 1.125, "2027-04-03", "EUR"]], columns=HEADER)
    job = grid.load_job(edited(tmp_path, (J, "", '[format.trades]\ndecimal = ","')), trades=frame)
    assert terms(write(tmp_path / "kept", job.files))[0] == job.book.notionals.tolist() == [1.125]


def test_a_row_above_the_header_is_no_title(tmp_path):
    job = payments(
        tmp_path, ("9", "2027-04-03"), ("8", "2027-04-03"), save=lambda t: saving.as_text([t[1], t[0], t[2]])
    )
    assert [(fault.row, "looks like a row" in fault.cause) for fault in faults_of(job)] == [(1, True)]


def test_a_table_above_a_wider_one_is_no_title(tmp_path):
    def stacked(table):
        return saving.as_text([table[0][::-1], table[1][::-1], [*table[0], "reference_npv"], [*table[2], "8"]])

    (fault,) = faults_of(payments(tmp_path, ("9", "2027-04-03"), ("8", "2027-04-03"), save=stacked))
    assert (fault.row, fault.cause) == (1, "this is a header, and so is row 3")


def test_another_code_page_can_be_named(tmp_path):
    files = {name: text.replace("Müller AG", "Łódź SA").encode("cp1250") for name, text in sample().items()}
    write(tmp_path, files | {J: sample()[J] + '[format]\ncode_page = "cp1250"'})
    assert "Łódź SA" in {each.counterparty for each in grid.load_job(tmp_path).netting_sets}


@pytest.mark.parametrize(
    ("finish", "words"),
    [
        (lambda book: book["S"].cell(2, 5, "=2*3"), "has no saved value"),
        (lambda book: book["S"].cell(2, 5, "#N/A"), "'#N/A' is not a number"),
        (lambda book: book["S"].merge_cells("B2:B3"), "merged cells"),
        (lambda book: book.copy_worksheet(book["S"]), "all look like trades"),
        (lambda book: setattr(book["S"]["F2"], "number_format", "General"), "is a number, not a date"),
    ],
)
def test_a_workbook_cannot_hide_a_value(tmp_path, finish, words):
    rows = [("9", "2027-04-03")] * 2
    (fault,) = faults_of(payments(tmp_path, *rows, save=lambda table: saving.by_openpyxl({"S": table}, finish)))
    assert words in fault.cause


def test_a_workbook_is_read_as_it_shows(tmp_path):
    with xlsxwriter.Workbook(file := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        sheet.merge_range("A1:G1", "Payments")
        sheet.write_row(1, 0, HEADER)
        sheet.write_row(2, 0, [None, 1, "cash_flow", "pay", None, "2027-04-03"])
        sheet.write_number("A3", 7, book.add_format({"num_format": "000"}))
        sheet.write_formula("E3", "=2*3", None, 6)
        sheet.write_rich_string("G3", "E", book.add_format({"bold": True}), "UR")
    book = grid.load_job(write(edited(tmp_path), {T: file.getvalue()})).book
    assert (book.ids, book.notionals.tolist()) == (["007"], [6.0])


@pytest.mark.parametrize(
    ("code", "text"),
    [('0.00"%"', "0.25%"), (r"0.00\ \%", "0.25%"), ('0" bp";-0" bp"', "0.25bp"), ("0.00%", "0.25"), ('0"k"', "0.25")],
)
def test_a_unit_that_a_format_only_writes_belongs_to_the_number(code, text):
    """Reference: Excel shows 0.25 as 0.25% under the first two formats, and as 25.00% under the fourth."""
    assert formatted_text(0.25, code, False) == text


def test_a_sheet_that_is_not_recognised_is_named(tmp_path):
    sheets = {"Trades": saving.respelt(sample()[T]), "Lines": [["Name", "Line"], ["Bank", "1"]]}
    sheets |= {name[:-4]: saving.respelt(sample()[name]) for name in (M, "netting_sets.csv", "fixings.csv")}
    write(
        tmp_path,
        {J: sample()[J].replace('trades = "trades.csv"', 'workbook = "day.xlsx"'), "day.xlsx": saving.as_xlsx(sheets)},
    )
    assert any("day.xlsx: sheet Lines is not read" in each for each in grid.load_job(tmp_path).warnings)


@pytest.mark.parametrize("cell", ["25 Nov 2027", "Nov 25, 2027", "2027-11-25 00:00:00"])
def test_a_list_may_hold_dates_with_spaces(cell):
    first, second = cells.day("2027-11-25"), cells.day("2028-11-03")
    assert exercise_dates(cell) == (first,)
    assert exercise_dates("25 Nov 2027 3 Nov 2028") == (first, second)
    assert cells.notional_schedule("25 Nov 2027:20 3 Nov 2028:10") == ((first, 20), (second, 10))


def test_counterparties_that_look_alike_are_named(tmp_path):
    rows = "8,New Bank,Müller AG\n9,New\xa0Bank,Müller AG\n"
    warnings = grid.load_job(edited(tmp_path, ("netting_sets.csv", "", rows))).warnings
    assert any(r"'New Bank' and 'New\xa0Bank'" in each for each in warnings)


def test_a_bank_keeps_its_headers_and_its_columns(tmp_path, sample_result):
    header, *rows = saving.respelt(sample()[T])
    header = [{"trade_id": "Deal No", "type": "Product"}.get(name, name) for name in header]
    table = [[*header, "Desk", "NPV", "Type"], *([*row, f"=0{row[0]}", "1,250", "x"] for row in rows)]
    settings = '[columns.trades]\ntrade_id = "deal no"\ntype = "Product"\ncarry = ["Desk", "NPV"]\nignore = ["Type"]\n'
    settings += '[columns.netting_sets]\ncarry = ["credit_proxy"]\n'
    result = grid.run(write(edited(tmp_path, (J, "", settings)), {T: saving.as_text(table)}))
    valuations = result.valuations
    assert (valuations.pop("Desk") == "=0" + valuations.trade_id).all()
    assert (valuations.pop("input_NPV") == "1,250").all()
    proxies = {row["netting_set"]: row["credit_proxy"] for row in saving.rows_of(sample()["netting_sets.csv"])}
    assert result.xva.pop("credit_proxy").tolist() == result.xva.netting_set.map(proxies).tolist()
    assert_same_tables(result, sample_result)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ('[columns.trades]\n"Deal No" = "trade_id"', "write our name first"),
        ('[columns]\ntrade_id = "Deal No"', "under [columns.trades]"),
        ('[columns.trades]\nstart = "Day"\nend = "day"', "a header twice"),
        ('[format]\ncode_page = "hex"', "not a code page"),
    ],
)
def test_a_faulty_map_is_one_fault(tmp_path, settings, words):
    (fault,) = faults_of(edited(tmp_path, (J, "", settings)))
    assert fault.file == J and words in str(fault)


@pytest.mark.parametrize(
    ("edit", "named"),
    [
        ((T, "0.025", "0.25"), "the rate of 007 (0.25 is 25%)"),
        ((M, "1Y,,0.02\n", "1Y,,0.2\n"), "zero EUR 1Y"),
        ((M, "ATM,0.008", "ATM,0.08"), "swaption_normal_vol"),
        ((M, "", "fx_forward_points,USDEUR,,18M,,-0.2\n"), "USDEUR 18M (-0.2 is -23% of the spot)"),
        ((M, "", "funding_spread,X,,1Y,,0.2\n"), "funding_spread X 1Y"),
        (("fixings.csv", "0.0215", "0.215"), "EURIBOR6M on 2026-09-11"),
    ],
)
def test_a_doubtful_unit_is_named(tmp_path, edit, named):
    assert any("check the unit" in each and named in each for each in grid.load_job(edited(tmp_path, edit)).warnings)
    assert not any("check the unit" in each for each in grid.load_job(SAMPLE).warnings)


def test_survival_gives_the_curve_of_its_hazard_rate_and_cannot_rise(tmp_path):
    """S(t) = exp(-hazard t)."""
    quotes = f"survival,X,,365D,,{math.exp(-0.03)}\nrecovery,X,,,,0.4\n"
    edits = [("netting_sets.csv", "", "9,X,\n"), (M, "", quotes)]
    curve = grid.load_job(edited(tmp_path, *edits)).scenarios[0].credit["X"].survival
    assert curve(np.array([730])) == pytest.approx(math.exp(-0.06))
    (fault,) = faults_of(edited(tmp_path, *edits, (M, "", "survival,X,,2Y,,0.99\n")))
    assert "survival X 2Y = 0.99 rises above" in fault.cause
