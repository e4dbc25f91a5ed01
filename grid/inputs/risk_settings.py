"""The section of job.toml on sensitivities."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from grid.faults import Refusal
from grid.inputs import cells
from grid.inputs.quotes import KINDS
from grid.inputs.section import Section, checked_by


class Sensitivities(Section):
    kinds: list[Annotated[str, checked_by(cells.one_of(KINDS))]] | None = None
    gammas: bool = False
    recalibrate: bool = True
    method: Literal["fast", "bump"] = "fast"
    bump_scale: Annotated[float, Field(ge=0.001, le=25.0)] = 1.0

    @model_validator(mode="after")
    def _asks_for_something(self) -> Self:
        if self.kinds == [] and not self.gammas:
            raise Refusal("asks for nothing", "name some kinds, or leave kinds out to have all")
        return self
