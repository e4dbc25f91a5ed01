"""The keys of an `slv_lmm` section, and the parameters that they hold."""

from collections.abc import Collection
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from engine.calibration.lmm.correlations import FAMILIES, Correlation
from engine.calibration.lmm.shape import Abcd, Shape
from engine.models.slv_lmm import lmm_drivers
from grid.faults import Refusal
from grid.inputs import cells
from grid.inputs.section import checked_by
from grid.models.lmm import parameters as plain
from grid.models.recipe import ModelSettings

LEAST_SPAN = 30.0  # years, of the correlation

Penalty = Annotated[float, Field(ge=1e-4, le=100.0)]


class LmmKeys(ModelSettings):
    index: str | None = None
    period: plain.PeriodText | None = None
    horizon: Annotated[str, checked_by(cells.period_or_day)] | None = None
    factors: plain.Factors = 3
    volatility: Any = None  # a number or four, as is the skew
    loadings: list[list[float]] | None = None  # rows of: years to fixing, then a loading for each factor
    skew: Any = None
    shift: plain.Shift | None = None
    vol_of_variance: plain.VolOfVariance | None = None
    variance_reversion: plain.Reversion = 0.2
    correlation: str = "schoenmakers"
    correlation_parameters: dict[str, float] = Field(default_factory=dict)
    calibration: plain.Method = "parametric"
    volatility_penalty: Penalty = 0.02
    skew_penalty: Penalty = 0.03

    @model_validator(mode="before")
    @classmethod
    def _as_meant(cls, keys: Any) -> Any:
        if hasattr(keys.get("horizon"), "isoformat"):
            keys = keys | {"horizon": keys["horizon"].isoformat()}
        if isinstance(rows := keys.get("loadings"), list) and rows and isinstance(rows[0], list) and len(rows[0]) > 1:
            keys = {"factors": len(rows[0]) - 1} | keys
        return keys

    @model_validator(mode="after")
    def _all_are_used(self) -> Self:
        is_free_form = self.calibration == "non_parametric"
        unused = {
            "beside loadings": ["volatility", "correlation", "correlation_parameters"] * (self.loadings is not None),
            "with one factor": ["correlation", "correlation_parameters"] * (self.factors == 1),
            'with calibration = "co_terminal"': ["volatility", "loadings"] * (self.calibration == "co_terminal"),
            'without calibration = "non_parametric"': ["volatility_penalty", "skew_penalty"] * (not is_free_form),
            "beside a given volatility": ["volatility_penalty"] * self.holds_volatility,
            "beside a given skew": ["skew_penalty"] * (self.skew is not None),
        }
        for reason, keys in unused.items():
            if given := [key for key in keys if key in self.model_fields_set]:
                raise Refusal(f"cannot honour {given[0]} {reason}", "remove one of the two")
        if self.period and cells.period(self.period).months == 0 and cells.period(self.period).days < 7:
            raise Refusal(f"has period = {self.period!r}", "give a period of a week or more")
        self.held(0.2, 1.0, 0.0, LEAST_SPAN)
        return self

    @property
    def holds_volatility(self) -> bool:
        return self.volatility is not None or self.loadings is not None

    def drivers(self, group: str) -> tuple[str, ...]:
        is_lognormal = self.vol_of_variance is None and self.calibration == "co_terminal"
        return lmm_drivers(self.factors, self.vol_of_variance != 0.0 and not is_lognormal)

    def free_parameters(self) -> list[str]:
        """Those that quotes may set."""
        free = [] if self.holds_volatility else ["volatility"]
        if self.calibration != "co_terminal":
            free += [name for name in ("skew", "vol_of_variance") if getattr(self, name) is None]
        return free + self.free_correlations() * (self.calibration == "parametric")

    def free_correlations(self) -> list[str]:
        """Those that CMS spread quotes may set."""
        if self.factors == 1 or self.loadings is not None or self.calibration == "co_terminal":
            return []
        return [name for name in FAMILIES[self.correlation].parameters if name not in self.correlation_parameters]

    def held(self, volatility: float, skew: float, vol_of_variance: float, span: float) -> Shape:
        """The given parameters, with the arguments in place of the others."""
        size = Abcd.flat(volatility) if self.volatility is None else plain.abcd_of("volatility", self.volatility)
        return Shape(
            self.factors,
            size if self.loadings is None else plain.loadings_of(self.loadings, self.factors),
            plain.correlation_of(self.correlation, self.correlation_parameters, span),
            plain.abcd_of("skew", skew if self.skew is None else self.skew),
            vol_of_variance if self.vol_of_variance is None else self.vol_of_variance,
            self.variance_reversion,
        )

    def check_correlation(self, correlation: Correlation, free: Collection[str]) -> None:
        """Refuse given parameters that make no correlation matrix, which the factors would quietly mend."""
        given = self.correlation_parameters
        if given and not correlation.parameters.keys() & {*free}:
            values = np.linalg.eigvalsh(correlation.matrix())
            if values[0] < -1e-3 * values[-1]:
                terms = ", ".join(f"{name} = {value:g}" for name, value in correlation.parameters.items())
                cause = f"cannot honour a {self.correlation} correlation with {terms}"
                fix = 'flatten it less, or use correlation = "schoenmakers", which is always valid'
                raise Refusal(f"{cause}: its matrix has an eigenvalue of {values[0]:.2g}", fix)
