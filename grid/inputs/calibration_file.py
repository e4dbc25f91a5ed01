"""The format of a stored calibration, which a result's models.json has too, and its reader."""

import hashlib
import json
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationError, model_validator

from grid.faults import Findings, Refusal
from grid.inputs.section import Currency, Date, Section
from grid.inputs.settings import BASE_SCENARIO
from grid.inputs.source import Source

FORMAT = "exposure-grid calibration"
FORMAT_VERSION = 1
IN_RESULTS = "models.json"
_MODEL_KEY = r"^(((rates|fx)\.|cross\.[A-Z]{3})[A-Z]{3}|(equity|commodity)\.[A-Z0-9.]+)$"
_AGAIN = "restore the file, or write it again with exposure-grid calibrate"


class _Pieces(Section):
    knot_days: list[Annotated[int, Field(gt=0, lt=2**31)]]
    volatilities: list[Annotated[float, Field(ge=0.0)]]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.knot_days != sorted({*self.knot_days}) or len(self.volatilities) != len(self.knot_days) + 1:
            raise ValueError("knot_days must increase, and be one fewer than the volatilities")
        return self


class _HullWhite(_Pieces):
    mean_reversion: Annotated[float, Field(ge=-0.1, le=5.0)]
    index: str | None = None
    calibration: Literal["co_terminal", "local_projection"] = "co_terminal"


class _Heston(Section):
    v0: Annotated[float, Field(ge=0.0, le=4.0)]
    kappa: Annotated[float, Field(ge=0.0, le=30.0)]
    theta: Annotated[float, Field(ge=0.0, le=4.0)]
    xi: Annotated[float, Field(ge=0.0, le=4.0)]
    rho: Annotated[float, Field(gt=-1.0, lt=1.0)]


class _VarianceGamma(Section):
    c: Annotated[float, Field(gt=0.0)]
    g: Annotated[float, Field(gt=0.0, le=1e4)]
    m: Annotated[float, Field(gt=1.0, le=1e4)]


class _Cgmy(_VarianceGamma):
    y: Annotated[float, Field(ge=-5.0, lt=2.0)]


class _Commodity(Section):
    knot_days: list[Annotated[int, Field(gt=0, lt=2**31)]]
    volatilities: list[Annotated[float, Field(gt=0.0, le=11.0)]]
    skews: list[Annotated[float, Field(ge=-1.5, le=2.0)]]
    far_share: Annotated[float, Field(gt=0.0)]
    volatility_decay: Annotated[float, Field(ge=0.0)]
    vol_of_variance: Annotated[float, Field(ge=0.0)]
    variance_reversion: Annotated[float, Field(gt=0.0)]
    factors: Annotated[int, Field(ge=1, le=4)]
    far_correlation: Annotated[float, Field(ge=0.0, lt=1.0)]
    correlation_decay: Annotated[float, Field(gt=0.0)]

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        days = self.knot_days
        if days != sorted({*days}) or not 0 < len(days) == len(self.volatilities) == len(self.skews):
            raise ValueError("knot_days must increase, and each must have a volatility and a skew")
        return self


class _Correlation(Section):
    value: Annotated[float, Field(ge=-1.0, le=1.0)]
    fitted: bool


# Any other type's parameters are checked by its own recipe.
_PARAMETERS: dict[str, type[Section]] = {
    "hull_white": _HullWhite,
    "black_scholes": _Pieces,
    "heston": _Heston,
    "variance_gamma": _VarianceGamma,
    "cgmy": _Cgmy,
    "slv": _Commodity,
    "correlation": _Correlation,
}


class _Part(Section):
    """Only what a job reads is declared. The rest is a record for people, which the checksum covers."""

    model_config = ConfigDict(extra="allow")


class _Model(_Part):
    type: str


class _Fit(_Part):
    as_of: Date
    reused: bool
    last_flow: Date | None


class StoredScenario(_Part):
    shifts: list[dict[str, Any]]
    models: dict[Annotated[str, Field(pattern=_MODEL_KEY)], _Model]
    fits: dict[str, _Fit]

    @model_validator(mode="after")
    def _dated(self) -> Self:
        if self.models.keys() != self.fits.keys():
            raise ValueError("models and fits must have the same keys")
        for key, kind in self.types().items():
            if key.startswith("cross.") != (kind == "correlation"):
                raise ValueError(f"{key} cannot be of type {kind!r}")
        return self

    def types(self) -> dict[str, str]:
        return {key: model.type for key, model in self.models.items()}


class CalibrationFile(_Part):
    as_of: Date
    base_currency: Currency
    scenarios: dict[str, StoredScenario]
    checksum: str

    @model_validator(mode="after")
    def _whole(self) -> Self:
        base = self.scenarios.get(BASE_SCENARIO)
        if base is None or any(each.types() != base.types() for each in self.scenarios.values()):
            raise ValueError(f"there must be a scenario {BASE_SCENARIO!r}, and all must have the same models")
        if any(fit.as_of > self.as_of for each in self.scenarios.values() for fit in each.fits.values()):
            raise ValueError("no model can be dated after as_of")
        return self


def checksum(content: Mapping[str, Any]) -> str:
    """Of the values alone, so that a tool may lay the file out anew, reorder its keys or write 1.0 as 1."""
    values = json.loads(json.dumps({k: v for k, v in content.items() if k != "checksum"}), parse_int=float)
    return hashlib.sha256(json.dumps(values, sort_keys=True).encode()).hexdigest()


def read_calibration(source: Source, findings: Findings) -> CalibrationFile | None:
    if (text := source.text(findings)) is None:
        return None
    try:
        return _checked(json.loads(text))
    except Refusal as refusal:
        findings.fault(source.name, None, refusal.cause, refusal.fix)
    except (ValueError, RecursionError) as error:
        findings.fault(source.name, getattr(error, "lineno", None), f"this is not valid JSON: {error}", _AGAIN)
    return None


def _checked(content: Any) -> CalibrationFile:
    if not isinstance(content, dict) or content.get("format") != FORMAT:
        raise Refusal("this is not a calibration", "name a file from exposure-grid calibrate, or a results folder")
    if type(version := content.get("format_version")) is not int or version < 1:
        raise Refusal("the calibration is damaged: it has no valid format_version", _AGAIN)
    if version > FORMAT_VERSION:
        fix = f"upgrade to exposure-grid {content.get('version')} or later, or calibrate again"
        raise Refusal(f"its format, version {version}, is newer than this release reads", fix)
    place: tuple[str, ...] = ()
    try:
        file = CalibrationFile.model_validate(content)
        for name, scenario in file.scenarios.items():
            for key, model in scenario.models.items():
                place = ("scenarios", name, "models", key)
                _PARAMETERS.get(model.type, _Part).model_validate(model.model_extra)
    except ValidationError as error:
        problem = error.errors()[0]
        where, what = "/".join(map(str, (*place, *problem["loc"]))), problem.get("ctx", {}).get("error", problem["msg"])
        cause = f"the calibration is damaged{where and ' at '}{where}: {getattr(what, 'cause', what)}"
        raise Refusal(cause, _AGAIN) from None
    if file.checksum != checksum(content):
        raise Refusal("the calibration was changed after it was written", f"{_AGAIN}; set parameters under [model]")
    return file
