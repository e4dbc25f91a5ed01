"""What the sections of job.toml are made of."""

from datetime import date
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict

from grid.conventions.days import to_date
from grid.faults import Refusal
from grid.inputs import cells


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, allow_inf_nan=False, defer_build=True)


def checked_by(parser: cells.Parser) -> AfterValidator:
    """Text that `parser` accepts, kept as it is written. A name must have our own spelling, since it may be a key."""

    def check(text: str) -> str:
        value = parser(text)
        if (name := "".join(value) if type(value) is tuple else value) != text and isinstance(name, str):
            raise Refusal("is not spelt as the job file needs it", f"write {name!r}")
        return text

    return AfterValidator(check)


def _date(value: Any) -> Any:
    return to_date(cells.day(str(value)))


Date = Annotated[date, BeforeValidator(_date)]
Currency = Annotated[str, checked_by(cells.currency)]
Asset = Annotated[str, checked_by(cells.asset)]
