"""Past a ceiling the refusal names it. The larger ones are lowered here; benchmarks/reading.py meets them whole."""

import io
import zipfile

import pytest

from grid.inputs import ceilings
from tests.inputs import saving
from tests.inputs.editing import edited, faults_of, sample, write

J, T = "job.toml", "trades.csv"
TABLE = saving.respelt(sample()[T])
SAVERS = {"csv": saving.as_text, "xlsx": saving.FILES["xlsx"], "xls": saving.FILES["xls"], "parquet": saving.as_parquet}


@pytest.mark.parametrize("save", SAVERS.values(), ids=SAVERS)
@pytest.mark.parametrize(("ceiling", "value"), [("ROWS", 6), ("CELLS", 60), ("CELL_CHARACTERS", 16), ("COLUMNS", 12)])
def test_each_kind_of_file_is_held_to_the_ceilings(tmp_path, monkeypatch, save, ceiling, value):
    job = write(edited(tmp_path), {T: save(TABLE)})
    monkeypatch.setattr(ceilings, ceiling, value)
    assert any(f"more than {value} " in fault.cause for fault in faults_of(job) if fault.file.startswith(T))


def with_sheet(xml):
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(SAVERS["xlsx"](TABLE))) as old, zipfile.ZipFile(packed, "w", 8) as new:
        for name in old.namelist():
            new.writestr(name, xml if name.endswith("sheet1.xml") else old.read(name))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("xml", "words"),
    [
        (b"<a>" * 100, "levels of XML"),
        (b'<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "document type"),
        (b'<a b="' + b"c" * 2**21, "in an XML tag"),
        (b"<a>" + b" " * 2**23, "once unpacked"),
        (b'<row r="1"><c r="A1" t="s"><v>99999</v></c></row>', "damaged"),
    ],
    ids=range(5),
)
def test_a_workbook_cannot_run_away(tmp_path, monkeypatch, xml, words):
    monkeypatch.setattr(ceilings, "EXPANDED_BYTES", 2**22)
    (fault,) = faults_of(write(edited(tmp_path), {T: with_sheet(xml)}))
    assert words in fault.cause


def test_a_file_that_is_too_large_is_not_read(tmp_path):
    with (edited(tmp_path) / T).open("wb") as file:
        file.truncate(ceilings.FILE_BYTES + 1)
    assert [fault.cause for fault in faults_of(tmp_path)] == ["it is larger than 512 MiB, which is the limit"]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((J, '"4x3M,5x1Y"', '"30000x1D"'), "20,000 dates"),
        ((J, "", "".join(f"[scenario.s{n}]\nshifts = []\n" for n in range(ceilings.SCENARIOS))), "10,000 entries"),
        ((J, "", "a" + ".a" * 10**5 + " = 1"), "nested"),
        ((T, "", "," * 2**21), "characters in a row"),
    ],
    ids=range(4),
)
def test_the_other_ceilings(tmp_path, edit, words):
    assert any(words in fault.cause for fault in faults_of(edited(tmp_path, edit)))


def test_a_ceiling_is_named_before_the_faults_of_the_rows(tmp_path, monkeypatch):
    monkeypatch.setattr(ceilings, "FAULTS", 3)
    monkeypatch.setattr(ceilings, "EXPANDED_BYTES", 2**17)
    job = write(edited(tmp_path), {T: saving.as_parquet([TABLE[0], *[["x" * 50] * len(TABLE[0])] * 200])})
    (fault,) = faults_of(job)
    assert "characters once unpacked, which is the limit" in fault.cause


def test_reading_stops_after_many_faults(tmp_path, monkeypatch):
    monkeypatch.setattr(ceilings, "FAULTS", 3)
    faults = faults_of(edited(tmp_path, (T, "", "".join(f"X{n},1,x{',' * 19}\n" for n in range(9)))))
    assert len(faults) == 4 and "stops here" in faults[-1].cause
