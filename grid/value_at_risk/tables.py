"""The losses under each move, and their figures for netting sets, counterparties and the book."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from engine.measures.value_at_risk import Shares, historical_shares, normal_shares
from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import as_dates
from grid.value_at_risk.moves import Moves
from grid.value_at_risk.positions import Positions

METHODS = ("parametric", "historical")
_CELLS = 2**21  # of the losses that are held at once


def var_tables(positions: Positions, moves: Moves, confidence: float) -> dict[str, pd.DataFrame]:
    sets, rows = positions.sets, positions.rows
    parties = sets[["counterparty"]].drop_duplicates().sort_values("counterparty", ignore_index=True)
    levels = {
        "": (sets, pd.Index(sets["netting_set"]).get_indexer(rows["netting_set"])),
        "counterparty_": (parties, pd.Index(parties["counterparty"]).get_indexer(rows["counterparty"])),
        "book_": (pd.DataFrame(index=[0]), np.zeros(len(rows), np.int64)),
    }
    tables = {}
    for prefix, (names, owners) in levels.items():
        chunks = _losses(positions, moves, owners, len(names))
        shares = np.concatenate([_shares(*chunk, confidence) for chunk in chunks])
        subjects = names.merge(_product(measure=positions.measures, method=list(METHODS)), how="cross")
        tables[f"{prefix}var"] = _with_figures(subjects, shares.sum(axis=2))
        tables[f"{prefix}contributions"] = _with_figures(
            subjects.merge(_product(kind=positions.kinds), how="cross"), shares
        )
    return tables | {"book_losses": _book_losses(positions, moves)}


def _losses(positions: Positions, moves: Moves, owners: Ints, count: int) -> Iterator[tuple[Floats, Floats]]:
    """The (kinds, n, moves) losses delta m and delta m + gamma m^2 / 2, for a few pairs of owner and measure at a time.

    `owners` has the owner, of `count`, of each row of the positions. A NaN spoils only the sums that it is part of.
    """
    rows, kinds, size = positions.rows, positions.kinds, count * len(positions.measures)
    subjects = owners * len(positions.measures) + pd.Index(positions.measures).get_indexer(rows["measure"])
    quotes, half_squares = rows["quote"].to_numpy(), 0.5 * moves.sizes**2
    kind_of_row = np.array([kinds.index(quote.kind) for quote in positions.quotes])[quotes]

    def by_kind(column: str) -> list[csr_array]:
        values, shape = rows[column].to_numpy(), (size, len(positions.quotes))
        values = np.where(np.isfinite(values), values, np.nan)
        masks = ((kind_of_row == kind) & (values != 0.0) for kind in range(len(kinds)))
        return [csr_array((values[own], (subjects[own], quotes[own])), shape) for own in masks]

    deltas, gammas, step = by_kind("delta"), by_kind("gamma"), max(1, _CELLS // (len(kinds) * len(moves.ends)))
    for start in range(0, size, step):
        linear = np.stack([own[start : start + step] @ moves.sizes for own in deltas])
        yield linear, linear + np.stack([own[start : start + step] @ half_squares for own in gammas])


def _shares(linear: Floats, curved: Floats, confidence: float) -> Floats:
    """(n, methods, kinds, figures). A squared move is far from normal, so only the historical method has gammas."""
    return np.array([normal_shares(linear, confidence), historical_shares(curved, confidence)]).transpose(3, 0, 2, 1)


def _book_losses(positions: Positions, moves: Moves) -> pd.DataFrame:
    chunks = _losses(positions, moves, np.zeros(len(positions.rows), np.int64), 1)
    linear, curved = np.concatenate([np.sum(chunk, axis=1) for chunk in chunks], axis=1)
    spans = pd.DataFrame({"start": as_dates(moves.starts).astype(str), "date": as_dates(moves.ends).astype(str)})
    rows = _product(measure=positions.measures).merge(spans, how="cross")
    return rows.assign(loss=curved.ravel(), linear_loss=linear.ravel())


def _product(**levels: list[str]) -> pd.DataFrame:
    return pd.MultiIndex.from_product(list(levels.values()), names=list(levels)).to_frame(index=False)


def _with_figures(rows: pd.DataFrame, figures: Floats) -> pd.DataFrame:
    return rows.assign(**{name: figures[..., place].ravel() + 0.0 for place, name in enumerate(Shares._fields)})
