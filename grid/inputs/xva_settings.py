"""The sections of job.toml on adjustments, wrong-way risk, capital and real-world paths."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from engine.measures.adjustments import ADJUSTMENTS
from grid.faults import Refusal
from grid.inputs import cells
from grid.inputs.section import Asset, Currency, Section, checked_by

SA_CCR = "sa_ccr"
Jump = Annotated[float, Field(gt=-1.0, le=4.0)]
Correlation = Annotated[float, Field(ge=-1.0, le=1.0)]


class Xva(Section):
    integration: Literal["trapezoid", "end"] = "trapezoid"
    measures: list[Annotated[str, checked_by(cells.one_of(ADJUSTMENTS))]] | None = None
    first_to_default: bool = False
    view: Literal["own", "counterparty"] = "own"

    @property
    def is_mirrored(self) -> bool:
        return self.view == "counterparty"


class WrongWay(Section):
    volatility: Annotated[float, Field(ge=0.0, le=2.0)] | None = None
    mean_reversion: Annotated[float, Field(ge=0.0, le=10.0)] = 0.2
    correlations: dict[str, Correlation] = Field(default_factory=dict)
    fx_jumps: dict[Currency, Jump] = Field(default_factory=dict)
    equity_jumps: dict[Asset, Jump] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _whole(self) -> Self:
        if (self.volatility is None) != (not self.correlations):
            raise Refusal("has only one of volatility and correlations", "give both: either alone changes nothing")
        if "mean_reversion" in self.model_fields_set and not self.correlations:
            raise Refusal("has a mean_reversion without volatility and correlations", "give those, or remove it")
        if not (self.correlations or self.fx_jumps or self.equity_jumps):
            raise Refusal("changes nothing", "give volatility and correlations, or fx_jumps or equity_jumps")
        return self


class Capital(Section):
    method: Literal["sa_ccr", "effective_epe"] = "sa_ccr"
    alpha: Annotated[float, Field(ge=1.0, le=3.0)] = 1.4
    risk_weight: Annotated[float, Field(ge=0.0, le=12.5)] = 1.0
    ratio: Annotated[float, Field(gt=0.0, le=1.0)] = 0.08
    cost: Annotated[float, Field(ge=0.0, le=1.0)] = 0.1


class RealCurve(Section):
    market_price_of_risk: Annotated[float, Field(ge=-2.0, le=2.0)] | None = None
    volatility_scale: Annotated[float, Field(gt=0.0, le=4.0)] | None = None


class RealRates(RealCurve):
    drift: Annotated[float, Field(ge=-0.05, le=0.05)] | None = None
    volatility: Annotated[float, Field(ge=0.0, le=0.1)] | None = None


class RealFx(Section):
    drift: Annotated[float, Field(ge=-0.5, le=0.5)] | None = None
    volatility: Annotated[float, Field(gt=0.0, le=3.0)] | None = None


class RealWorld(Section):
    rates: dict[Currency, RealRates] = Field(default_factory=dict)
    fx: dict[Currency, RealFx] = Field(default_factory=dict)
    equity: dict[Asset, RealFx] = Field(default_factory=dict)
    commodity: dict[Asset, RealCurve] = Field(default_factory=dict)
    correlations: dict[str, Correlation] = Field(default_factory=dict)
