"""A job: everything read, checked and resolved, ready to run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from engine.numerics.arrays import Ints
from grid.frame import Frame
from grid.inputs.calibration_file import CalibrationFile
from grid.inputs.limits import Limit
from grid.inputs.netting_sets import NettingSet
from grid.inputs.quarantine import Withheld
from grid.inputs.settings import Settings
from grid.resolving.decomposition_requests import Request
from grid.resolving.netting import Netting
from grid.risk.request import RiskRequest
from grid.scenario import Scenario
from grid.trades.book import Book
from grid.trades.methods import Methods


@dataclass(frozen=True, repr=False)
class Job:
    """What `load_job` returns and `run` takes. `settings`, `warnings` and `describe` are public."""

    settings: Settings
    warnings: list[str]
    book: Book
    methods: Methods
    netting_sets: Sequence[NettingSet]  # in order of counterparty
    set_of_trade: Ints
    maturities: Ints  # each set's last payment; like all days here, counted from as_of
    date_days: Ints
    paths: int
    scenarios: Sequence[Scenario]  # the base first
    files: Mapping[str, bytes]  # a job folder that gives the same results
    load_seconds: float
    stored: CalibrationFile | None  # the calibration that it reuses or starts from
    requests: Sequence[Request]  # by netting set, if the method decomposes
    limits: Sequence[Limit] | None
    withheld: Sequence[Withheld]  # under on_error = "quarantine"
    netting: Netting
    frame: Frame
    is_part: bool  # of a stored run, for a what-if
    risk: RiskRequest | None  # if it asks for sensitivities

    @cached_property
    def is_margined(self) -> bool:
        return any(each.agreement for each in self.netting_sets)

    @cached_property
    def counterparty_count(self) -> int:
        """As groups count them: a what-if's earlier and later sets have an owner each."""
        return len({each.owner for each in self.netting_sets})

    def counts(self) -> dict[str, int]:
        return {
            "trades": len(self.book.ids),
            "netting_sets": len(self.netting_sets),
            "counterparties": len({each.counterparty for each in self.netting_sets}),
            "dates": len(self.date_days),
            "scenarios": len(self.scenarios),
        }

    def describe(self) -> str:
        counts = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in self.counts().items())
        return f"As of {self.settings.as_of} in {self.settings.base_currency}: {counts}, paths {self.paths:,}"

    def __repr__(self) -> str:
        return f"<Job: {self.describe()}>"
