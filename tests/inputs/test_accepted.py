"""What is accepted also runs."""

import pytest

import grid
from tests.inputs.editing import (
    OPTION_SAMPLE,
    SAMPLE,
    assert_finite,
    edited,
    figures_asked_for,
    sample,
    write,
)
from tests.inputs.mutations import walk

J, T, M, N = "job.toml", "trades.csv", "market.csv", "netting_sets.csv"
DATES, CENTURY = '"4x3M,5x1Y"', (T, "2028-12-18", "2126-12-18")

EDGES = {
    "empty netting sets": [(N, "", "0,Absent,\n9,Müller AG,\n")],
    "odd paths": [(J, "320", "33")],
    "extreme quantile and seed": [(J, "0.95", "0.9999999"), (J, "seed = 1", f"seed = {2**63 - 1}")],
    "one late date": [(J, DATES, "[2150-12-31]")],
    "more dates than Sobol dimensions": [(J, DATES, '"600x1D"'), (J, "320", "32")],
    "no volatility": [(J, "volatility = 0.01", "volatility = 0"), (J, "0.08", "0")],
    "a century of wild volatility": [CENTURY, (J, DATES, '"10Y"'), (M, "ATM,0.09", "ATM,2.9")],
    "strongest reversion": [CENTURY, (J, "= 0.03", "= 5")],
    "perfect correlation": [(M, f",{value}\n", ",1\n") for value in (0.8, 0.7, 0.6)],
    "certain default": [(M, "5Y,,0.01\n", "5Y,,100\n"), (M, "BANK,,,,0.4", "BANK,,,,0")],
    "a period that accrues nothing": [
        (J, '"3M"', '"1D"'),
        (T, "fra,pay,1000000,2027-06-18,2027-09-18", "swap,pay,1000000,2027-03-30,2027-03-31"),
    ],
}


@pytest.mark.parametrize("edits", EDGES.values(), ids=EDGES)
def test_extremes_run(tmp_path, edits):
    assert_finite(grid.run(edited(tmp_path, *edits)))


@pytest.mark.parametrize("row", range(1, 9))
def test_a_trade_is_worth_the_same_alone(tmp_path, sample_result, row):
    lines = sample()[T].splitlines(keepends=True)
    result = grid.run(write(tmp_path, sample() | {T: lines[0] + lines[row]}))
    assert_finite(result)
    alone = result.valuations.iloc[0]
    assert alone.npv == pytest.approx(sample_result.valuations.set_index("trade_id").npv[alone.trade_id].iloc[0])


@pytest.mark.parametrize("dates", [DATES, '"3M"'])
def test_a_book_that_has_matured_is_worth_nothing(tmp_path, dates):
    trades = (
        "trade_id,netting_set,type,position,notional,end,currency,reference_npv\nA,1,cash_flow,pay,9,2026-12-18,JPY,0\n"
    )
    result = grid.run(write(edited(tmp_path, (J, DATES, dates)), {T: trades}))
    assert not figures_asked_for(result, result.xva).any()
    assert result.breaks.status.tolist() == ["ok"]


def test_a_book_without_a_random_driver_has_no_error(tmp_path):
    lines = sample()[T].splitlines(keepends=True)
    job = edited(tmp_path, (J, '"hull_white"\nmean_reversion = 0.03', '"deterministic"'))
    result = grid.run(write(job, {T: lines[0] + lines[1] + lines[8]}))
    assert result.book_xva.cva.min() > 0.0
    assert not result.profiles.filter(regex="_se$").to_numpy().any()


@pytest.mark.parametrize(("seed", "original"), [(seed, SAMPLE if seed < 12 else OPTION_SAMPLE) for seed in range(17)])
def test_a_damaged_job_is_refused_or_runs(tmp_path, seed, original):
    accepted, refused = walk(seed, tmp_path, steps=20, original=original)
    assert accepted and refused, "the mutations no longer reach both outcomes"
