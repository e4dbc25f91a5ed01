"""The data of the report's section on the decomposition."""

from base64 import b64encode
from typing import Any

import numpy as np
import pandas as pd

from grid.report.embedding import Tables, columns_of, largest_first, pack_floats, rows_of

MAX_SETS = 10_000
MAX_VALUES = 1_000_000  # of the charts; each takes 4 bytes of the page
MAX_TERMS = 9  # in one chart, before the smaller ones are added up


def decomposition_data(tables: Tables) -> dict[str, Any] | None:
    if (methods := tables.get("methods")) is None:
        return None
    names, dates = largest_first(tables["xva"], "netting_set", ["cva"]), tables["book_profiles"]["date"].nunique()
    listed = names[:MAX_SETS]
    charted = listed[: max(1, MAX_VALUES // (len(tables["book_xva"]) * dates * (MAX_TERMS + 1)))]
    terms = rows_of(tables["decomposition"], "netting_set", charted).groupby(["scenario", "netting_set"], sort=False)
    charts = {labels: _chart(own, dates) for labels, own in terms}
    rows = columns_of(rows_of(methods, "netting_set", listed), list(methods.columns))
    rows["chart"] = [charts.get(labels) for labels in zip(rows["scenario"], rows["netting_set"], strict=True)]
    is_truncated = bool((methods["method"] == "decomposition").any())
    return {"rows": rows, "total": len(names), "listed": len(listed), "is_truncated": is_truncated}


def _chart(terms: pd.DataFrame, dates: int) -> dict[str, Any]:
    """The largest contributions to EE, in the table's order, and the sum of the others."""
    names, values = terms["term"].to_numpy()[::dates], terms["ee"].to_numpy().reshape(-1, dates)
    if len(names) > MAX_TERMS + 1:
        by_size = np.argsort(-np.abs(values).sum(axis=1), kind="stable")
        kept, others = np.sort(by_size[:MAX_TERMS]), by_size[MAX_TERMS:]
        names = np.append(names[kept], f"{len(others)} smaller terms")
        values = np.vstack([values[kept], values[others].sum(axis=0)])
    return {"names": names.tolist(), "values": b64encode(pack_floats(values).tobytes()).decode()}
