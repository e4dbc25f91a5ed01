"""A clean table, saved again as people and their programs would."""

import csv
import io
import re
from datetime import date
from decimal import Decimal

import openpyxl
import pyarrow as pa
import xlsxwriter
import xlwt
from pyarrow import parquet

NAMES = ("trade_id", "netting_set", "counterparty", "credit_proxy")
RATES = ("rate", "rate2", "spread", "spread2")
CREDIT = ("hazard_rate", "cds_spread", "recovery")
DATE, NUMBER = re.compile(r"\d{4}-\d\d-\d\d"), re.compile(r"(?<![\w./+-])-?\d+(\.\d+)?(?=bp|[^\w./-]|$)")


def rows_of(text):
    header, *rows = csv.reader(io.StringIO(text))
    return [dict(zip(header, row, strict=True)) for row in rows]


def is_name(column, row):
    return column in NAMES or (column == "name" and row["kind"] in CREDIT)


def in_units(unit, power):
    def respell(cell, column, row):
        is_quote = column == "value" and row.get("kind") != "fx_spot" and row.get("kind") != "fx_forward_points"
        is_rate = column in RATES or (is_quote and not re.fullmatch("[A-Z]{6}", row.get("index", "")))
        return f"{Decimal(cell).scaleb(power):f}{unit}" if is_rate else cell

    return respell


def numbers(mark, by):
    def one(match):
        return f"{Decimal(match[0]):,f}".translate({ord(","): by, ord("."): mark})

    # An entry of a list cannot hold a space.
    return lambda cell, column, row: NUMBER.sub(one, cell) if by.strip() or ":" not in cell else cell


def dates(form):
    return lambda cell, column, row: DATE.sub(lambda match: date.fromisoformat(match[0]).strftime(form), cell)


def by_hand(cell, column, row):
    if re.fullmatch("[A-Z]{6}", cell) and column != "index":
        return f"{cell[:3]}/{cell[3:]}".lower()
    return re.sub(r"(?<=[a-z])(\d+M)$", r" \1", cell.title()).replace("_", " ")


UNITS = {"percent": in_units("%", 2), "spaced percent": in_units(" %", 2), "basis points": in_units("bp", 4)}
NUMBERS = {
    "decimal commas": numbers(",", ""),
    "German": numbers(",", "."),
    "French": numbers(",", "\u00a0"),
    "English": numbers(".", ","),
    "Swiss": numbers(".", "'"),
}
DATES = {form: dates(form) for form in ("%d.%m.%Y", "%d-%b-%Y", "%Y%m%d", "%m/%d/%Y", "%d/%m/%Y", "%d-%b-%y")}
WORDS = {"by hand": by_hand, "capitals": lambda cell, *_: cell.upper(), "lower case": lambda cell, *_: cell.lower()}


def respelt(text, *ways):
    """Rows of cells, the header first."""
    rows = rows_of(text)
    table = [list(rows[0])]
    for row in rows:
        table.append([])
        for column, cell in row.items():
            for way in ways if cell and not is_name(column, row) else ():
                cell = way(cell, column, row)
            table[-1].append(cell)
    return table


SHAPES = {
    "title": lambda table: [["End of day; rates, and FX"], ["As of", "18.12.2026"], [], *table],
    "empty rows": lambda table: [each for row in table for each in (row, [""] * len(row))],
    "empty columns": lambda table: [["", row[0], "", *row[1:], "", ""] for row in table],
    "headers by hand": lambda table: [[f" {name.replace('_', ' ').title()} " for name in table[0]], *table[1:]],
    "padding": lambda table: [[f" {cell}  " for cell in row] for row in table],
    "reversed": lambda table: [row[::-1] for row in (table[0], *table[:0:-1])],
}


def as_text(table, separator=",", encoding="utf-8", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(table)
    return text.getvalue().encode(encoding)


def typed(cell):
    """As a spreadsheet takes it when it is typed."""
    if DATE.fullmatch(cell):
        return date.fromisoformat(cell)
    return float(cell) if NUMBER.fullmatch(cell) and repr(float(cell)).removesuffix(".0") == cell else cell or None


def as_xlsx(sheets, **options):
    """By XlsxWriter."""
    plain = {"strings_to_formulas": False, "default_date_format": "dd.mm.yyyy", "in_memory": True}
    with xlsxwriter.Workbook(file := io.BytesIO(), plain | options) as book:
        for name, table in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(table):
                sheet.write_row(number, 0, map(typed, row))
    return file.getvalue()


def by_openpyxl(sheets, finish=lambda book: None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        sheet = book.create_sheet(name)
        for row in table:
            sheet.append([*map(typed, row)])
    finish(book)
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_xls(sheets):
    book, as_date = xlwt.Workbook(), xlwt.easyxf(num_format_str="m/d/yy")
    for name, table in sheets.items():
        sheet = book.add_sheet(name)
        for number, row in enumerate(table):
            for place, value in enumerate(map(typed, row)):
                sheet.write(number, place, value, *[as_date][: isinstance(value, date)])
    book.save(file := io.BytesIO())
    return file.getvalue()


def as_parquet(table):
    """A column has a type if all its cells do."""
    columns = {}
    for name, *cells in zip(*table, strict=True):
        values = [*map(typed, cells)]
        columns[name] = values if len({*map(type, values)} - {type(None)}) < 2 else cells
    parquet.write_table(pa.table(columns), file := io.BytesIO())
    return file.getvalue()


FILES = {
    "commas": as_text,
    "byte-order mark": lambda table: as_text(table, ",", "utf-8-sig", "\r\n"),
    "semicolons in cp1252": lambda table: as_text(table, ";", "cp1252", "\r\n"),
    "Unicode text": lambda table: as_text(table, "\t", "utf-16", "\r\n"),
    "UTF-16 without a mark": lambda table: as_text(table, "|", "utf-16-be"),
    "old Mac, all quoted": lambda table: as_text(table, ",", "utf-8", "\r", csv.QUOTE_ALL),
    "xlsx": lambda table: as_xlsx({"Sheet1": table}),
    "xlsx of 1904": lambda table: as_xlsx({"Notes": [["See next"]], "B": table}, date_1904=True),
    "openpyxl": lambda table: by_openpyxl({"Tabelle1": table}),
    "xls": lambda table: as_xls({"Sheet1": table}),
}
