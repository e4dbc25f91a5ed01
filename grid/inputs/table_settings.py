"""The sections of job.toml that say how the tables were saved."""

import codecs
from typing import Annotated, Literal, Self

from pydantic import ConfigDict, Field, model_validator

from grid.faults import Refusal
from grid.inputs.section import Section, checked_by
from grid.inputs.source import Layout
from grid.inputs.spelling import folded


def _code_page(name: str) -> None:
    try:
        known = codecs.lookup(name).name.startswith(("cp", "iso8859", "mac", "shift_jis", "gb", "big5", "euc", "koi8"))
    except (LookupError, ValueError):
        known = False
    if not known:
        raise Refusal("is not a code page", 'name one such as "cp1250" or "cp932"; Unicode needs no setting')


class _Notation(Section):
    decimal: Literal[".", ","] | None = None
    dates: Literal["day_first", "month_first"] | None = None
    code_page: Annotated[str, checked_by(_code_page)] | None = None


class TableFormat(_Notation):
    sheet: str | None = None


class Format(_Notation):
    trades: TableFormat = Field(default_factory=TableFormat)
    market: TableFormat = Field(default_factory=TableFormat)
    netting_sets: TableFormat = Field(default_factory=TableFormat)
    fixings: TableFormat = Field(default_factory=TableFormat)
    limits: TableFormat = Field(default_factory=TableFormat)


class TableColumns(Section):
    """Its other keys are our columns, each with the file's header."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, str] = Field(init=False)

    ignore: list[str] = Field(default_factory=list)

    @model_validator(mode="after")
    def _each_header_once(self) -> Self:
        for headers in ([*self.__pydantic_extra__.values(), *self.ignore], [*getattr(self, "carry", ()), *self.ignore]):
            if len({*map(folded, headers)} - {""}) < len(headers):
                raise Refusal("has a header twice, or an empty one", "give each header one use")
        return self


class CarryingColumns(TableColumns):
    carry: list[str] = Field(default_factory=list)


class Columns(Section):
    trades: CarryingColumns = Field(default_factory=CarryingColumns)
    market: TableColumns = Field(default_factory=TableColumns)
    netting_sets: CarryingColumns = Field(default_factory=CarryingColumns)
    fixings: TableColumns = Field(default_factory=TableColumns)
    limits: TableColumns = Field(default_factory=TableColumns)


def layout_of(table: str, formats: Format, columns: Columns) -> Layout:
    own, named = getattr(formats, table), getattr(columns, table)
    notation = {key: getattr(own, key) or getattr(formats, key) for key in _Notation.model_fields}
    carry = getattr(named, "carry", ())
    return Layout(table, **notation, sheet=own.sheet, headers=named.model_extra, carry=carry, ignore=named.ignore)
