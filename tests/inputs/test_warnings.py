import pytest

import grid
from tests.inputs.editing import SAMPLE, edited

J, T, M, F = "job.toml", "trades.csv", "market.csv", "fixings.csv"
DATES, PROXIED = '"4x3M,5x1Y"', "Without credit quotes, and so on a proxy's curve: Oak, Ash & Co (BANK)."


def test_the_sample_warns_of_its_proxy_alone():
    assert grid.load_job(SAMPLE).warnings == [PROXIED]


@pytest.mark.parametrize(
    ("edit", "words"),
    [
        ((J, "320", "321"), "paths is raised from 321 to 336"),
        ((J, "0.95", "0.99"), "too few for a reliable error of the 0.99 quantile"),
        ((J, DATES, '"4x1Y"'), "end on 2030-12-18, before the last flow of netting set 1: CVA is cut short"),
        ((J, DATES, '"3Y"'), "Netting set 2 ends by the first date"),
        ((J, DATES, '"13M"'), "No date falls in the first year"),
        ((T, "2027-12-18", "2026-12-18"), "a value of 0, for trade FEE"),
        ((J, "", "[model.rates.JPY]\n"), "[model.rates.JPY] is not used"),
        ((F, "", "SOFR,2026-12-21,0.03\n"), "1 fixings dated after as_of are not used"),
        ((M, "zero,EUR,,1Y", "zero,EUT,,1Y"), "the quotes of EUT are not used"),
        ((M, "Müller AG,,1Y", "Miller AG,,1Y"), "the credit quotes of Miller AG are incomplete and not used"),
    ],
)
def test_what_is_changed_or_left_out_is_said(tmp_path, edit, words):
    warnings = grid.load_job(edited(tmp_path, edit)).warnings
    assert sum(words in warning for warning in warnings) == 1, warnings
