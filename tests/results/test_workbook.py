"""results.xlsx, as openpyxl reads it. Reference: the result's own tables."""

import json
from dataclasses import replace
from datetime import datetime
from io import BytesIO

import numpy as np
import openpyxl
import pandas as pd
import pytest

import grid
from grid.results import workbook
from tests.inputs.editing import SAMPLE


def opened(result, **more_tables):
    tables = {"book_xva": result.book_xva, **more_tables}
    return openpyxl.load_workbook(BytesIO(workbook.workbook_bytes(replace(result, tables=tables))))


def summary(book):
    return {label: rest for label, *rest in book["summary"].values}


def assert_holds(book, tables):
    assert book.sheetnames == ["summary", *tables]
    for name, table in tables.items():
        sheet, expected = book[name], table.replace("", None)
        if "date" in table:
            expected["date"] = pd.to_datetime(expected["date"])
        header, *rows = map(list, sheet.values)
        assert header == list(table), name
        assert rows == expected.astype(object).where(expected.notna(), None).to_numpy().tolist(), name
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("A2", sheet.dimensions)


def test_every_table_is_there_to_the_last_digit(published):
    result, folder = published
    assert any(float(f"{value:.16g}") != value for value in result.profiles.ee)  # which XlsxWriter alone would round
    assert result.xva.mva.isna().all()
    assert_holds(openpyxl.load_workbook(folder / "results.xlsx"), result.tables)


def test_the_summary_gives_the_basis_the_warnings_and_the_book(published):
    result, folder = published
    lines, base = summary(openpyxl.load_workbook(folder / "results.xlsx")), result.book_xva.iloc[0]
    assert lines["As of"][0] == datetime.fromisoformat(result.record["as_of"])
    assert [lines[key][0] for key in ("Currency", "Paths", "Complete")] == ["EUR", result.record["paths"], "yes"]
    assert (lines["npv"], lines["cva"]) == ([base.npv, None], [base.cva, base.cva_se])
    assert set(result.warnings) < lines.keys() and "mva" not in lines


def test_an_incomplete_result_says_so_first(published):
    lines = summary(opened(replace(published[0], record=published[0].record | {"complete": False})))
    assert next(iter(lines)) == "INCOMPLETE exposure" and lines["Complete"][0].startswith("NO")


def test_a_what_if_has_one_too(published, tmp_path):
    change = grid.what_if(published[1], remove=["FEE"], out=tmp_path / "out", workers=1)
    book = openpyxl.load_workbook(tmp_path / "out" / "results.xlsx")
    assert_holds(book, change.tables)
    first = change.counterparty_xva.iloc[0]
    assert (*first[["counterparty", "measure", "before", "after", "change", "change_se"]],) in book["summary"].values


def test_a_new_table_gets_formats_by_meaning(published):
    columns = {
        "date": (["2027-01-31", ""], "yyyy-mm-dd", [datetime(2027, 1, 31), None]),
        "delta": ([-1234567890123.5, np.nan], "#,##0.00", [-1234567890123.5, None]),
        "value": ([1.16545, 0.0003], "0.000000", [1.16545, 0.0003]),
        "delta_se": ([1e-3, 0.0], "0.000000", [1e-3, 0.0]),
        "utilisation_after": ([1.5, np.inf], "0.00%", [1.5, "inf"]),
        "bucket": (pd.array([3, None], "Int64"), "#,##0", [3, None]),
        "gamma": ([-np.inf, np.nan], "General", ["-inf", None]),
        "trade_date": (["2027-01-31", "007"], "General", ["2027-01-31", "007"]),
        "desk": (pd.Categorical(["1e5", None]), "General", ["1e5", None]),
    }
    sheet = opened(published[0], new=pd.DataFrame({name: own[0] for name, own in columns.items()}))["new"]
    for (header, *cells), (_, pattern, values) in zip(sheet.columns, columns.values(), strict=True):
        assert (cells[0].number_format, [cell.value for cell in cells]) == (pattern, values), header.value
    assert sheet.column_dimensions["B"].width > len("-1,234,567,890,123.50")


def test_text_that_excel_cannot_take_whole_is_marked(published):
    table = pd.DataFrame({"date": ["2027-01-31", "soon"], "note": ["\N{BANK}" * 20_000, "x" * 32_767]})
    book = opened(published[0], **{"history": table, "n" * 40: table[:0], "n" * 41: table[:0]})
    _, (day, long), (_, longest) = book.worksheets[2].values
    assert (day, longest) == (table.date[0], table.note[1]) and long.endswith("\N{BANK} [cut]")
    assert [line[2] for line in book["summary"].values][-4:] == book.sheetnames[1:]


@pytest.mark.parametrize(("ceiling", "value", "words"), [("CELLS", 149, "149 cells"), ("_EXCEL_ROWS", 100, "Excel")])
def test_a_table_that_is_too_large_is_left_out_whole_and_named(published, monkeypatch, ceiling, value, words):
    monkeypatch.setattr(workbook, ceiling, value)
    book = opened(published[0], large=pd.DataFrame({"x": np.ones(100)}), small=pd.DataFrame({"x": np.ones(50)}))
    assert book.sheetnames == ["summary", "book_xva", "small"]
    assert summary(book)["large"] == [100, "left out"]
    assert any(words in line and "large.csv" in line for line in filter(None, summary(book)))


def test_results_from_before_the_workbook_open_and_are_replaced(published, earlier):
    record = json.loads((earlier / "run.json").read_bytes())
    del record["files"]["results.xlsx"]
    (earlier / "run.json").write_text(json.dumps(record))
    (earlier / "results.xlsx").unlink()
    assert grid.open_result(earlier).xva.equals(published[0].xva)
    grid.run(SAMPLE, earlier)
    assert (earlier / "results.xlsx").read_bytes() == (published[1] / "results.xlsx").read_bytes()
