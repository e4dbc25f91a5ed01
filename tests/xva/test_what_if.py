"""A what-if against the difference of two full runs."""

import json

import numpy as np
import pandas as pd
import pytest

import grid
from flows.cli import execute
from tests import jobs
from tests.xva import desks

LIMITS = [{"counterparty": name, "tenor": "10Y", "limit": 5e4} for name in ("CP_A", "CP_B", "CP_D")]
NEW = jobs.swap(trade_id="NEW", netting_set="B", end=jobs.day(735), notional=3e6)


def book():
    job = desks.everything()
    return job | {"trades": [{"trade_id": f"T{n}"} | row for n, row in enumerate(job["trades"])], "limits": LIMITS}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    folder = tmp_path_factory.mktemp("stored") / "results"
    return folder, grid.run(desks.load(**book()), folder, workers=1)


def assert_is_difference(found, before, after):
    for prefix, key in (("", "netting_set"), ("counterparty_", "counterparty")):
        for name, keys in ((f"{prefix}xva", ["scenario", key]), (f"{prefix}profiles", ["scenario", key, "date"])):
            table = found.tables[name].set_index([*keys, "measure"])
            assert len(table) and table.change.abs().max() > 0.0
            for column, full in (("before", before), ("after", after)):
                expected = full.tables[name].set_index(keys).select_dtypes("number").stack().reindex(table.index)
                assert table[column].to_numpy() == pytest.approx(expected.fillna(0.0), rel=1e-7, abs=1e-6)
            assert table.change.to_numpy() == pytest.approx(table.after - table.before, abs=1e-9)


def test_adding_and_removing_equals_two_full_runs(stored):
    (folder, before), job = stored, book()
    after = desks.run(**job | {"trades": [*job["trades"][1:], NEW]})
    found = grid.what_if(folder, pd.DataFrame([NEW]), remove=["T0"], workers=1)
    assert_is_difference(found, before, after)
    assert set(found.xva.netting_set) == {"A", "B"} and set(found.counterparty_xva.counterparty) == {"CP_A", "CP_B"}
    assert found.limits.utilisation_before.tolist() == pytest.approx(before.limits.utilisation[:2].tolist())
    assert found.limits.utilisation_after.tolist() == pytest.approx(after.limits.utilisation[:2].tolist())
    assert found.valuations.cva.item() == pytest.approx(after.valuations.set_index("trade_id").cva["NEW"])
    assert not [warning for warning in found.warnings if "differ" in warning]


def test_a_part_keeps_the_whole_books_factors_dates_and_calibration(tmp_path):
    """The set has neither the book's longest trade nor all its currencies, and the models are fitted."""
    quotes = [
        jobs.quote("swaption_normal_vol", "EURIBOR6M", 0.007 + 0.0005 * n, "5Y", f"{n}Y", "ATM") for n in (1, 3, 6)
    ]
    quotes += [jobs.quote("fx_vol", "EURUSD", 0.1 + 0.01 * n, expiry=f"{n}Y", strike="ATM") for n in (1, 4)]
    trades = [jobs.swap(end=jobs.day(735)), jobs.cross_currency_swap(netting_set="B", end=jobs.day(3000))]
    scenario = {"up": {"shifts": [{"kind": "swaption_normal_vol", "add": 0.002}]}}
    more = {"quotes": quotes, "model": {"rates": {"USD": jobs.hull_white()}}, "scenario": scenario}
    new, sets = NEW | {"netting_set": "A"}, {"B": desks.csa()}
    before = grid.run(desks.load(trades, sets, **more), tmp_path / "results", workers=1)
    found = grid.what_if(tmp_path / "results", pd.DataFrame([new]), workers=1)
    assert_is_difference(found, before, desks.run([*trades, new], sets, **more))
    assert found.warnings == []


def test_a_market_model_keeps_its_paths(tmp_path):
    trades, more = [jobs.swap(end=jobs.day(735)), jobs.swap(netting_set="B")], {"model": {"rates": {"EUR": desks.LMM}}}
    new = NEW | {"netting_set": "A"}
    before = grid.run(desks.load(trades, **more), tmp_path / "results", workers=1)
    assert_is_difference(
        grid.what_if(tmp_path / "results", pd.DataFrame([new])), before, desks.run([*trades, new], **more)
    )


def test_new_terms_a_new_set_and_the_last_trade_of_a_counterparty(stored):
    (folder, before), job = stored, book()
    sets = {"E": {"counterparty": "CP_A"}, "C": {"counterparty": "CP_B", "netting": True} | desks.csa()}
    new = NEW | {"netting_set": "E"}
    after = desks.run(**job | {"trades": [*job["trades"], new], "sets": job["sets"] | sets})
    rows = pd.DataFrame([{"netting_set": name} | terms for name, terms in sets.items()])
    assert_is_difference(grid.what_if(folder, pd.DataFrame([new]), netting_sets=rows), before, after)
    gone = grid.what_if(folder, remove="T7")
    assert (gone.xva.after == 0.0).all() and gone.limits.utilisation_after.item() == 0.0
    assert gone.xva.set_index("measure").change["cva"] == pytest.approx(-before.xva.cva[3])


def test_a_change_is_surer_than_either_side(stored):
    small = NEW | {"netting_set": "D", "notional": 1e4}
    cva = grid.what_if(stored[0], pd.DataFrame([small])).xva.query("measure == 'cva'")
    assert 0.0 < cva.change_se.item() < 0.01 * cva.before_se.item()


