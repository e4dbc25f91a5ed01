"""The tables of each SLV-LMM's volatility, skew and correlation, on a regular grid of years."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from engine.models.slv_lmm import SlvLmm
from engine.numerics.arrays import Floats
from grid.running.calibration import Calibration

MOST_POINTS = 64  # along either axis
_MONTH = 365.25 / 12.0
_STRIDES = (1, 2, 3, 6, 12, 24)  # in periods; these keep monthly ones on round dates


def surface_tables(calibrations: Sequence[Calibration]) -> dict[str, pd.DataFrame]:
    """Empty if no currency is under the SLV-LMM."""
    parts: dict[str, list[pd.DataFrame]] = {}
    for each in calibrations:
        for key, fit in sorted(each.fits.items()):
            if isinstance(fit.model, SlvLmm):
                names = {"scenario": each.scenario.name, "model": ".".join(key)}
                for table, columns in zip(("lmm_surfaces", "lmm_correlations"), surfaces(fit.model), strict=True):
                    parts.setdefault(table, []).append(pd.DataFrame(names | columns))
    return {table: pd.concat(frames, ignore_index=True) for table, frames in parts.items()}


def surfaces(model: SlvLmm) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The columns of the two tables. A point takes the values of the periods that start there."""
    days = float(np.median(np.diff(model.tenor_days)))
    months = round(days / _MONTH) if days > 27.0 else days / _MONTH
    count = round(model.tenor_days[-1] / (months * _MONTH))
    stride = next((each for each in _STRIDES if count <= each * MOST_POINTS), -(-count // MOST_POINTS))
    years = np.arange(0, count, stride) * months / 12.0
    periods = np.searchsorted(model.tenor_days[1:-1], (12.0 * years + 0.5 * months) * _MONTH)
    now, fixing = np.triu_indices(len(years))
    local = {
        "time": years[now],
        "time_to_fixing": years[fixing - now],
        "volatility": np.linalg.norm(model.loadings[periods[now], periods[fixing]], axis=-1),
        "skew": model.skews[periods[now], periods[fixing]],
    }
    today = model.loadings[0, periods]
    norms = np.linalg.norm(today, axis=-1, keepdims=True)
    units = today / np.where(norms > 0.0, norms, np.nan)  # a forward that stands still has no correlation
    return local, {
        "time_to_fixing": years.repeat(len(years)),
        "time_to_fixing2": np.tile(years, len(years)),
        "correlation": np.clip((units[:, None] * units).sum(axis=-1), -1.0, 1.0).ravel(),
    }
