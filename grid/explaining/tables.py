"""The tables of an explanation."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from engine.measures.profiles import Estimate
from engine.numerics.arrays import Bools, Floats
from grid.explaining import steps
from grid.explaining.predicting import predicted
from grid.explaining.quote_groups import moves
from grid.explaining.side import Side
from grid.explaining.walk import Step
from grid.results.tables import texts

ROUNDING = 1e-7  # of a stored figure, when it is worked out again among fewer trades
_QUOTES = dict.fromkeys(("step", "kind", "name", "expiry", "tenor", "strike"), "str") | dict.fromkeys(
    ("old", "new"), "float64"
)


def waterfalls(
    old: Side, new: Side, sets: pd.Index, taken: Sequence[Step], is_sampled: Bools
) -> dict[str, pd.DataFrame]:
    """Of the netting sets and of the book. Arrays here have a row for each set, and a last one for the book."""
    labels = [(steps.OLD, str(old.state.as_of)), *((each.step, each.name) for each in taken)]
    labels += [(steps.REMAINDER, ""), (steps.NEW, str(new.state.as_of))]
    by_measure = [_columns(old, new, sets, taken, measure, is_sampled) for measure in steps.MEASURES]
    place, measure, order = np.indices((len(sets) + 1, len(steps.MEASURES), len(labels))).reshape(3, -1)
    owners = {name: cells["counterparty"] for side in (old, new) for name, cells in side.state.sets.items()}

    table = pd.DataFrame(
        {
            "netting_set": texts([*sets, ""], place),
            "counterparty": texts([*(owners[name] for name in sets), ""], place),
            "measure": texts(steps.MEASURES, measure),
            "order": order,
            "step": texts([step for step, _ in labels], order),
            "name": texts([name for _, name in labels], order),
        }
        | {name: np.stack([own[name] for own in by_measure], axis=1).ravel() + 0.0 for name in by_measure[0]}
    )
    book = table[place == len(sets)].drop(columns=["netting_set", "counterparty"]).reset_index(drop=True)
    return {"book_waterfall": book, "waterfall": table[place < len(sets)]}


def _columns(
    old: Side, new: Side, sets: pd.Index, taken: Sequence[Step], measure: str, is_sampled: Bools
) -> dict[str, Floats]:
    """Each is (sets + 1, rows of a waterfall)."""
    shape = (len(sets) + 1, len(taken) + 3)
    change, error, prediction, total, total_error = (np.full(shape, np.nan) for _ in range(5))
    for order, each in enumerate(taken, 1):
        if measure == "npv":
            change[:, order] = _with_book(each.change.npv)
        else:
            estimate = Estimate.of(_with_book(each.change.cva))
            change[:, order], error[:, order] = estimate.value, estimate.error
        prediction[:, order] = _with_book(predicted(old, each.moves, measure, sets, change[:-1, order]))
    error[(error == 0.0) & ~np.append(is_sampled, is_sampled.any())[:, None]] = np.nan
    first, last = (_stored(side, sets, measure) for side in (old, new))
    total[:, :-2] = np.cumsum(np.column_stack([first, change[:, 1:-2]]), axis=1)
    change[:, -2], total[:, -2], total[:, -1] = last - total[:, -3], last, last
    if measure != "npv":
        total_error[:, 0], total_error[:, -1] = (_stored(side, sets, f"{measure}_se") for side in (old, new))
        # The stored figures' own draws are not known, so a remainder is set against the errors of both.
        is_rounding = np.abs(change[:, -2]) <= ROUNDING * np.abs(total).max(axis=1)
        error[:, -2] = np.where(is_rounding, 0.0, np.hypot(total_error[:, 0], total_error[:, -1]))
    return {"change": change, "change_se": error, "predicted": prediction, "total": total, "total_se": total_error}


def _with_book(figures: Floats) -> Floats:
    return np.concatenate([figures, figures.sum(axis=0, keepdims=True)])


def _stored(side: Side, sets: pd.Index, column: str) -> Floats:
    """A set that the result lacks counts as 0."""
    own = side.figures("xva").set_index("netting_set")[column].reindex(sets, fill_value=0.0)
    return np.append(own.to_numpy(), side.figures("book_xva")[column].iloc[0])


def trades_table(old: Side, new: Side, step_of_trade: Mapping[str, str]) -> pd.DataFrame:
    """With each result's stored value, which is empty where it lacks the trade."""
    ids = pd.Index(sorted(step_of_trade), dtype="str")
    before, after = (side.figures("valuations").set_index("trade_id").reindex(ids) for side in (old, new))
    names = {
        "trade_id": ids,
        "netting_set": after["netting_set"].fillna(before["netting_set"]).to_numpy(),
        "step": [step_of_trade[name] for name in ids],
    }
    return pd.DataFrame(names).astype("str").assign(old=before["npv"].to_numpy(), new=after["npv"].to_numpy())


def quotes_table(old: Side, new: Side) -> pd.DataFrame:
    rows = [
        (move.group[0], *move.quote[:2], *move.quote.written, *(q.value if q else np.nan for q in move[1:]))
        for move in moves(old.state.quotes, new.state.quotes)
    ]
    return pd.DataFrame(rows, columns=list(_QUOTES)).astype(_QUOTES)
