"""The report in Chromium. `open_report` also checks that no test meets a console error or a network request."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from grid.report import book, sections
from tests.report.synthetic import results

FIGURES = ["npv", "cva", "dva", "peak_pfe", "epe", "eepe"]
AWKWARD_NAMES = [
    "</script><img src=x onerror=alert(1)>",
    "<!--<script>",
    '<a href="x">link</a><b>bold</b>',
    "007",
    "__proto__",
    "constructor",
    "Société Générale &amp; \"fils\" 'x'",
    "%{y} {{ 7 * 7 }} $x^2$",
]


def signed(text):
    return text.replace("-", "\N{MINUS SIGN}")


def amounts(values):
    return [signed(f"{value:,.0f}") for value in values]


def select(table, **labels):
    return table[np.logical_and.reduce([table[key] == label for key, label in labels.items()])]


def column(page, section, position, part=""):
    return page.locator(f"#{section} tbody td:nth-child({position}) {part}").all_text_contents()


def traces(page, section):
    return np.array(page.locator(f"#{section} .chart").evaluate("chart => chart.data.map(trace => trace.y)"))


def assert_curves(page, section, curves):
    """Each curve is (profile rows, column, sign). The page keeps each number to 2e-5 of its size."""
    drawn = traces(page, section).reshape(len(curves), 3, -1)
    for (lower, upper, line), (rows, name, sign) in zip(drawn, curves, strict=True):
        np.testing.assert_allclose(line, sign * rows[name], rtol=2e-5)
        np.testing.assert_allclose([upper - line, line - lower], [2 * rows[f"{name}_se"]] * 2, rtol=2e-5)


def assert_profile(page, rows):
    assert_curves(page, "profiles", [(rows, "ee", 1), (rows, "pfe", 1), (rows, "expected_value", 1), (rows, "ene", -1)])


def search(page, text):
    page.locator("#profiles .picker").get_by_role("combobox").fill(text)
    return page.locator("#profiles .picker").get_by_role("option")


def hover_text(page, section):
    page.locator(f"#{section} .nsewdrag").hover()
    layer = page.locator(f"#{section} .hoverlayer")
    expect(layer).not_to_be_empty()
    return layer.text_content()


def test_headlines_and_tables_match_the_results_in_each_scenario(open_report):
    tables, record = results()
    page = open_report(tables, record)
    for scenario in ("base", "usd_down"):
        page.select_option("#scenario", scenario)
        whole = select(tables["book_xva"], scenario=scenario).iloc[0]
        assert page.locator(".card .value").all_text_contents() == amounts(whole[FIGURES])
        errors = [f"± {whole[f'{name}_se']:,.0f}" for name in FIGURES[1:]]
        assert page.locator(".card .error").all_text_contents()[1:] == errors

        for section, table, labels, figures in [
            ("counterparties", "counterparty_xva", ["counterparty"], FIGURES),
            ("netting_sets", "xva", ["netting_set", "counterparty"], FIGURES),
            ("trades", "valuations", ["trade_id", "type", "netting_set", "counterparty"], ["npv", "cva"]),
        ]:
            largest = select(tables[table], scenario=scenario).nlargest(10, "cva")
            for position, name in enumerate(labels, 1):
                assert column(page, section, position) == list(largest[name])
            for position, name in enumerate(figures, len(labels) + 1):
                assert column(page, section, position, ".value") == amounts(largest[name])


def test_profiles_follow_the_clicked_row_the_scenario_and_discounting(open_report):
    tables, record = results()
    page = open_report(tables, record)
    assert_profile(page, select(tables["book_profiles"], scenario="base"))
    assert "PFE 97.5%" in hover_text(page, "profiles")

    page.locator("#counterparties").get_by_text("Bank 2").click()
    expect(page.locator("#profiles .chart")).to_be_in_viewport()
    assert_profile(page, select(tables["counterparty_profiles"], scenario="base", counterparty="Bank 2"))

    page.select_option("#scenario", "rates_up")
    netting_set = column(page, "trades", 3)[0]
    page.locator("#trades tbody tr").first.press("Enter")
    rows = select(tables["profiles"], scenario="rates_up", netting_set=netting_set)
    assert_profile(page, rows)

    page.check("#discounted")
    curves = [(rows, "discounted_ee", 1), (rows, "discounted_value", 1), (rows, "discounted_ene", -1)]
    assert_curves(page, "profiles", curves)


def test_scenarios_are_compared_with_base(open_report):
    tables, record = results()
    page = open_report(tables, record)
    search(page, "ns3").click()
    base, *stressed = select(tables["xva"], netting_set="NS3")["cva"]
    changes = [signed(f"{cva - base:+,.0f} ({cva / base - 1:+.1%})") for cva in stressed]
    assert column(page, "scenarios", 3, ".change") == changes

    page.select_option("#compared-measure", "PFE 97.5%")
    by_scenario = select(tables["profiles"], netting_set="NS3").groupby("scenario", sort=False)
    assert_curves(page, "scenarios", [(rows, "pfe", 1) for _, rows in by_scenario])


def test_calibration_breaks_and_warnings_are_shown(open_report):
    tables, record = results(warnings=["The dates end early.", "The correlations were repaired."])
    page = open_report(tables, record)
    assert page.locator("#warnings li").all_text_contents() == record["warnings"]
    expect(page.locator("#warnings")).to_be_in_viewport()
    expect(page.locator("#break-alert")).to_contain_text("3 breaks")
    assert column(page, "breaks", 1) == ["T41", "T21", "T1"]
    assert column(page, "breaks", 5) == amounts([-540, -520, -500])

    for index, (model, scale, unit) in enumerate([("rates.EUR", 1e4, " bp"), ("fx.USD", 100, "%")]):
        page.select_option("#calibrated-model", index=index)
        quotes = select(tables["calibration"], scenario="base", model=model)
        np.testing.assert_allclose(traces(page, "calibration"), scale * quotes[["market", "fitted"]].T)
        assert column(page, "calibration", 5) == [f"{scale * fitted:.2f}{unit}" for fitted in quotes["fitted"]]


def test_a_smile_is_drawn_as_a_curve_for_each_delta_or_each_expiry(open_report):
    tables, record = results(scenarios=["base"])
    desk = {"ATM": 0.08, "25RR": -0.01, "25BF": 0.003}
    rows = [("cross.GBPUSD", "GBPUSD", f"{n}Y", strike, n * desk[strike]) for n in (1, 2) for strike in desk]
    rows += [("fx.JPY", "USDJPY", f"{n}Y", str(strike), n * strike / 1000) for n in (1, 2) for strike in (110, 90, 100)]
    quotes = pd.DataFrame(rows, columns=["model", "name", "expiry", "strike", "market"])
    tables["calibration"] = quotes.assign(scenario="base", kind="fx_vol", tenor="", fitted=1.1 * quotes.market)
    page = open_report(tables, record)
    chart = page.locator("#calibration .chart")
    np.testing.assert_allclose(traces(page, "calibration")[::2], [[8, 16], [-1, -2], [0.3, 0.6]])
    assert chart.locator(".legendtext").all_text_contents() == [*desk]
    assert chart.evaluate("chart => chart.data.map(trace => trace.yaxis)") == ["y"] * 2 + ["y2"] * 4
    expect(page.locator("#calibration .subject")).to_contain_text("Largest difference: 1.60%, at 2Y ATM.")

    page.select_option("#calibrated-model", index=1)
    np.testing.assert_allclose(traces(page, "calibration")[1::2], [[9.9, 11, 12.1], [19.8, 22, 24.2]])
    assert chart.evaluate("chart => chart.data[0].x") == [90, 100, 110]
    assert chart.locator(".legendtext").all_text_contents() == ["1Y", "2Y"]


def test_what_does_not_apply_is_left_out(open_report):
    tables, record = results(sets=1, counterparties=1, trades=1, dates=2, scenarios=["base"])
    del tables["breaks"]
    tables["calibration"] = tables["calibration"].iloc[:0]
    for name in ("xva", "counterparty_xva", "book_xva"):
        tables[name][["dva", "dva_se"]] = np.nan
    tables["book_xva"][["npv", "cva", "cva_se"]] = [-1e-12, 0.012345, 0.000456]
    page = open_report(tables, record)

    expect(page.locator("#scenario, #scenarios, #calibration, #breaks, .alert")).to_have_count(0)
    text = page.inner_text("body")
    assert "DVA" not in text
    assert "No model was fitted" in text
    assert "1 trade · 1 netting set · 1 counterparty" in text
    assert page.locator(".card .value").all_text_contents()[:2] == ["0", "0.0123"]
    assert page.locator(".card .error").all_text_contents()[1] == "± 0.00046"


def test_a_thousand_netting_sets_can_be_searched_sorted_and_paged(open_report):
    tables, record = results(sets=1000, counterparties=300, trades=3000, dates=81)
    page = open_report(tables, record)
    assert page.locator("body *").count() < 3000
    assert "This page holds" not in page.inner_text("#profiles")

    options = search(page, "ns1")
    expect(options).to_have_count(50)
    expect(options.first.locator(".name")).to_have_text("NS1")
    second = options.nth(1).locator(".name").text_content()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    assert_profile(page, select(tables["profiles"], scenario="base", netting_set=second))

    base = select(tables["xva"], scenario="base")
    smallest = base.nsmallest(1, "cva")["netting_set"].item()
    search(page, smallest).first.click()
    assert_profile(page, select(tables["profiles"], scenario="base", netting_set=smallest))

    expect(search(page, "no such name")).to_have_count(0)
    page.keyboard.press("Escape")
    expect(page.locator("#profiles .picker input")).to_have_value(f"Netting set: {smallest}")

    section = page.locator("#netting_sets")
    section.get_by_role("button", name="NPV").click()
    section.get_by_role("button", name="Next").click()
    assert column(page, "netting_sets", 1) == list(base.nlargest(20, "npv")["netting_set"][10:])
    expect(section.locator(".position")).to_have_text("11\N{EN DASH}20 of 1,000")
    section.get_by_role("searchbox").fill("bank 299")
    assert sorted(column(page, "netting_sets", 1)) == ["NS299", "NS599", "NS899"]


def test_a_book_too_large_for_the_page_keeps_its_largest_and_says_so(open_report, monkeypatch):
    monkeypatch.setattr(book, "MAX_NAMES", 8)
    monkeypatch.setattr(book, "MAX_PROFILE_ROWS", 2 * 21)
    monkeypatch.setattr(sections, "MAX_TRADES", 6)
    monkeypatch.setattr(sections, "MAX_BREAKS", 2)
    tables, record = results(scenarios=["base"])
    page = open_report(tables, record)
    expect(page.locator("#profiles")).to_contain_text("largest 2 of 12 netting sets")
    expect(page.locator("#netting_sets")).to_contain_text("largest 8 of 12 netting sets")
    expect(page.locator("#trades")).to_contain_text("largest 6 of 60 trades")
    expect(page.locator("#breaks")).to_contain_text("largest 2 are listed")
    assert tables["valuations"].set_index("trade_id")["cva"].abs().idxmax() in column(page, "trades", 1)

    page.locator("#netting_sets tbody tr").last.click()
    expect(page.locator("#profiles .chart")).to_contain_text("It is in the result tables")
    page.locator("#netting_sets tbody tr").first.click()
    largest = tables["xva"].set_index("netting_set")["cva"].idxmax()
    assert_profile(page, select(tables["profiles"], netting_set=largest))


def test_names_stay_text_everywhere(open_report):
    names = AWKWARD_NAMES
    markup = names[2]
    tables, record = results(sets=names, counterparties=names, trades=names, scenarios=["base", *names], warnings=names)
    tables["calibration"][["model", "name", "expiry", "strike"]] = markup
    record["models"] = {name: name for name in names}
    page = open_report(tables, record)

    assert page.locator("#warnings li").all_text_contents() == names
    assert page.locator("#run dd").all_text_contents()[: len(names)] == names
    assert page.locator("#scenario option").all_text_contents() == ["base", *names]
    for section in ("counterparties", "netting_sets", "trades"):
        assert sorted(column(page, section, 1)) == sorted(names)
    assert column(page, "breaks", 1) == names[:1]
    assert page.locator("#scenarios .legendtext").all_text_contents() == ["base", *names]
    hovered = hover_text(page, "scenarios")
    assert [name for name in names if name not in hovered] == []
    assert markup in hover_text(page, "calibration")
    assert markup in page.locator("#calibration .xtick").first.text_content()

    for name in (names[0], "007", "__proto__"):
        page.select_option("#scenario", label=name)
        search(page, name).filter(has_text="Netting set").click()
        expect(page.locator("#profiles h2")).to_have_text(f"Exposure profile in scenario {name}")
        assert_profile(page, select(tables["profiles"], scenario=name, netting_set=name))
    expect(search(page, "societe generale")).to_have_count(2)
    expect(page.locator("img, b, .chart a, main script")).to_have_count(0)


def test_a_narrow_window_does_not_scroll_sideways(open_report):
    width = 360
    long_name = "A_very_long_name_" * 8
    page = open_report(*results(counterparties=[long_name], scenarios=["base", long_name], warnings=[long_name]))
    page.set_viewport_size({"width": width, "height": 800})
    page.select_option("#scenario", long_name)
    page.locator("#netting_sets tbody td").first.click()
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.wait_for_function("width => document.querySelector('#profiles .main-svg').clientWidth < width", arg=width)


def test_a_chart_can_be_saved_but_not_uploaded(open_report):
    page = open_report(*results(scenarios=["base"]))
    page.locator("#profiles .chart").hover()
    buttons = page.locator("#profiles .modebar-btn")
    assert buttons.evaluate_all("buttons => buttons.map(button => button.dataset.title)") == [
        "Download plot as a PNG",
        "Reset axes",
    ]
    with page.expect_download() as download:
        buttons.first.click()
    assert download.value.path().read_bytes().startswith(b"\x89PNG")
