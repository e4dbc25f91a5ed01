"""A job's inputs as values, so that those of two results can be mixed."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np

from engine.trades.cash_flows import UNDERLYING
from grid.conventions.days import to_date, to_day
from grid.faults import Findings
from grid.frame import Frame
from grid.inputs.job_file import JobFile
from grid.inputs.quotes import KINDS, Quote
from grid.inputs.reading import Reading
from grid.inputs.settings import Settings
from grid.inputs.source import Source
from grid.inputs.table import Cells
from grid.inputs.toml_lines import TomlLines
from grid.job import Job
from grid.loading import load_part

Group = tuple[str, str]  # a step of quotes, and a name within it
Past = Mapping[tuple[str, int], float]  # fixings, by index or pair and day


@dataclass(frozen=True)
class State:
    as_of: date
    keys: Mapping[str, Any]  # those of job.toml on which a value or a CVA can depend
    folder: Path  # of the stored calibration that they may name
    trades: Mapping[str, Cells]  # by id
    sets: Mapping[str, Cells]  # by name
    quotes: Mapping[Group, Sequence[Quote]]
    fixings: Past
    frame: Frame
    stepped_as: str | None = None  # the date grid on whose steps the paths are drawn, if not its own
    unpaid_until: date | None = None  # CVA leaves out the flows up to this later day
    paid_since: date | None = None  # the value includes what was paid after this earlier day

    def without(self, trades: Collection[str]) -> "State":
        return replace(self, trades={name: cells for name, cells in self.trades.items() if name not in trades})

    def part(self, sets: Collection[str], frame: Frame) -> "State":
        """Some netting sets, on the paths of the whole, whose `frame` it is."""
        trades = {name: cells for name, cells in self.trades.items() if cells["netting_set"] in sets}
        return replace(self, trades=trades, sets={name: self.sets[name] for name in sets}, frame=frame)

    def load(self) -> Job:
        """Raises `InputError` if the mixture is no valid job."""
        job_file = JobFile("job.toml", TomlLines(""), {**self.keys, "as_of": self.as_of}, Findings())
        if (settings := job_file.validate(Settings, job_file.content)) is None or job_file.findings.faults:
            raise job_file.findings.error()
        quotes = (_quote_cells(quote) for _, own in sorted(self.quotes.items()) for quote in own)
        sources: dict[str, Source | None] = {
            "trades": table_source("trades", self.trades.values()),
            "netting_sets": table_source("netting_sets", self.sets.values()),
            "market": table_source("market", quotes),
        }
        if self.fixings:
            rows = ({"index": n, "date": str(to_date(day)), "value": repr(x)} for (n, day), x in self.fixings.items())
            sources["fixings"] = table_source("fixings", rows)
        job = load_part(Reading(self.folder, job_file, settings, settings, sources, True), self.frame, None)
        return _without_flows(job, to_day(self.unpaid_until) - to_day(self.as_of)) if self.unpaid_until else job


def table_source(table: str, rows: Iterable[Mapping[str, str]]) -> Source:
    text, listed = io.StringIO(), list(rows)
    writer = csv.DictWriter(text, list(dict.fromkeys(column for cells in listed for column in cells)))
    writer.writeheader()
    writer.writerows(listed)
    return Source(f"{table}.csv", text.getvalue().encode())


def _quote_cells(quote: Quote) -> Cells:
    cells = dict(zip(("kind", "name", "expiry", "tenor", "strike"), (*quote[:2], *quote.written), strict=True))
    return cells | {column: repr(getattr(quote, column)) for column in ("value", *KINDS[quote.kind].optional)}


def _without_flows(job: Job, days: int) -> Job:
    """An option's underlying flows stay: nobody pays them."""
    flows = job.book.flows
    kept = np.flatnonzero((flows.table["pay"] > days) | (flows.table["role"] == UNDERLYING))
    deals = {trade: left for trade, deal in job.book.deals.items() if (left := deal.paid_after(days))}
    return replace(job, book=replace(job.book, flows=replace(flows, table=flows.table[kept]), deals=deals))
