"""Reference: the largest PFE of the counterparty's own profile, over each band's dates."""

import pandas as pd
import pytest

import grid
from tests import jobs


def with_limits(rows, dates="6M"):
    settings, tables = jobs.job_inputs([jobs.swap()], simulation={"dates": dates})
    limits = pd.DataFrame(rows, columns=["counterparty", "tenor", "limit"], dtype=object)
    return grid.run(grid.load_job(settings, **tables, limits=limits))


def test_each_band_runs_from_the_tenor_before_it():
    rows = [("CP_A", "", 1e9), ("CP_A", "13M", 1e9), ("CP_A", "1Y", 10), ("CP_A", "10Y", 1e9), ("Other", "", 1)]
    result = with_limits(rows)
    pfe = result.counterparty_profiles.pfe
    assert result.limits.tenor.tolist() == ["1Y", "13M", "10Y", "", ""]
    assert result.limits.status.tolist() == ["breach", "ok", "ok", "ok", "no trades"]
    assert result.limits.pfe[:4].tolist() == [pfe[:3].max(), pfe[2:4].max(), pfe[3:].max(), 0.0]
    assert result.limits.utilisation[0] == pfe[:3].max() / 10
    assert {"PFE is above the limit of CP_A 1Y."} <= {*result.warnings}


def test_what_no_limit_or_date_covers_is_said():
    result = with_limits([("CP_A", tenor, 1e9) for tenor in ("6M", "2Y", "3Y")], dates="2x6M")
    assert result.limits.status.tolist() == ["ok", "not simulated", "not simulated"]
    assert "No limit reaches the last flow of CP_A." in result.warnings


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ([("CP_A", "1Y", 1), ("CP_A", "12M", 2)], "row 3.*in row 2"),
        ([("CP_A", "1Y", -1)], "row 2.*negative"),
        ([("CP_A", "soon", 1)], "row 2.*tenor"),
    ],
)
def test_bad_limits_are_refused(rows, words):
    with pytest.raises(grid.InputError, match=words):
        with_limits(rows)
