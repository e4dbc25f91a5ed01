"""Each slip gives its own fault, in the right place, and no other."""

import subprocess
import sys

import pytest

from tests.inputs.editing import edited, faults_of, sample, write

J, T, M, N, F = "job.toml", "trades.csv", "market.csv", "netting_sets.csv", "fixings.csv"

# file, old text, new text, row of the one fault, words in it
SLIPS = [
    (J, "as_of = 2026-12-18", "as_of = 18.12.2026", 1, "not valid TOML"),
    (J, "as_of = 2026-12-18", 'as_of = "11/12/2026"', 1, "YYYY-MM-DD"),
    (J, "as_of = 2026-12-18", "as_of = 46374", 1, "is a number, not a date"),
    (J, "as_of = 2026-12-18", "as_of = 2026-12-18T17:00:00", 1, "is not a date"),
    (J, "as_of =", "asof =", 1, "did you mean 'as_of'"),
    (J, "as_of = 2026-12-18", "", None, "as_of is missing"),
    (J, '"EUR"', '"eur"', 2, "write 'EUR'"),
    (J, 'own_name = "BANK"', 'own_name = "Bank"', 3, "did you mean 'BANK'"),
    (J, 'trades = "trades.csv"', "trades = 5", 6, "text in quotes"),
    (J, "paths = 320", "path = 320", 10, "did you mean 'paths'"),
    (J, "paths = 320", 'paths = "320"', 10, "without quotes"),
    (J, "paths = 320", "paths = 0", 10, "32"),
    (J, "seed = 1", 'own_name = "BANK"', 11, "above the first [section]"),
    (J, '"4x3M,5x1Y"', '"monthly"', 12, "12x1M,36x3M"),
    (J, '"4x3M,5x1Y"', "[2026-01-01]", 12, "not after as_of"),
    (J, '"4x3M,5x1Y"', '"99999x100Y,99999x100Y"', 12, "runs past 2150"),
    (J, "0.95", "95", 13, "less than 1"),
    (J, "0.95", "nan", 13, "finite"),
    (J, "[model.rates.USD]", "[model.rates.usd]", 29, "write 'USD'"),
    (J, "[model.fx.GBP]", "[model.fx.EURGBP]", 36, "is not a currency"),
    (J, "[model.fx.GBP]", "[models.fx.GBP]", 36, "did you mean 'model'"),
    (J, "volatility = 0.01", "volatility = 1", 31, "less than 0.1"),
    (J, "volatility = 0.01", "volatilty = 0.01", 31, "did you mean 'volatility'"),
    (J, '"black_scholes"', '"blackscholes"', 37, "did you mean 'black_scholes'"),
    (J, '"30/360"', '"30/365"', 43, "did you mean '30/360'"),
    (J, 'calendar = "none"\n', "", 40, "calendar is missing"),
    (J, "add = 0.01", "add = 100", 49, "goes too far"),
    (J, "add = 0.01", "add = 0.01, multiply = 2", 49, "either add or multiply"),
    (J, '"USDEUR"', '"EURJPY"', 50, "shifts[2] moves no quote"),
    (J, "multiply = 0.9", "multiply = 1e-320", 50, "goes too far"),
    (T, ",rate,", ",rat,", 1, "did you mean 'rate'"),
    (T, "trade_id", "Trades ID", 1, "did you mean 'trade_id'"),
    (T, ",stub,", ",desk,", 1, "unknown column 'desk'"),
    (T, "pay,1000000,2026", "pay,1,000,000,2026", 2, "holds a comma"),
    (T, "pay,1000000,2026", 'pay,"1,00,0",2026', 2, "not a number"),
    (T, "pay,1000000,2026", "pay,5%,2026", 2, "cannot be in % or bp"),
    (T, "0.025", '"0,025"', 2, "in the same file has a decimal point"),
    (T, "pay,1000000,2026", "pay,-1000000,2026", 2, "position"),
    (T, "0.025", "2.5", 2, "decimals"),
    (T, "2031-09-15", "05/09/2031", 2, "under [format.trades]"),
    (T, "2031-09-15", "2021-09-15", 2, "not after start"),
    (T, "2026-09-15", "2026-09-16", 2, "EURIBOR6M fixing of 2026-09-14"),
    (T, "NA,1", "007,1", 3, "already in row 2"),
    (T, "NA,1", "NA,9", 3, "netting set '9' is not known"),
    (T, "NA,1", '"NA,1', 3, "check the quotes"),
    (T, ",fra,", ",FRAs,", 4, "did you mean 'fra'"),
    (T, "2028-06-19,,", "2028-06-19,,0.02", 6, "does not apply"),
    (T, ",EUR,,,,,,,9801.99", ",EUR", 9, "check that the file is whole"),
    (M, "tenor", "tenr", 1, "did you mean 'tenor'"),
    (M, "1Y,,0.02\n", "1Y,,2\n", 2, "decimals"),
    (M, "1Y,,0.02\n", "1Y,,0,02\n", 2, "holds a comma"),
    (M, "zero,EUR,,1Y", 'zero,"EUR,,1Y', 2, "check the quotes"),
    (M, "2031-12-18,,0.83", "1D,,0.83", 6, "implies a forward rate"),
    (M, "2031-12-18", "2021-12-18", 6, "does not end after as_of"),
    (M, "swap,SONIA", "swap,SONYA", 7, "did you mean 'SONIA'"),
    (M, "fx_spot,EURUSD", "fx_spot,EUR.USD", 8, "such as EURUSD"),
    (M, "fx_spot,EURUSD", "fx_spot,", 8, "name is missing"),
    (M, "1.15", "1e-320", 8, "between 1e-9 and 1e9"),
    (M, "0.018", "180", 10, "not pips"),
    (M, "ATM,0.008", "ATM,80", 14, "decimals"),
    (M, "hazard_rate", "hazard rates", 16, "did you mean 'hazard_rate'"),
    (M, ",0.35", ",35", 20, "from 0 to 1"),
    (M, ",0.8\n", ",high\n", 21, "not a number"),
    (M, "EURUSD:USD", "EURUSD/USD", 23, "not two drivers"),
    (M, "", "zero,EUR,,12M,,0.03\n", 24, "in row 2"),
    (N, "1,Müller AG", "1,", 2, "counterparty is missing"),
    (N, "1,Müller AG", ",Müller AG", 2, "netting_set is missing"),
    (N, "1,Müller AG", '1,"Müller AG', 2, "check the quotes"),
    (N, "1,Müller AG", "1,Mu\u0308ller AG", 2, "spell it the same way"),
    (N, "1,Müller AG", "1,Müller\u00a0AG", 2, "spell it the same way"),
    (N, "1,Müller AG", "1,MÜLLER A.G.", 2, "spell it the same way"),
    (N, ",BANK", ",bank", 4, "did you mean 'BANK'"),
    (N, "", "3,BANK,\n", 5, "already in row 4"),
    (F, "0.0215", "2.15", 2, "decimals"),
    (F, "2026-09-11", "11.09.26", 2, "year of two digits"),
    (F, "EURIBOR6M", "EURIBR6M", 2, "did you mean 'EURIBOR6M'"),
    (F, "1.149", "0", 5, "between 1e-9 and 1e9"),
    (F, "", "SOFR,2026-12-17,0.04\n", 6, "another fixing"),
]


