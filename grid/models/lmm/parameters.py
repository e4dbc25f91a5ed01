"""An SLV-LMM's parameters as plain values: as job.toml gives them, and as a calibration stores them."""

import math
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationError

from engine.calibration.lmm.correlations import FAMILIES, Correlation
from engine.calibration.lmm.shape import LEAST_SKEW, MOST_SKEW, Abcd, Shape, Surface
from grid.faults import Refusal, suggest
from grid.inputs import cells
from grid.inputs.section import Section, checked_by

Factors = Annotated[int, Field(ge=1, le=10)]
Shift = Annotated[float, Field(ge=0.0, le=1.0)]
VolOfVariance = Annotated[float, Field(ge=0.0, le=5.0)]
Reversion = Annotated[float, Field(ge=0.0, le=10.0)]
PeriodText = Annotated[str, checked_by(cells.period)]
Method = Literal["parametric", "non_parametric", "co_terminal"]

_RANGES = {"volatility": (0.0, 5.0), "skew": (LEAST_SKEW, MOST_SKEW)}


def abcd_of(name: str, given: Any, *, check_range: bool = True) -> Abcd:
    """A volatility or a skew, from one number or from four."""
    values = given if isinstance(given, list) else [0.0, 0.0, 1.0, given]
    if len(values) != 4 or not all(type(v) in (int, float) and math.isfinite(v) for v in values) or values[2] <= 0.0:
        raise Refusal(f"has {name} = {given!r}", "give one number, or [a, b, c, d] with c above 0")
    (low, high), curve = _RANGES[name], Abcd(*map(float, values))
    hump = max(1.0 / curve.c - curve.a / curve.b, 0.0) if curve.b else 0.0
    for value in (*curve.at(np.zeros(1), np.array([0.0, hump])), curve.d):
        if check_range and not low <= value <= high:
            cause = f"has a {name} that reaches {value:g}, outside {low:g} to {high:g}"
            raise Refusal(cause, "values are decimals: 0.2 for 20%")
    return curve


def loadings_of(rows: Sequence[Sequence[float]], factors: int) -> Surface:
    if not rows or any(len(row) != factors + 1 for row in rows):
        raise Refusal("has loadings of the wrong size", f"give rows of the years to fixing and then {factors} loadings")
    table = np.array(rows, np.float64)
    if table[0, 0] < 0.0 or (np.diff(table[:, 0]) <= 0.0).any():
        raise Refusal("has loadings whose years to fixing do not increase from 0 or more", "sort the rows")
    if (table[:, 1] < 0.0).any():
        raise Refusal("has a negative loading on the first factor", "make the first factor the level of rates")
    if np.abs(table[:, 1:]).max() > _RANGES["volatility"][1]:
        raise Refusal("has a loading above 5", "values are decimals: 0.2 for 20%")
    return Surface(np.zeros(1), table[:, 0], table[None, :, 1:])


def correlation_of(family: str, given: Mapping[str, float], span: float) -> Correlation:
    """Parameters that are not given take their usual values."""
    if family not in FAMILIES:
        raise Refusal(f"has correlation = {family!r}, which is not known", suggest(family, FAMILIES))
    ranges = FAMILIES[family].parameters
    for name, value in given.items():
        if name not in ranges:
            raise Refusal(f"has a correlation parameter {name!r}, which {family!r} does not", suggest(name, ranges))
        if not ranges[name].low <= value <= ranges[name].high:
            cause = f"cannot honour a {family} correlation with {name} = {value:g}"
            raise Refusal(cause, f"give a value from {ranges[name].low:g} to {ranges[name].high:g}")
    return Correlation(family, {name: given.get(name, each.usual) for name, each in ranges.items()}, span)


class _Grid(Section):
    times: list[float]
    years_to_fixing: list[float]
    values: list[list[float]]

    def surface(self, name: str) -> Surface:
        low, high = _RANGES[name]
        if (
            any(not knots or knots != sorted({*knots}) for knots in (self.times, self.years_to_fixing))
            or [len(row) for row in self.values] != [len(self.years_to_fixing)] * len(self.times)
            or not all(low <= value <= high for row in self.values for value in row)
        ):
            raise Refusal(f"has a {name} that is no grid of values from {low:g} to {high:g}", "")
        return Surface(np.array(self.times), np.array(self.years_to_fixing), np.array(self.values))


class Parameters(Section):
    """All that rebuilds a model on a day's curve. The keys are those of the job's section, where it has them."""

    type: Literal["slv_lmm"] = "slv_lmm"
    index: str | None
    period: PeriodText
    calibration: Method
    fitted: list[str]
    factors: Factors
    shift: Shift
    anchors: Annotated[list[Annotated[float, Field(gt=0.0)]], Field(min_length=1)] | None = None
    volatility: list[float] | _Grid | None = None
    loadings: list[list[float]] | None = None
    skew: list[float] | _Grid
    vol_of_variance: VolOfVariance
    variance_reversion: Reversion
    correlation: str
    correlation_parameters: dict[str, float]
    correlation_span: Annotated[float, Field(gt=0.0, le=1000.0)]
    mixing: list[list[float]] | None = None

    @staticmethod
    def read(stored: Mapping[str, Any]) -> "Parameters":
        fix = "calibrate again"
        try:
            parameters = Parameters.model_validate(stored)
            parameters.shape()
        except ValidationError as error:
            problem = error.errors()[0]
            raise Refusal(
                f"is damaged in the stored calibration, at {problem['loc'][0]}: {problem['msg']}", fix
            ) from None
        except Refusal as refusal:
            raise Refusal(f"is damaged in the stored calibration: it {refusal.cause}", fix) from None
        return parameters

    def shape(self) -> Shape:
        def curve(name: str, given: list[float] | _Grid | None) -> Abcd | Surface:
            return given.surface(name) if isinstance(given, _Grid) else abcd_of(name, given, check_range=False)

        if self.mixing is not None and {len(row) for row in self.mixing} != {len(self.mixing)}:
            raise Refusal("has a mixing that is not square", "")
        return Shape(
            self.factors,
            loadings_of(self.loadings, self.factors) if self.loadings else curve("volatility", self.volatility),
            correlation_of(self.correlation, self.correlation_parameters, self.correlation_span),
            curve("skew", self.skew),
            self.vol_of_variance,
            self.variance_reversion,
            None if self.mixing is None else np.array(self.mixing),
        )


def plain_values(shape: Shape) -> dict[str, Any]:
    """The keys of `Parameters` that a shape sets."""

    def plain(curve: Abcd | Surface) -> Any:
        if isinstance(curve, Abcd):
            return list(curve)
        return {"times": curve.times.tolist(), "years_to_fixing": curve.left.tolist(), "values": curve.values.tolist()}

    size = shape.volatility
    if isinstance(size, Surface) and size.values.ndim == 3:
        values = {"loadings": np.column_stack([size.left, size.values[0]]).tolist()}
    else:
        values = {"volatility": plain(size)}
    return {
        "factors": shape.factors,
        **values,
        "skew": plain(shape.skew),
        "vol_of_variance": shape.vol_of_variance,
        "variance_reversion": shape.variance_reversion,
        "correlation": shape.correlation.family,
        "correlation_parameters": dict(shape.correlation.parameters),
        "correlation_span": shape.correlation.span,
        **({} if shape.mixing is None else {"mixing": shape.mixing.tolist()}),
    }
