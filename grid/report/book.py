"""What several sections share: the figures and profiles of the book, its counterparties and its netting sets."""

from base64 import b64encode
from collections.abc import Mapping
from typing import Any

import pandas as pd

from grid.report.embedding import Tables, columns_of, largest_first, pack_floats, rows_of

MAX_NAMES = 10_000  # of counterparties, and of netting sets
MAX_PROFILE_ROWS = 500_000  # likewise for each; a row takes 56 bytes of the page


def _with_errors(*measures: str) -> list[str]:
    return [column for measure in measures for column in (measure, f"{measure}_se")]


_XVA_COLUMNS = ["npv", *_with_errors("cva", "dva", "peak_pfe", "epe", "eepe")]
_PROFILE_COLUMNS = _with_errors(
    "expected_value", "ee", "ene", "pfe", "discounted_value", "discounted_ee", "discounted_ene"
)


def book_data(tables: Tables, record: Mapping[str, Any]) -> dict[str, Any]:
    scenarios = tables["book_xva"]["scenario"].tolist()
    dates = tables["book_profiles"]["date"].unique().tolist()
    max_profiles = max(1, MAX_PROFILE_ROWS // (len(scenarios) * len(dates)))
    store = _ProfileStore(len(dates))

    def level(xva: pd.DataFrame, profiles: pd.DataFrame, labels: list[str]) -> dict[str, Any]:
        key = labels[0]
        names = largest_first(xva, key, ["cva", "peak_pfe"])
        listed = names[:MAX_NAMES]
        charted = listed[:max_profiles]
        xva = rows_of(xva, key, listed)
        places = store.add(rows_of(profiles, key, charted), ["scenario", key])
        rows = columns_of(xva, ["scenario", *labels, *_XVA_COLUMNS])
        rows["profile"] = [places.get(label) for label in zip(rows["scenario"], rows[key], strict=True)]
        return {"rows": rows, "total": len(names), "listed": len(listed), "charted": len(charted)}

    whole = columns_of(tables["book_xva"], ["scenario", *_XVA_COLUMNS])
    places = store.add(tables["book_profiles"], ["scenario"])
    whole["profile"] = [places[scenario,] for scenario in scenarios]
    levels = {
        "book": {"rows": whole},
        "counterparty": level(tables["counterparty_xva"], tables["counterparty_profiles"], ["counterparty"]),
        "netting_set": level(tables["xva"], tables["profiles"], ["netting_set", "counterparty"]),
    }
    return {
        "currency": record["base_currency"],
        "pfe_quantile": float(record["pfe_quantile"]),
        "has_dva": bool(tables["book_xva"]["dva"].notna().any()),
        "scenarios": scenarios,
        "dates": dates,
        "levels": levels,
        "profile_columns": _PROFILE_COLUMNS,
        "profiles": store.encoded(),
    }


class _ProfileStore:
    """Profiles as base64 text that the page decodes one at a time.

    Equal profiles are kept once: a counterparty's only netting set, or a set that a scenario leaves alone.
    """

    def __init__(self, date_count: int) -> None:
        self._date_count = date_count
        self._places: dict[bytes, int] = {}

    def add(self, profiles: pd.DataFrame, labels: list[str]) -> dict[tuple[str, ...], int]:
        """Store each run of consecutive dates, and return its place under its labels."""
        values = profiles[_PROFILE_COLUMNS].to_numpy(dtype=float)
        packed = pack_floats(values.reshape(-1, self._date_count, len(_PROFILE_COLUMNS)))
        first_rows = profiles[labels].iloc[:: self._date_count].itertuples(index=False, name=None)
        return {
            label: self._places.setdefault(profile.tobytes(), len(self._places))
            for label, profile in zip(first_rows, packed, strict=True)
        }

    def encoded(self) -> list[str]:
        return [b64encode(profile).decode() for profile in self._places]
