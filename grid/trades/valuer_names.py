"""The name under which results list how each trade was valued."""

import numpy as np

from engine.trades.cash_flows import HELD, WRITTEN
from engine.valuers.solves import CLOSED_FORM
from grid.trades.book import Book
from grid.trades.methods import Methods


def valuer_names(book: Book, methods: Methods) -> list[str]:
    """By trade. One of several parts counts under the method of its last."""
    names = ["cash_flow_ladder"] * len(book.ids)
    for trade in np.unique(book.flows.in_roles(HELD, WRITTEN).table["trade"]):
        names[trade] = CLOSED_FORM
    for trade, _, method, _ in methods.positions:
        names[trade] = method
    for trade, deal in book.deals.items():
        names[trade] = "fourier" if deal.side else "forward_curve"
    return names
