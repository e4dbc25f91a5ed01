"""The data of the report's section on sensitivities, in a desk's units."""

from base64 import b64encode
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from grid.inputs.quotes import SPOT_KINDS
from grid.report.embedding import Tables, columns_of, largest_first, pack_floats, rows_of
from grid.results.desk_units import desk_moves

MAX_BOOK_ROWS = 10_000  # of the book's deltas, which grow with the credit names
MAX_NAMES = 2_000  # of netting sets, and of counterparties
MAX_ROWS = {"deltas": 50_000, "gammas": 20_000, "profiles": 50_000}  # likewise for each; a row takes 14 to 22 bytes

_QUOTE = ["kind", "name", "expiry", "tenor", "strike", "value"]
_WITH_GAMMA = ["delta", "delta_se", "gamma", "gamma_se"]
_LEVELS = {"netting_set": "xva", "counterparty": "counterparty_xva"}


def sensitivities_data(tables: Tables) -> dict[str, Any] | None:
    if (book := tables.get("book_sensitivities")) is None:
        return None
    ranked = {key: largest_first(tables[name], key, ["cva", "peak_pfe"]) for key, name in _LEVELS.items()}
    spots = book[book["kind"].isin(SPOT_KINDS)].groupby("name")["value"].first()
    shown = _largest_curves(book)
    found: dict[str, Any] = {
        "measures": sorted({*book["measure"].unique(), *tables.get("book_gammas", book)["measure"].unique()}),
        "book_rows": {"total": len(book), "listed": len(shown)},
        "not_computed": int((~np.isfinite(book["delta"])).sum()),
    }
    parts = {
        "deltas": (tables["sensitivities"], shown, _QUOTE, _WITH_GAMMA[:2]),
        "gammas": (tables.get("gammas"), tables.get("book_gammas"), ["kind", "name"], _WITH_GAMMA),
        "profiles": (tables.get("ee_sensitivities"), None, ["kind", "name", "date"], _WITH_GAMMA),
    }
    for part, (of_sets, of_book, keys, figures) in parts.items():
        found[part], labels = None, ["measure", *keys, "method"]
        if of_sets is not None and len(of_sets):
            of_book = _added(of_sets, [], labels, figures) if of_book is None else of_book
            found[part] = _part(of_sets, of_book, labels, figures, ranked, MAX_ROWS[part], spots)
    return found


def _largest_curves(book: pd.DataFrame) -> pd.DataFrame:
    """Whole curves. Each measure and kind has its largest, and any with a delta that was not computed comes first."""
    if len(book) <= MAX_BOOK_ROWS:
        return book
    keys = ["measure", "kind", "name"]
    sizes = book.assign(size=book["delta"].abs().fillna(np.inf)).groupby(keys)["size"].sum()
    ranks = book.join(sizes.groupby(keys[:2]).rank(ascending=False, method="first"), on=keys)["size"]
    return book[ranks < max(np.sort(ranks)[MAX_BOOK_ROWS], 2)]


def _part(
    of_sets: pd.DataFrame,
    of_book: pd.DataFrame,
    labels: list[str],
    figures: list[str],
    ranked: dict[str, pd.Index],
    most_rows: int,
    spots: pd.Series,
) -> dict[str, Any]:
    """Each subject's rows, as places among the distinct `labels` and packed `figures`. Equal ones are kept once."""
    frames, levels = [of_book.assign(level="book", subject="")], {}
    for key, names in ranked.items():
        counts = of_sets[key].value_counts().reindex(names, fill_value=0).cumsum()
        listed = names[: min(MAX_NAMES, max(1, int((counts <= most_rows).sum())))]
        own = rows_of(of_sets, key, listed)
        own = _added(own, [key], labels, figures) if key == "counterparty" else own
        frames.append(own.assign(level=key, subject=own[key]))
        levels[key] = {"names": listed.tolist(), "total": len(names)}
    rows = pd.concat([frame[["level", "subject", *labels, *figures]] for frame in frames], ignore_index=True)
    codes = rows.groupby(labels, sort=False, dropna=False).ngroup().to_numpy("<u4")
    distinct = rows[labels].drop_duplicates()
    if "value" not in labels:
        distinct = distinct.assign(value=distinct["name"].map(spots).astype(float))
    units, moves = desk_moves(distinct)
    powers = [2 if name.startswith("gamma") else 1 for name in figures]
    packed = pack_floats(rows[figures].to_numpy(float) * moves.to_numpy()[codes, None] ** np.array(powers))

    contents: dict[tuple[bytes, bytes], int] = {}
    subjects = rows.groupby(["level", "subject"], sort=False).indices

    def place(level: str, name: str) -> int:
        own = subjects.get((level, name), np.zeros(0, int))
        return contents.setdefault((codes[own].tobytes(), packed[own].tobytes()), len(contents))

    for key, level in levels.items():
        level["places"] = [place(key, name) for name in level["names"]]
    return {
        "labels": columns_of(distinct.assign(unit=units), [*labels, "unit"]),
        "figures": figures,
        "book": place("book", ""),
        "levels": levels,
        "packed": [[b64encode(each).decode() for each in content] for content in contents],
    }


def _added(rows: pd.DataFrame, keys: Sequence[str], labels: Sequence[str], figures: Sequence[str]) -> pd.DataFrame:
    """Sums over netting sets. Their errors are correlated, so a sum of several has none, unless all are exact."""
    by = [*keys, *(label for label in labels if label != "method")]
    groups = rows.groupby(by, sort=False, dropna=False)
    sums, is_single = groups[list(figures)].sum(skipna=False), groups.size() == 1
    for name in figures[1::2]:
        sums[name] = sums[name].where(is_single | (sums[name] == 0.0))
    sums["method"] = groups["method"].first().astype(str).where(groups["method"].nunique() == 1, "several methods")
    return sums.reset_index()
