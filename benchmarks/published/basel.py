"""SA-CCR's sample netting sets."""

import math
from dataclasses import replace

import numpy as np

from engine.capital.positions import OTHER_COMMODITY, SECTORS, SupervisoryPositions, new_positions
from published.figures import Source, Table, near
from tests.capital.test_formulas import BASEL, SETS, YEAR, as_trades, one_unit, today
from tests.capital.test_trades import basel_ead
from tests.jobs import day


def reproduce() -> Source:
    citation = """
        The worked examples of SA-CCR, in chapter CRE99 of the Basel Framework. Their figures were checked against
        another implementation's quotation of them, and not against the Committee's own text.
    """
    left_out = "Examples 2 and 4 hold credit derivatives, which the engine lacks."
    return Source("Basel Committee", citation, [examples()], left_out)


def examples() -> Table:
    method = """
        In thousands, to the digits printed, with years of 365 days. The trades' values are the examples', not ours. The
        row *from trades* starts at a table of trades, and the others at supervisory positions.
    """
    first = one_unit(BASEL)
    rows, result = first.positions_today(), today(first, 60.0)
    notionals = zip(("78,694", "36,254", "37,428"), rows["adjusted_notional"], strict=True)
    figures = [near(f"adjusted notional of trade {i}", "example 1", *pair) for i, pair in enumerate(notionals, 1)]
    figures += [
        near("the swaption's delta", "example 1", "-0.2694", rows["delta"][2]),
        near("add-on", "example 1", "347", result["add_on"]),
        near("EAD", "example 1", "569", result["ead"]),
        near("EAD, from trades", "example 1", "569", basel_ead(lambda years: day(YEAR * years))),
    ]
    third, fifth = today(one_unit(_with_commodities()), 20.0), _margined()
    figures += [
        near("add-on of the commodities", "example 3", "3,841", third["add_on"]),
        near("EAD of the commodities", "example 3", "5,406", third["ead"]),
        near("add-on of both, margined", "example 5", "1,401", fifth["add_on"]),
        near("multiplier", "example 5", "0.958", fifth["multiplier"]),
        near("EAD of both, margined", "example 5", "1,879", fifth["ead"]),
    ]
    return Table("Exposure at default", method, figures)


def _with_commodities(*others: np.ndarray) -> SupervisoryPositions:
    """Alone they are unmargined, and the first notional makes up for nine months not being whole days."""
    rows = [
        new_positions(trade=[0], **dict.fromkeys(("end", "maturity", "last"), round(YEAR * years)))
        for years in (0.75, 2, 5)
    ]
    table = np.concatenate(rows)
    table["notional"], table["sign"] = (10_000, 20_000, 10_000), (1, -1, 1)
    table["hedging_set"], table["sector"] = len(SETS) + np.array([0, 0, 1]), (0, 0, SECTORS.index("metals"))
    for column in ("asset_class", "factor", "correlation"):
        table[column] = getattr(OTHER_COMMODITY, column)
    if not others:
        table["notional"][0] *= math.sqrt(0.75 * YEAR / table["maturity"][0])
    return replace(as_trades([*others, *table[:, None]]), hedging_sets=[*SETS, "oil", "silver"])


def _margined() -> dict[str, float]:
    """Worth 80, against collateral of 200, of which 150 is independent; a minimum transfer of 5, and weekly calls."""
    return today(one_unit(_with_commodities(*BASEL.table[:, None]), 14.0, 5.0), 80.0 - 200.0, 150.0)
