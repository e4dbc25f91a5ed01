"""The keys of job.toml."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from engine.measures.adjustments import ADJUSTMENTS, CVA, DVA, KVA
from grid.conventions.days import Period, to_date
from grid.conventions.indices import BUILT_IN, OVERNIGHT, Index
from grid.faults import Refusal
from grid.inputs import ceilings, cells
from grid.inputs.commodity_settings import CommodityTerms
from grid.inputs.date_grid import parse_date_grid
from grid.inputs.paths import TABLES
from grid.inputs.risk_settings import Sensitivities
from grid.inputs.section import Asset, Currency, Date, Section, checked_by
from grid.inputs.table_settings import Columns, Format
from grid.inputs.xva_settings import Capital, RealWorld, WrongWay, Xva

BASE_SCENARIO = "base"
DECOMPOSITION, CONTROL_VARIATE = "decomposition", "control_variate"


class Inputs(Section):
    trades: str = TABLES["trades"]
    market: str = TABLES["market"]
    netting_sets: str = TABLES["netting_sets"]
    fixings: str = TABLES["fixings"]
    limits: str = TABLES["limits"]
    workbook: Annotated[str, Field(min_length=1)] | None = None


def _history_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9][\w-]{0,63}", name, re.ASCII):
        raise Refusal("cannot name a folder", "use up to 64 letters, digits, hyphens and underscores")


class EndOfDay(Section):
    name: Annotated[str, checked_by(_history_name)] = "book"
    calendar: Annotated[str, checked_by(cells.calendar_name)] | None = None
    wait_minutes: Annotated[float, Field(ge=0.0, le=1440.0)] = 120.0
    keep_days: Annotated[int, Field(ge=1, le=36500)] | None = None
    explain: bool = False


class Calibration(Section):
    reuse: Annotated[str, Field(min_length=1)] | None = None
    start: Annotated[str, Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _one_use(self) -> Self:
        if (self.reuse is None) == (self.start is None):
            raise Refusal("must have either reuse or start", "name the stored calibration with exactly one of them")
        return self

    @property
    def use(self) -> str:
        return "reuse" if self.reuse else "start"

    @property
    def path(self) -> str:
        return getattr(self, self.use)


class Simulation(Section):
    method: Literal["fdmc", "cos", "sgbm", "lsm", "decomposition", "control_variate"] = "fdmc"
    paths: Annotated[int, Field(ge=32, le=ceilings.PATHS)] = 8192
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    dates: Any = "3M"
    pfe_quantile: Annotated[float, Field(gt=0.0, lt=1.0)] = 0.95
    tail_quantiles: list[Annotated[float, Field(gt=0.0, lt=1.0)]] = Field(default_factory=list, max_length=8)
    order: Annotated[int, Field(ge=0, le=2)] = 2
    base_factor: str | None = None
    truncation_limit: Annotated[float, Field(ge=0.0, le=1.0)] = 0.02

    @property
    def decomposes(self) -> bool:
        return self.method in (DECOMPOSITION, CONTROL_VARIATE)

    @field_validator("tail_quantiles")
    @classmethod
    def _in_order(cls, levels: list[float]) -> list[float]:
        return sorted(set(levels))

    @field_validator("dates")
    @classmethod
    def _readable(cls, dates: Any) -> Any:
        parse_date_grid(dates)
        return dates if isinstance(dates, str) else [to_date(cells.day(str(day))) for day in dates]


class Solver(Section):
    accuracy: Annotated[float, Field(ge=1e-6, le=0.05)] = 1e-3
    memory_gib: Annotated[float, Field(gt=0.0)] = 4.0
    bounds: bool = False


class FxQuoting(Section):
    delta: Literal["spot", "forward"] | None = None
    spot_delta_until: Annotated[str, checked_by(cells.period)] = "1Y"
    premium_adjusted: bool | None = None
    atm: Literal["delta_neutral", "forward"] = "delta_neutral"
    butterfly: Literal["smile", "broker"] = "smile"


class Smiles(Section):
    adjust: bool = True
    shift: Annotated[float, Field(ge=0.0, le=0.2)] = 0.03
    beta: Annotated[float, Field(ge=0.0, le=1.0)] = 0.5
    highest_strike: Annotated[float, Field(ge=0.05, le=2.0)] = 0.25
    mean_reversion: Annotated[float, Field(ge=-0.1, le=5.0)] = 0.03


class Credit(Section):
    proxy: str | None = None


class Breaks(Section):
    absolute: Annotated[float, Field(ge=0.0)] = 1.0
    of_notional: Annotated[float, Field(ge=0.0)] = 1e-5


class OwnIndex(Section):
    currency: Currency
    tenor: Annotated[str, checked_by(cells.period)]
    day_count: Annotated[str, checked_by(cells.day_count)]
    calendar: Annotated[str, checked_by(cells.calendar_name)]
    fixing_days: Annotated[int, Field(ge=0, le=30)]
    fixed_frequency: Annotated[str, checked_by(cells.frequency)] | None = None
    fixed_day_count: Annotated[str, checked_by(cells.day_count)] | None = None
    payment_lag: Annotated[int, Field(ge=0, le=30)] = 0

    def named(self, name: str) -> Index:
        tenor = cells.period(self.tenor)
        usual = Period(months=12) if tenor == OVERNIGHT else tenor
        fixed = cells.frequency(self.fixed_frequency) if self.fixed_frequency else usual
        floating = (name, self.currency, tenor, self.day_count, self.calendar, self.calendar, self.fixing_days)
        return Index(*floating, fixed, self.fixed_day_count or self.day_count, self.payment_lag)


class Equity(Section):
    currency: Currency
    is_index: bool = False


class Shift(Section):
    kind: str
    name: str | None = None
    expiry: Annotated[str, checked_by(cells.period_or_day)] | None = None
    tenor: Annotated[str, checked_by(cells.any_tenor)] | None = None
    strike: str | None = None
    add: float | None = None
    multiply: float | None = None

    @model_validator(mode="after")
    def _one_move(self) -> Self:
        if (self.add is None) == (self.multiply is None):
            raise Refusal("must have either add or multiply", "give exactly one of them")
        return self


class Scenario(Section):
    shifts: list[Shift]


class Models(Section):
    """Each entry is checked against the keys of its own type: see `grid.models.registry`."""

    rates: dict[Currency, dict[str, Any]] = Field(default_factory=dict)
    fx: dict[Currency, dict[str, Any]] = Field(default_factory=dict)
    equity: dict[Asset, dict[str, Any]] = Field(default_factory=dict)
    commodity: dict[Asset, dict[str, Any]] = Field(default_factory=dict)


def _new_index_name(name: str) -> None:
    if name in BUILT_IN or cells.is_currency(name) or (cells.is_pair(name) and name[:3] in _MAJORS) or ":" in name:
        raise Refusal("is a built-in index, or looks like a currency or a pair", "give the index another name")


def _scenario_name(name: str) -> None:
    if name == BASE_SCENARIO or not name.strip():
        raise Refusal("cannot name a scenario", f"choose another name; {BASE_SCENARIO!r} is the unshifted market")


_MAJORS = {index.currency for index in BUILT_IN.values()}


class Settings(Section):
    as_of: Date
    base_currency: Currency
    own_name: str | None = None
    on_error: Literal["refuse", "quarantine"] = "refuse"
    inputs: Inputs = Field(default_factory=Inputs)
    format: Format = Field(default_factory=Format)
    columns: Columns = Field(default_factory=Columns)
    end_of_day: EndOfDay = Field(default_factory=EndOfDay)
    calibration: Calibration | None = None
    simulation: Simulation = Field(default_factory=Simulation)
    solver: Solver = Field(default_factory=Solver)
    fx_quoting: dict[Annotated[str, checked_by(cells.pair)], FxQuoting] = Field(default_factory=dict)
    xva: Xva = Field(default_factory=Xva)
    wrong_way: dict[str, WrongWay] = Field(default_factory=dict)
    capital: Capital | None = None
    real_world: RealWorld | None = None
    sensitivities: Sensitivities | None = None
    smiles: Smiles = Field(default_factory=Smiles)
    credit: Credit = Field(default_factory=Credit)
    breaks: Breaks = Field(default_factory=Breaks)
    model: Models = Field(default_factory=Models)
    index: dict[Annotated[str, checked_by(_new_index_name)], OwnIndex] = Field(default_factory=dict)
    equity: dict[Asset, Equity] = Field(default_factory=dict)
    commodity: dict[Asset, CommodityTerms] = Field(default_factory=dict)
    scenario: dict[Annotated[str, checked_by(_scenario_name)], Scenario] = Field(default_factory=dict)

    @field_validator("scenario", mode="before")
    @classmethod
    def _few_enough(cls, scenarios: Any) -> Any:
        if isinstance(scenarios, dict) and len(scenarios) > ceilings.SCENARIOS:
            raise Refusal(f"has more than {ceilings.SCENARIOS:,} entries, which is the limit", "split the job")
        return scenarios

    @property
    def measures(self) -> list[str]:
        """The adjustments to work out."""
        usual = [DVA] if self.own_name else []
        return [
            name for name in ADJUSTMENTS if name in (CVA, *(usual if self.xva.measures is None else self.xva.measures))
        ]

    @property
    def capital_terms(self) -> Capital | None:
        return self.capital or (Capital() if KVA in self.measures else None)

    def parties(self, counterparty: str) -> tuple[str | None, str | None]:
        """Whose default CVA charges for, and from whose side all is seen."""
        return (self.own_name, counterparty) if self.xva.is_mirrored else (counterparty, self.own_name)

    def equities(self) -> dict[str, str]:
        """The currency of each."""
        return {name: self.equity[name].currency for name in sorted(self.equity)}

    def indices(self) -> dict[str, Index]:
        return BUILT_IN | {name: self.index[name].named(name) for name in sorted(self.index)}
