"""What a job keeps in order to move its quotes."""

from dataclasses import dataclass

from grid.faults import some
from grid.inputs.job_file import JobFile
from grid.inputs.quotes import KINDS, Quotes
from grid.inputs.risk_settings import Sensitivities
from grid.scenario import ScenarioBuilder
from grid.trades.supervisory_terms import SupervisoryTerms


@dataclass(frozen=True)
class RiskRequest:
    settings: Sensitivities
    builder: ScenarioBuilder
    quotes: Quotes
    supervisory: SupervisoryTerms | None

    @property
    def kinds(self) -> list[str]:
        asked = KINDS if self.settings.kinds is None else self.settings.kinds
        return [kind for kind in KINDS if kind in asked and self.quotes.of_kind(kind)]


def check_kinds(settings: Sensitivities | None, job_file: JobFile, quotes: Quotes) -> None:
    quoted = [kind for kind in KINDS if quotes.of_kind(kind) or kind in quotes.damaged_kinds]
    if missing := [kind for kind in (settings and settings.kinds) or () if kind not in quoted]:
        cause = f"asks for {some(missing)}, but {quotes.file} has no such quotes"
        job_file.fault(("sensitivities", "kinds"), cause, f"choose among {some(quoted, len(KINDS))}")
