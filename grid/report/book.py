"""What several sections share: the figures and profiles of the book, its counterparties and its netting sets."""

from base64 import b64encode
from collections.abc import Mapping
from typing import Any

import pandas as pd

from engine.measures.adjustments import ADJUSTMENTS, BENEFITS, CVA, DVA
from grid.report.embedding import Tables, columns_of, largest_first, pack_floats, rows_of

MAX_NAMES = 10_000  # of counterparties, and of netting sets
MAX_PROFILE_ROWS = 500_000  # likewise for each; a row takes 56 bytes of the page, and counts for more with tails
MAX_COLLATERAL_ROWS = 150_000  # likewise, of those that have collateral


def _with_errors(*measures: str) -> list[str]:
    return [column for measure in measures for column in (measure, f"{measure}_se")]


_PROFILE_COLUMNS = _with_errors(
    "expected_value", "ee", "ene", "pfe", "discounted_value", "discounted_ee", "discounted_ene"
)
_HELD = ["collateral", "initial_margin", "own_initial_margin"]
_COLLATERAL_COLUMNS = _with_errors("ee", "ene", "ee_before", "ene_before", *_HELD)


def adjustments_in(tables: Tables) -> list[str]:
    """Those that the job asked for."""
    whole = tables["book_xva"]
    return [name for name in ADJUSTMENTS if name in whole and whole[name].notna().any()]


def book_data(tables: Tables, record: Mapping[str, Any]) -> dict[str, Any]:
    scenarios = tables["book_xva"]["scenario"].tolist()
    dates = tables["book_profiles"]["date"].unique().tolist()
    quantiles = tables["book_tails"]["quantile"].unique().tolist() if "book_tails" in tables else []
    adjustments = adjustments_in(tables)
    totals = ["total"] if len(adjustments) > 1 else []
    lists_total = not {CVA, DVA}.issuperset(adjustments)
    figures = ["npv", *_with_errors(*adjustments, *totals, "peak_pfe", "epe", "eepe")]

    tails = {f"{name}_{place}": (name, quantile) for place, quantile in enumerate(quantiles) for name in ("pfe", "es")}
    profiles = _ProfileStore(len(dates), _PROFILE_COLUMNS + _with_errors(*tails))
    collateral = _ProfileStore(len(dates), _COLLATERAL_COLUMNS)
    rows_each = len(scenarios) * len(dates)
    max_profiles = max(1, MAX_PROFILE_ROWS * len(_PROFILE_COLUMNS) // (len(profiles.columns) * rows_each))
    max_collateral = max(1, MAX_COLLATERAL_ROWS // rows_each)

    def profiles_at(prefix: str) -> pd.DataFrame:
        """With the tails as further columns: those of one quantile are in the order of the profiles."""
        further = tables.get(f"{prefix}tails", pd.DataFrame())
        columns = {
            column + end: further.loc[further["quantile"] == quantile, name + end].to_numpy()
            for column, (name, quantile) in tails.items()
            for end in ("", "_se")
        }
        return tables[f"{prefix}profiles"].assign(**columns)

    def level(prefix: str, labels: list[str]) -> dict[str, Any]:
        key, xva = labels[0], tables[f"{prefix}xva"]
        names = largest_first(xva, key, ["cva", "peak_pfe", *["total"] * lists_total])
        listed = names[:MAX_NAMES]
        charted = listed[:max_profiles]
        rows = columns_of(rows_of(xva, key, listed), ["scenario", *labels, *figures])
        subjects = list(zip(rows["scenario"], rows[key], strict=True))
        places = profiles.add(rows_of(profiles_at(prefix), key, charted), ["scenario", key])
        rows["profile"] = [places.get(subject) for subject in subjects]
        content = {"rows": rows, "total": len(names), "listed": len(listed), "charted": len(charted)}
        if (held := tables.get(f"{prefix}collateral")) is not None:
            margined = names[_with_collateral(held, key).get_indexer(names) >= 0]
            charted = margined[listed.get_indexer(margined) >= 0][:max_collateral]
            places = collateral.add(rows_of(held, key, charted), ["scenario", key])
            rows["collateral"] = [places.get(subject) for subject in subjects]
            rows["has_collateral"] = (margined.get_indexer(rows[key]) >= 0).tolist()
            content["collateral"] = {"total": len(margined), "charted": len(charted)}
        return content

    whole = columns_of(tables["book_xva"], ["scenario", *figures])
    whole["profile"] = list(profiles.add(profiles_at("book_"), ["scenario"]).values())
    if "book_collateral" in tables:
        whole["collateral"] = list(collateral.add(tables["book_collateral"], ["scenario"]).values())
        whole["has_collateral"] = [True] * len(scenarios)
    levels = {
        "book": {"rows": whole},
        "counterparty": level("counterparty_", ["counterparty"]),
        "netting_set": level("", ["netting_set", "counterparty"]),
    }
    return {
        "currency": record["base_currency"],
        "pfe_quantile": float(record["pfe_quantile"]),
        "tail_quantiles": quantiles,
        "is_real_world": record.get("pfe_measure") == "real_world",
        "is_mirrored": record.get("view") == "counterparty",
        "adjustments": adjustments,
        "benefits": [name for name in adjustments if name in BENEFITS],
        "lists_total": lists_total,
        "ranked_by": "CVA, total adjustment or peak PFE" if lists_total else "CVA or peak PFE",
        "scenarios": scenarios,
        "dates": dates,
        "levels": levels,
        "stores": {"profile": profiles.encoded(), "collateral": collateral.encoded()},
    }


def _with_collateral(table: pd.DataFrame, key: str) -> pd.Index:
    """The names for which collateral is held or posted, or changes the exposure, on any date of any scenario."""
    differs = (table["ee"] != table["ee_before"]) | (table["ene"] != table["ene_before"])
    return pd.Index(table.loc[differs | table[_HELD].ne(0.0).any(axis=1), key].unique())


class _ProfileStore:
    """Profiles as base64 text that the page decodes one at a time.

    Equal profiles are kept once: a counterparty's only netting set, or a set that a scenario leaves alone.
    """

    def __init__(self, date_count: int, columns: list[str]) -> None:
        self.columns = columns
        self._date_count = date_count
        self._places: dict[bytes, int] = {}

    def add(self, profiles: pd.DataFrame, labels: list[str]) -> dict[tuple[str, ...], int]:
        """Store each run of consecutive dates, and return its place under its labels."""
        values = profiles[self.columns].to_numpy(dtype=float)
        packed = pack_floats(values.reshape(-1, self._date_count, len(self.columns)))
        first_rows = profiles[labels].iloc[:: self._date_count].itertuples(index=False, name=None)
        return {
            label: self._places.setdefault(profile.tobytes(), len(self._places))
            for label, profile in zip(first_rows, packed, strict=True)
        }

    def encoded(self) -> dict[str, list[str]]:
        return {"columns": self.columns, "packed": [b64encode(profile).decode() for profile in self._places]}
