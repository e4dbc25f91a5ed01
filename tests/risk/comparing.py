"""Markets with several pillars, and comparisons of two sets of sensitivities."""

import numpy as np
import pandas as pd

from tests import jobs

KEY = ["netting_set", "measure", "kind", "name", "expiry", "tenor", "strike"]
SPOT = [jobs.quote("fx_spot", "EURUSD", 1.1)]


def curve(kind, name, level, tenors=("1Y", "3Y", "6Y")):
    return [jobs.quote(kind, name, level + 0.002 * i, tenor) for i, tenor in enumerate(tenors)]


def zero_market():
    return [*curve("zero", "EUR", 0.018), *curve("zero", "EURIBOR6M", 0.02), *curve("zero", "USD", 0.04), *SPOT]


def par_market():
    """The dollar's discount curve comes from forward points and basis swaps."""
    return [
        jobs.quote("deposit", "ESTR", 0.017, "3M"),
        *curve("swap", "ESTR", 0.018),
        *curve("swap", "EURIBOR6M", 0.02),
        *curve("swap", "SOFR", 0.04),
        jobs.quote("fx_forward_points", "EURUSD", 0.012, "6M"),
        *curve("cross_currency_basis", "ESTR:SOFR", -0.002, ("2Y", "6Y")),
        *SPOT,
    ]


def chosen(table, **where):
    return table[np.logical_and.reduce([table[column] == value for column, value in where.items()])]


def one(table, **where):
    (row,) = chosen(table, **where).itertuples()
    return row


def assert_agree(fast, bumped, errors=4.0, bias=1e-3, key=KEY):
    """Within combined standard errors, plus `bias` of the set's largest delta of that measure and kind.

    A row that only one of them has must be 0.
    """
    both = fast.merge(bumped, on=key, how="outer", suffixes=("", "_bumped"), indicator=True)
    for side, absent in (("", "right_only"), ("_bumped", "left_only")):
        both.loc[both["_merge"] == absent, [f"delta{side}", f"delta_se{side}"]] = 0.0
    largest = both.delta_bumped.abs().groupby([both[column] for column in key[:3]]).transform("max")
    allowed = errors * np.hypot(both.delta_se, both.delta_se_bumped).fillna(0.0) + bias * largest + 1e-2
    wrong = both[~((both.delta - both.delta_bumped).abs() <= allowed)]
    with pd.option_context("display.width", 250, "display.max_columns", 20):
        assert wrong.empty, f"\n{wrong[[*key, 'delta', 'delta_bumped', 'delta_se', 'delta_se_bumped', 'method']]}"
    assert largest.max() > 0.0


def shifts(*moves):
    """Scenarios on both sides of each (name, shift)."""
    return {
        f"{name}{sign:+}": {"shifts": [each | {"add": sign * each["add"]} for each in own]}
        for name, *own in moves
        for sign in (1, -1)
    }


def by_scenarios(result, name, measure, size, netting_set="A"):
    """The first and the second central difference between whole runs."""
    own = chosen(result.xva, netting_set=netting_set).set_index("scenario")[measure]
    up, centre, down = own[f"{name}+1"], own["base"], own[f"{name}-1"]
    return (up - down) / (2 * size), (up - 2 * centre + down) / size**2
