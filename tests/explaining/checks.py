"""What every explanation must satisfy, and ways to read one."""

import pytest

import grid
from tests.jobs import credit, flat_market

SETS = [{"netting_set": "A", "counterparty": "CP_A"}, {"netting_set": "B", "counterparty": "CP_B"}]


def market(eur=0.02, usd=0.04, spot=1.10, hazard=0.02):
    return flat_market({"EUR": eur, "USD": usd}, {"EURUSD": spot}) + credit("CP_A", hazard) + credit("CP_B")


def stored(folder, measure, netting_set=None):
    result = grid.open_result(folder)
    rows = result.book_xva if netting_set is None else result.xva[result.xva.netting_set == netting_set]
    return rows[rows.scenario == "base"][measure].sum()


def explained(old, new, remainder=1e-6, **options):
    """With each waterfall checked to lead from the one stored figure to the other, and to leave nothing over."""
    explanation = grid.explain(old, new, workers=1, **options)
    book, sets = explanation.book_waterfall, explanation.waterfall
    for (name, measure), rows in [
        *sets.groupby(["netting_set", "measure"]),
        *(((None, m), r) for m, r in book.groupby("measure")),
    ]:
        first, last = stored(old, measure, name), stored(new, measure, name)
        assert (rows.total.iloc[0], rows.total.iloc[-1]) == (first, last)
        assert first + rows.change.iloc[1:-1].sum(skipna=False) == pytest.approx(last, abs=1e-8)
        assert abs(rows.change.iloc[-2]) <= remainder
    summed = sets.groupby(["measure", "order"], sort=False).change.sum()
    assert summed.to_numpy() == pytest.approx(book.change.fillna(0.0).to_numpy(), abs=1e-7)
    return explanation


def column(explanation, measure, netting_set=None, name="change"):
    """By step, and by "step name" for one that has a name."""
    rows = (
        explanation.book_waterfall
        if netting_set is None
        else explanation.waterfall.query("netting_set == @netting_set")
    )
    rows = rows[rows.measure == measure].iloc[1:-2]
    return dict(zip((rows.step + " " + rows["name"]).str.strip(), rows[name], strict=True))
