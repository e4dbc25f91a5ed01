"""What the old result's sensitivities predict for a step's moves of quotes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.numerics.arrays import Floats
from grid.explaining.quote_groups import Move
from grid.explaining.side import Side
from grid.inputs.quotes import SPOT_KINDS

_KEY = ["kind", "name", "expiry", "tenor", "strike"]


def predicted(old: Side, moves: Sequence[Move], measure: str, sets: pd.Index, change: Floats) -> Floats:
    """(sets,) delta times move, plus half gamma times its square for spots. NaN unless every term is known."""
    tables, kinds = old.result.tables, (old.result.record.get("sensitivities") or {}).get("kinds", ())
    of_old = [move for move in moves if move.old]
    if not of_old or "sensitivities" not in tables or any(move.quote.kind not in kinds for move in of_old):
        return np.full(len(sets), np.nan)
    # Where quotes come or go, the curve or smile is another, and no delta to its old quotes says what that does.
    reshaped = {move.group for move in moves if move.size is None}
    sizes = [(move.quote, move.size) for move in moves if move.group not in reshaped]
    sizes += [(quote, np.nan) for group in reshaped for quote in old.state.quotes.get(group, ())]
    moved = pd.DataFrame([(*quote[:2], *quote.written, size) for quote, size in sizes], columns=[*_KEY, "move"])
    deltas = tables["sensitivities"]
    rows = deltas[deltas["measure"] == measure].fillna(dict.fromkeys(_KEY, "")).merge(moved, on=_KEY)
    terms = (rows["delta"] * rows["move"]).to_numpy(np.float64)
    if "gammas" in tables:
        gammas, keys = tables["gammas"], ["netting_set", "measure", "kind", "name"]
        gamma = rows[keys].merge(gammas[[*keys, "gamma"]], on=keys, how="left")["gamma"].to_numpy(np.float64)
        terms = terms + np.where(rows["kind"].isin(SPOT_KINDS), 0.5 * gamma * rows["move"] ** 2, 0.0)
    total = np.zeros(len(sets))
    np.add.at(total, sets.get_indexer(rows["netting_set"]), terms)
    if reshaped:  # a set may depend on a quote that is new, and so has no delta
        total[~sets.isin(rows["netting_set"]) & (change != 0.0)] = np.nan
    return total
