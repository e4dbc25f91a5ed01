"""A results folder as the start of a what-if: its inputs, its calibration and its frame."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from grid.conventions.days import to_day
from grid.faults import Fault, Findings, InputError
from grid.frame import Frame
from grid.inputs.calibration_file import IN_RESULTS
from grid.inputs.quotes import read_quotes
from grid.inputs.reading import Reading
from grid.inputs.settings import Calibration
from grid.inputs.source import Source
from grid.job import Job
from grid.loading import load_part
from grid.results.result import Result
from grid.results.store import open_tables


@dataclass(frozen=True)
class StoredRun:
    result: Result  # with few of its tables
    reading: Reading
    frame: Frame

    @staticmethod
    def open(folder: Path) -> "StoredRun":
        result = open_tables(folder, ("xva", "quarantine"))
        record, again = result.record, "run the job again, and name the folder that the run wrote"
        if "frame" not in record:
            raise InputError([Fault(str(folder), None, "it does not hold a run that a what-if can start from", again)])
        for name in (IN_RESULTS, *(f"inputs/{name}" for name in record["input_sha256"])):
            source = Source.read(folder / name, name, findings := Findings(), again)
            if source and hashlib.sha256(source.content).hexdigest() != record["files"].get(name):
                findings.fault(str(folder / name), None, "it has changed since the run", again)
            if findings.faults:
                raise findings.error()
        reading = Reading.of(folder / "inputs", {}, None, None)
        if reading.settings is None:
            raise reading.job_file.findings.error()
        settings = reading.settings.model_copy(update={"calibration": Calibration(reuse=IN_RESULTS)})
        kept = {name for name in reading.sources if getattr(settings.inputs, name) in record["input_sha256"]}
        sources = {name: own for name, own in reading.sources.items() if name in kept}
        if not record["complete"] and (market := sources["market"]):  # its quarantine passed over the faulty quotes
            read_quotes(market, settings.indices(), to_day(settings.as_of), findings := Findings())
            sources["market"] = replace(market, withheld=frozenset(fault.row or 0 for fault in findings.faults))
        reading = replace(reading, folder=folder, settings=settings, readable=settings, sources=sources)
        return StoredRun(result, reading, Frame(**record["frame"]))

    @property
    def withheld(self) -> set[str]:
        """Counterparties."""
        return set(self.result.tables["quarantine"]["counterparty"]) if "quarantine" in self.result.tables else set()

    def part(self, sources: Mapping[str, Source], earlier: Mapping[str, Source] | None) -> Job:
        """With `sources` in the place of its trades, netting sets and limits."""
        kept = {table: source for table, source in self.reading.sources.items() if table != "limits"}
        try:
            return load_part(replace(self.reading, sources={**kept, **sources}), self.frame, earlier)
        except InputError as refusal:
            raise InputError(
                dict.fromkeys(_reworded(fault, sources["trades"].name) for fault in refusal.faults)
            ) from None


def _reworded(fault: Fault, trades: str) -> Fault:
    """The stored settings and market cannot be edited, so a fix that lies there needs a new run."""
    if fault.cause.startswith("calibration.reuse"):
        cause = f"the change needs a model {fault.cause.split()[-1]}, which the stored run has not fitted"
        return Fault(trades, None, cause, "run the whole job with these trades")
    if fault.file.startswith(("job.toml", "market.")) or any(word in fault.fix for word in ("quote", "fixings")):
        return replace(fault, fix=f"{fault.fix.rstrip('?')}; a change of settings, quotes or fixings needs a new run")
    return fault
