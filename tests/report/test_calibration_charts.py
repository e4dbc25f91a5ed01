"""Smiles and SLV-LMM surfaces in Chromium."""

import numpy as np
import pandas as pd
from playwright.sync_api import expect

from tests.report.synthetic import results

MARKUP = '<a href="x">link</a><b>bold</b>'
OFFSETS = {"ATM+100bp": 100, "ATM": 0, "ATM-50bp": -50, "ATM-200bp": -200, "ATM+12.5bp": 12.5}


def with_quotes(rows, **options):
    """Rows are (model, kind, name, expiry, tenor, strike, market); the model is 2% above the market."""
    tables, record = results(scenarios=["base"], **options)
    quotes = pd.DataFrame(rows, columns=["model", "kind", "name", "expiry", "tenor", "strike", "market"])
    return tables | {"calibration": quotes.assign(scenario="base", fitted=1.02 * quotes.market)}, record


def drawn(plot, key):
    return plot.evaluate("(plot, key) => plot.data.map(trace => trace[key])", key)


def test_every_smile_of_a_cube_has_a_chart_in_order_of_strike(open_report):
    rows = [
        ("rates.EUR", "swaption_black_vol", "EURIBOR6M", f"{n}Y", "5Y", strike, 0.2 + n / 100 - offset / 1e4)
        for n in range(1, 19)
        for strike, offset in OFFSETS.items()
    ]
    page = open_report(*with_quotes(rows))
    names, plots = page.locator(".smiles .name"), page.locator(".smiles .plot")
    first_page = names.all_text_contents()
    page.locator(".smiles").get_by_role("button", name="Next").click()
    expected = [f"EURIBOR6M {n}Y \N{MULTIPLICATION SIGN} 5Y" for n in range(1, 19)]
    assert first_page + names.all_text_contents() == expected

    offsets = np.sort([*OFFSETS.values()])
    market = 38.0 - offsets / 100
    np.testing.assert_allclose(drawn(plots.last, "x"), [offsets] * 2)
    np.testing.assert_allclose(drawn(plots.last, "y"), [market, 1.02 * market])
    expect(page.locator(".smiles .error").last).to_have_text(f"RMSE {0.02 * np.sqrt(np.mean(market**2)):.2f}%")


def test_cap_and_fx_smiles_are_drawn_as_volatilities_and_names_stay_text(open_report):
    caps = {"0.03": 0.009, "ATM": 0.007, "-0.005": 0.008}
    desk = {"ATM": 0.08, "25RR": -0.01, "25BF": 0.003, "10C": 0.09}
    rows = [("rates.EUR", "cap_normal_vol", MARKUP, "", "5Y", *each) for each in caps.items()]
    rows += [("fx.USD", "fx_vol", "EURUSD", "1Y", "", *each) for each in desk.items()]
    rows += [("fx.GBP", "fx_vol", "EURGBP", "1Y", "", "ATM", 0.06)]
    tables, record = with_quotes(rows)
    record["calibration"] = {"use": "reuse", "file": MARKUP, "as_of": "2026-12-17", "reused": ["fx.USD"]}
    page = open_report(tables, record)
    plot = page.locator(".smiles .plot")
    expect(page.locator(".smiles .name")).to_have_text(f"{MARKUP} 5Y")
    expect(page.locator("#calibration .stored")).to_contain_text(f"reused from {MARKUP} of 2026-12-17: fx.USD.")
    expect(page.locator("b, main a")).to_have_count(1)  # the link to the breaks
    fixed, at_the_money = drawn(plot, "y")[::2]
    np.testing.assert_allclose(fixed + at_the_money, [80, 90, 70])

    page.select_option("#calibrated-model", index=1)
    assert plot.locator(".xtick").all_text_contents() == ["25P", "ATM", "25C", "10C"]
    np.testing.assert_allclose(drawn(plot, "y"), np.outer([1, 1.02], [8.8, 8, 7.8, 9]))

    page.select_option("#calibrated-model", index=2)
    expect(page.locator(".smiles")).to_be_hidden()


def test_surfaces_follow_the_model_and_the_scenario(open_report):
    tables, record = results(scenarios=["base", MARKUP])
    years, surfaces, correlations = np.arange(4) / 2, [], []
    for i, scenario in enumerate(["base", MARKUP]):
        for j, model in enumerate(["rates.EUR", "rates.USD"]):
            for a in years:
                level = 0.1 + 0.1 * i + 0.01 * j
                surfaces += [(scenario, model, a, b, level + b / 10, 0.5 - a / 10) for b in years if a + b < 2]
                correlations += [(scenario, model, a, b, np.exp(-level * abs(a - b))) for b in years]
    keys = ["scenario", "model"]
    tables["lmm_surfaces"] = pd.DataFrame(surfaces, columns=[*keys, "time", "time_to_fixing", "volatility", "skew"])
    columns = [*keys, "time_to_fixing", "time_to_fixing2", "correlation"]
    tables["lmm_correlations"] = pd.DataFrame(correlations, columns=columns)
    page = open_report(tables, record)
    page.select_option("#scenario", index=1)
    page.select_option("#surface-model", "rates.USD")

    alive = np.where(years[:, None] + years < 2, 1.0, np.nan)
    for name, expected in {
        "volatility": alive * (21 + 10 * years),
        "skew": alive * (0.5 - years[:, None] / 10),
        "correlation": np.exp(-0.21 * np.abs(years - years[:, None])),
    }.items():
        plot = page.locator(f"#surfaces .{name}")
        np.testing.assert_allclose(np.array(drawn(plot, "z")[0], float), expected, atol=1e-5)
        expect(plot.locator(".hm image")).to_have_count(1)
    expect(page.locator("#surfaces h2")).to_have_text(f"SLV-LMM surfaces in scenario {MARKUP}")
