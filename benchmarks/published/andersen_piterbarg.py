"""Bermudan swaptions in the lognormal market model."""

import math

import numpy as np
import numpy_lmm
from lmm_bermudans import MODELS, STRIKES, run

from published.figures import ERRORS, Figure, Source, Table, inside

# 95% intervals in basis points, by factors, months to the end and months to the first call.
PUBLISHED = {
    (1, 15, 3): ((184.5, 184.8), (48.7, 49.2), (8.5, 8.9)),
    (1, 36, 12): ((354.3, 355.9), (156.0, 158.0), (60.2, 61.7)),
    (1, 72, 12): ((805.9, 809.8), (413.7, 418.0), (211.4, 215.2)),
    (1, 132, 12): ((1378.5, 1386.3), (810.1, 817.1), (495.3, 502.1)),
    (1, 72, 36): ((492.3, 495.7), (292.4, 296.7), (168.9, 172.8)),
    (2, 15, 3): ((183.9, 184.1), (43.1, 43.6), (5.5, 5.7)),
    (2, 36, 12): ((339.2, 340.6), (125.1, 127.2), (36.4, 37.6)),
    (2, 72, 12): ((749.0, 755.2), (315.6, 323.5), (126.5, 131.6)),
    (2, 132, 12): ((1245.1, 1269.0), (618.4, 645.0), (324.7, 345.0)),
    (2, 72, 36): ((443.6, 446.6), (225.5, 229.5), (105.9, 109.0)),
}
PLACES = {1: "table 19.5", 2: "table 19.6"}


def reproduce() -> Source:
    method = """
        In basis points of notional, with quarterly calls on three-month rates that are flat at 10%. One factor has a
        volatility of 20%, and two have 15% and 15% - √(0.009 (T - t)). Theirs are 95% intervals, from a lower and an
        upper bound on 50,000 paths with Euler steps. Ours are by SGBM at the default accuracy, and may lie four of our
        errors outside.
    """
    left_out = """
        Figure 16.1, of the CMS adjustment, is a picture; `tests/notes/test_market_values.py` holds our replication to a
        recomputation of its case. Tables 19.1 to 19.4 and those of chapter 26 depend on parameters that are not stated.
    """
    figures = [figure for deal in PUBLISHED for figure in prices(*deal)]
    citation = "*Interest Rate Modeling*, volume III."
    return Source(
        "Andersen and Piterbarg (2010)", citation, [Table("Bermudan payer swaptions", method, figures)], left_out
    )


def prices(factors: int, end: int, first: int) -> list[Figure]:
    rows = run([(end, first, strike) for strike in STRIKES], MODELS[factors], {}).valuations.itertuples()
    figures = []
    for strike, (low, high), row in zip(STRIKES, PUBLISHED[factors, end, first], rows, strict=True):
        name = f"{factors}-factor, {_period(end)} with calls from {_period(first)}, at {strike:.0%}"
        figure = inside(name, PLACES[factors], low, high, row.npv, row.npv_se)
        figures.append(figure if figure.holds else _beside_a_lower_bound(figure, factors, end, first, strike))
    return figures


def _beside_a_lower_bound(figure: Figure, factors: int, end: int, first: int, strike: float) -> Figure:
    def loadings(years: np.ndarray) -> np.ndarray:
        flat = np.ones_like(years)
        return np.column_stack([0.15 * flat, 0.15 - np.sqrt(0.009 * years)] if factors == 2 else [0.2 * flat])

    bound, error = numpy_lmm.bermudan(loadings, end // 3, first // 3, strike)
    cause = f"""
        The published interval ends below a lower bound on the price, {bound:.2f} ± {error:.2f}, from
        `benchmarks/numpy_lmm.py`, which shares no code with the engine. Ours is {figure.ours:.2f}.
    """
    agrees = abs(figure.ours - bound) < ERRORS * math.hypot(error, figure.error)
    return figure.explained(cause, given=agrees and bound - 2.0 * error > figure.allowed[1] - ERRORS * figure.error)


def _period(months: int) -> str:
    return f"{months}M" if months % 12 else f"{months // 12}Y"
