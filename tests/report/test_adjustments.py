"""Collateral, the adjustments, capital and tails in Chromium, against the tables of real runs."""

import numpy as np
import pytest
from playwright.sync_api import expect

from grid.report import book, capital
from tests import jobs
from tests.report.test_page import assert_curves, column, search, select

ASKED = ["cva", "dva", "fca", "fba", "colva", "mva", "kva"]
SIDES = np.array([1, -1, 1, -1, 1, 1, 1, 1])  # of those and the total
FIGURES = ["npv", *ASKED, "total", "peak_pfe", "epe", "eepe"]
UNMARGINED = "<b>open</b>"
TAILS = {"tail_quantiles": [0.9, 0.99]}


def run(**settings):
    sets = [
        {"netting_set": "A", "counterparty": "Alpha", "csa": "bilateral", "threshold": 5e3, "dynamic_margin": "both"},
        {"netting_set": UNMARGINED, "counterparty": "Alpha"},
        {"netting_set": "C", "counterparty": "Gamma", "csa": "bilateral", "collateral_spread": 0.002},
    ]
    trades = [
        jobs.swap(notional=1e7),
        jobs.fx_forward(),
        jobs.swap(netting_set=UNMARGINED, position="receive", notional=3e6),
        jobs.fx_forward(netting_set="C", notional=4e6),
    ]
    names = ("Alpha", "Gamma", "Us")
    market = jobs.flat_market() + [row for name in names for row in jobs.credit(name)]
    market += [jobs.quote("funding_spread", name, 0.005, "5Y") for name in names]
    return jobs.run_job(trades, market, sets, own_name="Us", **settings)


@pytest.fixture(scope="module")
def result():
    shifts = [{"kind": "zero", "name": "EUR", "add": 0.01}]
    return run(xva={"measures": ASKED}, simulation=TAILS, scenario={"up": {"shifts": shifts}})


def assert_shown(texts, values, digits=3):
    """Amounts are rounded to a whole number or to three digits, and errors to two."""
    shown = np.array([float(t.strip("± ").replace(",", "").replace("\N{MINUS SIGN}", "-")) for t in texts])
    values = np.asarray(values, dtype=float)
    assert shown.shape == values.shape
    assert (np.abs(shown - values) <= np.clip(5 * 10.0**-digits * np.abs(values), 1e-6, 0.5)).all(), (texts, values)


def assert_drawn(page, chart, rows, signs):
    lines = page.locator(f"#collateral {chart}").evaluate("chart => chart.data.map(trace => trace.y)")
    for (_, upper, line), (name, sign) in zip(np.reshape(lines, (len(signs), 3, -1)), signs.items(), strict=True):
        np.testing.assert_allclose([line, upper - line], [sign * rows[name], 2 * rows[f"{name}_se"]], 2e-5, 1e-6)


def subjects(page, result, table):
    """Chooses each kind of subject in each scenario, and yields its rows."""
    for scenario in ("base", "up"):
        page.select_option("#scenario", scenario)
        for name, kind, prefix, labels in [
            ("Whole book", "", "book_", {}),
            ("Alpha", "Counterparty", "counterparty_", {"counterparty": "Alpha"}),
            ("A", "Netting set", "", {"netting_set": "A"}),
        ]:
            search(page, name).filter(has_text=kind).first.click()
            yield select(result.tables[prefix + table], scenario=scenario, **labels)


def test_exposure_is_drawn_before_and_after_collateral(open_report, result):
    page = open_report(result.tables, result.record)
    for rows in subjects(page, result, "collateral"):
        assert_drawn(page, ".exposure", rows, {"ee_before": 1, "ee": 1, "ene_before": -1, "ene": -1})
        assert_drawn(page, ".held", rows, {"collateral": 1, "initial_margin": 1, "own_initial_margin": -1})

    search(page, UNMARGINED).click()
    expect(page.locator("#collateral .subject")).to_contain_text(f"{UNMARGINED} has no collateral")
    expect(page.locator("#collateral .held")).to_be_hidden()
    assert_drawn(
        page, ".exposure", select(result.profiles, scenario="up", netting_set=UNMARGINED), {"ee": 1, "ene": -1}
    )
    search(page, "Gamma").click()
    rows = select(result.counterparty_collateral, scenario="up", counterparty="Gamma")
    assert_drawn(page, ".held", rows, {"collateral": 1})
    expect(page.locator("b, #view, #real-world")).to_have_count(0)


def test_costs_and_benefits_are_on_opposite_sides_and_add_up_to_the_total(open_report, result):
    page, names = open_report(result.tables, result.record), [*ASKED, "total"]
    for rows in subjects(page, result, "xva"):
        values, errors = rows[names].to_numpy()[0], rows[[f"{name}_se" for name in names]].to_numpy()[0]
        bars = page.locator("#adjustments .chart").evaluate("chart => chart.data[0]")
        np.testing.assert_allclose([bars["x"], bars["error_x"]["array"]], [SIDES * values, 2 * errors], atol=1e-6)
        assert sum(bars["x"][:-1]) == pytest.approx(bars["x"][-1])
        labels = [text.split("±") for text in page.locator("#adjustments .y2tick").all_text_contents()]
        assert_shown([value for value, _ in labels], values)
        assert_shown([error for _, error in labels], errors, digits=2)
    assert page.inner_text("body").count("DVA and FBA are benefits") == 1


