"""The decomposition's section in Chromium."""

import numpy as np
from playwright.sync_api import expect

from tests import jobs
from tests.decomposition.books import in_sets, run, three_currencies

MARKUP = "<b>spread</b>"


def test_the_terms_add_up_to_ee_and_a_simulated_set_says_why(open_report):
    spread = [jobs.cross_currency_swap(), jobs.fx_forward(pair="EURGBP", strike=0.87), jobs.swap(rate=0.01)]
    result = run(
        in_sets({MARKUP: spread, "touch": [jobs.fx_touch(notional=1e3)]}), "decomposition", **three_currencies()
    )
    page = open_report(result.tables, result.record)
    section, own = page.locator("#decomposition"), result.profiles[result.profiles.netting_set == MARKUP]
    expect(section.locator(".subject")).to_have_text(f"Netting set {MARKUP}")
    *bars, line = section.locator(".chart").evaluate("chart => chart.data.map(trace => trace.y)")
    np.testing.assert_allclose([np.sum(bars, axis=0), line], [own.ee] * 2, rtol=1e-4)
    error = result.xva.set_index("netting_set").cva_truncation[MARKUP]
    shown = page.locator("#netting_sets tbody tr").first.locator(".error").first.text_content()
    np.testing.assert_allclose(float(shown.removeprefix("± ")), error, rtol=0.05)

    section.get_by_role("cell", name="touch", exact=True).click()
    expect(section.locator(".subject")).to_have_text("touch is simulated: trade T003 depends on the path.")