@pytest.mark.parametrize(("file", "old", "new", "row", "words"), SLIPS)
def test_one_slip_gives_one_fault(tmp_path, file, old, new, row, words):
    faults = faults_of(edited(tmp_path, (file, old, new)))
    assert [(fault.file, fault.row) for fault in faults] == [(file, row)], "\n".join(map(str, faults))
    assert words in str(faults[0])


EVERYWHERE = [(J, "seed = 1", "seed = -1"), (T, "0.025", "x"), (M, ",0.35", ",35"), (N, "2,Müller AG", "2,")]
EVERYWHERE += [(F, "0.036\n", "3.6\n"), (T, "long", "buy")]
PLACES = {(J, 11), (T, 2), (T, 6), (M, 20), (N, 3), (F, 3)}


def places(job):
    return {(fault.file, fault.row) for fault in faults_of(job)}


def test_one_pass_finds_the_faults_of_every_file(tmp_path):
    assert places(edited(tmp_path, *EVERYWHERE)) == PLACES


def test_a_faulty_as_of_or_header_hides_no_other_fault(tmp_path):
    job = edited(tmp_path, *EVERYWHERE, (J, "2026-12-18", '"today"'), (T, "notional,", "Notionals,"))
    assert places(job) == PLACES | {(J, 1), (T, 1)}


