"""The section of job.toml that defines a commodity."""

from typing import Annotated, Literal

from grid.inputs import cells
from grid.inputs.section import Asset, Currency, Section, checked_by


class CommodityTerms(Section):
    currency: Currency
    calendar: Annotated[str, checked_by(cells.calendar_name)] = "weekends"
    contracts: Literal["monthly", "quoted"] = "monthly"
    sector: Literal["energy", "electricity", "metals", "agricultural", "other"] | None = None
    family: Asset | None = None