def test_a_longer_trade_gets_more_dates_on_both_sides(tmp_path):
    before = grid.run(desks.load([jobs.swap(end=jobs.day(735))]), tmp_path / "results", workers=1)
    found = grid.what_if(tmp_path / "results", pd.DataFrame([jobs.swap(trade_id="LONG")]))
    assert found.profiles.date.max() > "2031-12-22" and any("other dates" in each for each in found.warnings)
    cva = found.xva.set_index("measure").loc["cva"]
    assert abs(cva.before - before.xva.cva.item()) < 5.0 * np.hypot(cva.before_se, before.xva.cva_se.item())


@pytest.mark.parametrize(
    ("rows", "more", "expected"),
    [
        ([NEW, NEW | {"trade_id": "T3"}], [], "new.csv, row 4: trade_id 'T3' is already in the stored run"),
        ([NEW | {"netting_set": "Q"}], [], "new.csv, row 3: netting set 'Q' is not known"),
        ([NEW, NEW | {"trade_id": "X", "rate": "2.5"}], [], "new.csv, row 4: swap 'X': rate '2.5'"),
        ([NEW | {"index": "TONAR"}], [], "new.csv, row 3: trade 'NEW' needs a JPY discount curve"),
        ([NEW | {"colour": "red"}], [], "new.csv, row 2: unknown column 'colour'"),
        ([NEW], ["--remove", "T99"], "there is no trade 'T99' to remove"),
    ],
)
def test_faults_name_the_users_file_and_row(stored, tmp_path, monkeypatch, capsys, rows, more, expected):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "new.csv").write_text("\n" + pd.DataFrame(rows).to_csv(index=False))
    assert execute(["what-if", str(stored[0]), "--trades", "new.csv", *more]) == 2
    assert expected in capsys.readouterr().err


def test_the_command_prints_writes_and_leaves_the_run_alone(stored, tmp_path, capsys):
    folder, new, out = stored[0], tmp_path / "new.csv", tmp_path / "change"
    pd.DataFrame([NEW]).to_csv(new, index=False)
    command, record = ["what-if", str(folder), "--trades", str(new)], (folder / "run.json").read_bytes()
    assert execute([*command, "--out", str(out)]) == 0
    text, cva = capsys.readouterr().out, grid.open_result(out).counterparty_xva.query("measure == 'cva'")
    assert "1 trade added" in text and "Limit use" in text and f"{cva.after.item():,.0f}" in text
    assert execute([*command, "--out", str(out), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["tables"]["counterparty_xva"][1]["change"] == pytest.approx(
        cva.change.item()
    )
    assert execute([*command, "--out", str(folder)]) == 2
    assert execute(["what-if", str(folder)]) == execute(["what-if", str(out), "--remove", "T1"]) == 2
    assert (folder / "run.json").read_bytes() == record


def test_changed_inputs_are_refused(tmp_path):
    grid.run(desks.load([jobs.swap()]), tmp_path / "results", workers=1)
    with (tmp_path / "results" / "inputs" / "market.csv").open("a") as file:
        file.write("\n")
    with pytest.raises(grid.InputError, match=r"market\.csv: it has changed since the run"):
        grid.what_if(tmp_path / "results", remove=["T000"])


def test_an_incomplete_run_answers_for_the_counterparties_that_it_has(tmp_path):
    trades, quotes = [jobs.swap(), jobs.swap(netting_set="B")], jobs.credit("CP_B", "high")
    before = grid.run(desks.load(trades, quotes=quotes, on_error="quarantine"), tmp_path / "results", workers=1)
    found = grid.what_if(tmp_path / "results", remove=["T000"])
    assert found.xva.set_index("measure").change["cva"] == pytest.approx(-before.xva.cva.item())
    with pytest.raises(grid.InputError, match="withheld 'CP_B'"):
        grid.what_if(tmp_path / "results", pd.DataFrame([NEW]))


def test_what_only_a_new_run_can_do_is_refused_as_that(tmp_path):
    sets, folder = {"A": {"counterparty": "SMALL", "credit_proxy": "BANK"}}, tmp_path / "results"
    grid.run(desks.load([jobs.swap()], sets), folder, workers=1)
    with pytest.raises(grid.InputError, match=r"needs a model rates\.GBP, which the stored run has not fitted"):
        grid.what_if(folder, pd.DataFrame([jobs.swap(trade_id="NEW", index="SONIA")]))
    with pytest.raises(grid.InputError, match="row 2: the credit_proxy of 'SMALL' differs"):
        grid.what_if(
            folder, netting_sets=pd.DataFrame([{"netting_set": "A", "counterparty": "SMALL", "credit_proxy": None}])
        )
    with pytest.raises(grid.InputError, match="inside a results folder"):
        grid.what_if(folder, remove=["T000"], out=folder / "change")
    misspelt = grid.what_if(folder, netting_sets=pd.DataFrame([{"netting_set": "a", "counterparty": "SMALL"}]))
    assert "There is no trade in netting set a, so its terms change nothing." in misspelt.warnings
    assert execute(["what-if", str(folder), "--trades", "x.csv", "--trades", "y.csv"]) == 2


def test_terms_that_the_file_has_no_column_for_are_kept(tmp_path):
    terms, folder = desks.csa(threshold=1e4, minimum_transfer=5e3), tmp_path / "results"
    before = grid.run(desks.load([jobs.swap()], {"A": terms}), folder, workers=1)
    row = {"netting_set": "A", "counterparty": "CP_A", "margin_period": "28D", "minimum_transfer": None}
    after = desks.run([jobs.swap()], {"A": terms | row})
    assert_is_difference(grid.what_if(folder, netting_sets=pd.DataFrame([row])), before, after)