def test_cards_and_tables_show_every_adjustment(open_report, result):
    page = open_report(result.tables, result.record)
    page.select_option("#scenario", "up")
    assert_shown(page.locator(".card .value").all_text_contents(), result.book_xva[FIGURES].iloc[1])
    for section, table, first, figures in [
        ("scenarios", "book_xva", 2, FIGURES),
        ("counterparties", "counterparty_xva", 2, FIGURES),
        ("netting_sets", "xva", 3, FIGURES),
        ("trades", "valuations", 5, ["npv", *ASKED]),
    ]:
        rows = result.tables[table]
        rows = rows if section == "scenarios" else select(rows, scenario="up").nlargest(10, "cva")
        for position, name in enumerate(figures, first):
            assert_shown(column(page, section, position, ".value"), rows[name])
            if name != "npv":
                assert_shown(column(page, section, position, ".error"), rows[f"{name}_se"], digits=2)


def test_capital_is_listed_by_netting_set(open_report, result):
    page = open_report(result.tables, result.record)
    names = ["collateral", "replacement_cost", "add_on", "multiplier", "ead_sa_ccr", "ead_effective_epe"]
    for scenario in ("base", "up"):
        page.select_option("#scenario", scenario)
        rows = select(result.capital, scenario=scenario).nlargest(10, "capital")
        assert column(page, "capital", 1) == list(rows.netting_set)
        for position, name in [*enumerate(names, 3), (10, "capital")]:
            assert_shown(column(page, "capital", position, ".value"), rows[name])
        assert_shown(page.locator("#capital .subject .value").all_text_contents(), rows[["ead", "capital"]].sum())
    assert column(page, "capital", 9) == ["100%"] * 3
    assert column(page, "capital", 10, ".error") == []
    expect(page.locator("#capital .note")).to_contain_text("by SA-CCR, with an alpha of 1.4")


def test_a_further_quantile_is_drawn_with_its_expected_shortfall(open_report, result):
    page = open_report(result.tables, result.record)
    page.select_option("#tail", "99%")
    page.select_option("#compared-measure", "ES 90%")
    for rows in subjects(page, result, "tails"):
        lines = page.locator("#profiles .chart").evaluate("chart => chart.data.map(trace => trace.y)")
        np.testing.assert_allclose(lines[14::3], select(rows, quantile=0.99)[["pfe", "es"]].T, rtol=2e-5)
    assert page.locator("#profiles .legendtext").all_text_contents()[4:] == ["PFE 99%", "ES 99%"]
    curves = [(select(result.tails, scenario=s, netting_set="A", quantile=0.9), "es", 1) for s in ("base", "up")]
    assert_curves(page, "scenarios", curves)


def test_a_large_book_keeps_its_largest_collateral_and_capital(open_report, result, monkeypatch):
    monkeypatch.setattr(book, "MAX_COLLATERAL_ROWS", len(result.book_collateral))
    monkeypatch.setattr(capital, "MAX_SETS", 1)
    page = open_report(result.tables, result.record)
    expect(page.locator("#collateral .note")).to_contain_text("largest 1 of 2 netting sets with collateral")
    expect(page.locator("#capital .note")).to_contain_text("largest 1 of 3 netting sets")
    base = select(result.capital, scenario="base")
    assert_shown(page.locator("#capital .subject .value").all_text_contents(), base[["ead", "capital"]].sum())
    search(page, "Gamma").click()
    expect(page.locator("#collateral .exposure")).to_contain_text("It is in the result tables")
    page.set_viewport_size({"width": 360, "height": 800})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_page_states_the_side_the_measure_and_the_capital_method(open_report):
    result = run(
        xva={"view": "counterparty", "measures": ["kva"]},
        real_world={"fx": {"USD": {"drift": 0.02}}},
        capital={"method": "effective_epe", "ratio": 0.105},
    )
    page = open_report(result.tables, result.record)
    expect(page.locator("#view")).to_contain_text("From the counterparty's side")
    expect(page.locator("#real-world")).to_contain_text("PFE is real-world")
    labels = ["NPV", "CVA", "KVA", "Total XVA", "Peak PFE 95%", "EPE", "EEPE"]
    assert page.locator(".card .label").all_text_contents() == labels
    expect(page.locator("#capital .note")).to_contain_text("10.5% of the risk weight")
    expect(page.locator("#capital .note")).to_contain_text("by effective EPE")
    assert_shown(column(page, "capital", 10, ".error"), result.capital.nlargest(3, "capital").capital_se, digits=2)


def test_a_plain_job_gains_only_a_bar(open_report):
    result = jobs.run_job([jobs.swap()])
    page = open_report(result.tables, result.record)
    expect(page.locator("#collateral, #capital, #tail, .basis, .crowded")).to_have_count(0)
    expect(page.locator(".card")).to_have_count(5)
    assert page.locator("#adjustments .ytick").all_text_contents() == ["CVA"]
    assert page.locator("#adjustments .chart").evaluate("chart => chart.data[0].x") == [result.book_xva.cva[0]]
