"""However a table is saved, it gives what the clean file does. The reference is that identity."""

import random
from pathlib import Path

import pytest

import grid
from grid.faults import Findings
from grid.inputs.fixings import read_fixings
from grid.inputs.limits import read_limits
from grid.inputs.netting_sets import read_netting_sets
from grid.inputs.quotes import read_quotes
from grid.inputs.reading import Reading
from grid.inputs.table_files import TableFiles
from grid.inputs.trades import read_trades
from tests.inputs import saving
from tests.inputs.editing import assert_same_tables, sample, write
from tests.inputs.saving import DATES, FILES, NUMBERS, SHAPES, UNITS, WORDS, respelt

QUICKSTART = Path(__file__).parents[2] / "examples" / "quickstart"
SETTINGS = Reading.of(QUICKSTART, {}, None, None).settings
CLEAN = {path.stem: path.read_text(encoding="utf-8") for path in QUICKSTART.glob("*.csv")}
CLEAN["netting_sets"] = "netting_set,counterparty,csa,threshold,margin_period,netting,risk_weight\n"
CLEAN["netting_sets"] += "007,Société Côtière,call_only,1250000.5,10BD,true,0.2\nNA,1.250,,,,false,\n"
CLEAN["limits"] = "counterparty,tenor,limit\nSociété Côtière,1Y,25000000.25\nNA,,1500\n"


def read(table, content, folder):
    """All that the job takes from the file, but for row numbers."""
    (folder / "saved").write_bytes(content)
    source = TableFiles(SETTINGS, findings := Findings()).from_file(table, folder / "saved", "saved", "")
    indices, as_of = SETTINGS.indices(), (SETTINGS.as_of - saving.date(1970, 1, 1)).days
    if table == "trades":
        found = [t._replace(row=0) for t in read_trades(source, indices, None, as_of, findings, as_of_is_known=True)]
    elif table == "market":
        found = [quote._replace(row=0) for quote in read_quotes(source, indices, as_of, findings).quotes]
    elif table == "netting_sets":
        found = [vars(each) | {"row": 0} for each in read_netting_sets(source, indices, findings, mirrored=False)]
    elif table == "fixings":
        found = sorted(
            (n, sorted(own.items())) for n, own in read_fixings(source, indices, as_of, findings).by_name.items()
        )
    else:
        found = read_limits(source, as_of, findings)
    assert not findings.faults, findings.error()
    return repr(found)


@pytest.mark.parametrize("table", CLEAN)
def test_each_form_alone(tmp_path, table):
    text = CLEAN[table]
    forms = {name: save(respelt(text)) for name, save in (FILES | {"Parquet": saving.as_parquet}).items()}
    forms |= {name: saving.as_text(shape(respelt(text))) for name, shape in SHAPES.items()}
    forms |= {name: saving.as_text(respelt(text, way), ";") for name, way in (UNITS | NUMBERS | DATES | WORDS).items()}
    expected = read(table, text.encode(), tmp_path)
    assert [name for name, content in forms.items() if read(table, content, tmp_path) != expected] == []


def mixture(text, rng):
    ways = [rng.choice([*group.values()]) for group in (UNITS, NUMBERS, DATES, WORDS) if rng.random() < 0.7]
    table = respelt(text, *ways)
    for name in [name for name in reversed(SHAPES) if rng.random() < 0.4]:
        table = SHAPES[name](table)
    name = rng.choice([*FILES])
    # A spreadsheet would take the 25.125 of a German text for a decimal, before we ever saw it.
    return FILES["commas" if "x" in name.lower()[:7] and NUMBERS["German"] in ways else name](table)


@pytest.mark.parametrize("table", CLEAN)
def test_mixtures(tmp_path, table):
    expected = read(table, CLEAN[table].encode(), tmp_path)
    for seed in range(25):
        assert read(table, mixture(CLEAN[table], random.Random(seed)), tmp_path) == expected, seed


def test_one_workbook_gives_the_same_results_and_is_kept_to_run_again(tmp_path, sample_result):
    files = sample()
    sheets = {name[:-4].replace("_", " ").title(): respelt(text) for name, text in files.items() if name != "job.toml"}
    job = files["job.toml"].replace('trades = "trades.csv"', 'workbook = "book.xlsx"').replace("\n", "\r\n")
    job = job.replace("as_of = 2026-12-18", 'as_of = "18.12.2026"').encode("utf-8-sig")
    write(tmp_path / "job", {"job.toml": job, "book.xlsx": saving.as_xlsx(sheets)})
    assert_same_tables(grid.run(tmp_path / "job", out=tmp_path / "out"), sample_result)
    assert [path.name for path in (tmp_path / "out" / "inputs").glob("*.x*")] == ["trades.xlsx"]
    assert_same_tables(grid.run(tmp_path / "out" / "inputs"), sample_result)
    change = grid.what_if(tmp_path / "out", remove=["007"]).xva.query("measure == 'npv' and scenario == 'base'")
    npv = sample_result.valuations.query("trade_id == '007'").npv.iloc[0]
    assert (change.before - change.after).tolist() == pytest.approx([npv])


def test_files_are_found_under_their_own_suffixes(tmp_path, sample_result):
    clean = sample()
    files = {
        "job.toml": clean["job.toml"].replace('trades = "trades.csv"', ""),
        "trades.parquet": saving.as_parquet(respelt(clean["trades.csv"])),
        "market.tsv": saving.as_text(respelt(clean["market.csv"], UNITS["percent"], WORDS["by hand"]), "\t"),
        "netting_sets.xls": FILES["xls"](respelt(clean["netting_sets.csv"])),
        "fixings.xlsx": FILES["xlsx"](respelt(clean["fixings.csv"])),
    }
    assert_same_tables(grid.run(write(tmp_path / "job", files), out=tmp_path / "out"), sample_result)
    assert_same_tables(grid.run(tmp_path / "out" / "inputs"), sample_result)