def test_a_faulty_index_leaves_the_next_one_defined(tmp_path):
    job = edited(tmp_path, (J, "[index.PLAIN3M]", '[index.OTHER]\ntenor = "1M"\n[index.PLAIN3M]'))
    assert places(job) == {(J, 40)}


def test_shifts_keep_their_numbers_after_a_faulty_one(tmp_path):
    faults = faults_of(edited(tmp_path, (J, "add = 0.01", 'add = "1bp"'), (J, "USDEUR", "USDJPY")))
    assert [(fault.row, fault.cause.split()[0]) for fault in faults] == [
        (49, "scenario.stress.shifts[1].add"),
        (50, "scenario.stress.shifts[2]"),
    ]


def test_a_faulty_proxy_is_not_reported_again_for_each_counterparty(tmp_path):
    assert places(edited(tmp_path, (N, ",BANK", ","), (J, "proxy =", "proxi ="))) == {(J, 19)}


def test_a_stray_pair_of_quotes_cannot_swallow_trades(tmp_path):
    (fault,) = faults_of(edited(tmp_path, (T, "NA,", '"NA,'), (T, "FWD,", 'FWD",')))
    assert (fault.row, fault.cause) == (3, "a quoted cell swallows the rows after it")


@pytest.mark.parametrize("model", ["mean_reversion = 0.02", "mean_reversion = 0.03"])
def test_a_model_that_would_overflow_is_refused(tmp_path, model):
    (fault,) = faults_of(edited(tmp_path, (J, model, "mean_reversion = -0.1"), (T, "2028-12-18", "2126-12-18")))
    assert "explodes within 100 years" in fault.cause


@pytest.mark.parametrize("file", [T, M, N, F])
@pytest.mark.parametrize(
    ("resave", "words"),
    [
        (lambda text: text.partition("\n")[2], "is a header"),
        (lambda text: "", "empty"),
        (lambda text: (text + "é").encode() + b"\xe9", "not UTF-8"),
        (lambda text: b"%PDF-1.7\n\0\1", "not a text file"),
        (lambda text: b"PAR1\x15\x04", "Parquet file is damaged"),
        (lambda text: b"\xd0\xcf\x11\xe0\xa1", "password"),
        (lambda text: b"PK\x03\x04\x14\x00", "workbook"),
    ],
)
def test_files_that_hold_no_table_are_refused_by_name(tmp_path, file, resave, words):
    (fault,) = faults_of(write(tmp_path, sample() | {file: resave(sample()[file])}))
    assert fault.file == file
    assert words in str(fault)


@pytest.mark.parametrize("file", [T, M, N])
def test_a_table_that_is_absent_or_has_no_rows_is_one_fault(tmp_path, file):
    write(tmp_path, sample() | {file: sample()[file].partition("\n")[0]})
    assert [(fault.file, fault.cause[:12]) for fault in faults_of(tmp_path)] == [(file, "there are no")]
    (tmp_path / file).unlink()
    assert [(fault.file, fault.cause[:11]) for fault in faults_of(tmp_path)] == [(file, "cannot read")]


@pytest.mark.parametrize("name", ["", "nowhere", "x" * 5000])
def test_a_path_without_a_job_is_refused(tmp_path, name):
    (fault,) = faults_of(tmp_path / name)
    assert "name a job.toml" in fault.fix


def test_the_command_lists_the_faults_and_exits_2(tmp_path):
    program = "import sys; from flows.cli import main; sys.exit(main())"
    command = [sys.executable, "-c", program, "check", edited(tmp_path, *EVERYWHERE)]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 2
    assert all(f"{file}, row {row}: " in done.stderr for file, row in PLACES)
    assert "Traceback" not in done.stderr
