"""What a run returns."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

PRODUCT = "exposure-grid"
FORMAT_VERSION = 1  # of a results folder and all that is in it


@dataclass(frozen=True, repr=False, eq=False)
class Result:
    """Each of `tables` is also an attribute: `result.xva`. `record` is the content of run.json."""

    tables: Mapping[str, "DataFrame"]
    record: Mapping[str, Any]
    _files: Mapping[str, bytes]  # what else is kept with it, by path in its folder

    @property
    def warnings(self) -> list[str]:
        return list(self.record["warnings"])

    def __getattr__(self, name: str) -> "DataFrame":
        if name in self.__dict__.get("tables", ()):
            return self.tables[name]
        raise AttributeError(f"the result has no table {name!r}")

    def __repr__(self) -> str:
        return f"<Result as of {self.record['as_of']}: {', '.join(self.tables)}>"
