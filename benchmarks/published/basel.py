"""SA-CCR's sample netting sets."""

from published.figures import Source, Table, near
from tests.capital.test_formulas import BASEL, YEAR, one_unit, today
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
        rows *from trades* start at a table of trades, and the others at supervisory positions.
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
    return Table("Exposure at default", method, figures)
