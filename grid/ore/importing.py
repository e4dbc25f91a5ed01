"""From ORE's files to the tables of a job."""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Any

import tomli_w

from grid.conventions.days import to_date
from grid.conventions.indices import BUILT_IN
from grid.faults import Refusal, some
from grid.inputs import cells
from grid.ore import indices, job_folder, text_files, xml_files
from grid.ore.conventions import Conventions
from grid.ore.discovery import CONVENTIONS, FIXINGS, MARKET, NETTING, PORTFOLIO, opened
from grid.ore.fixings import History
from grid.ore.ledger import Ledger, LeftOut, Place
from grid.ore.market import FUNDING_KINDS, take_market
from grid.ore.netting import Definition, netting_rows, read_definitions
from grid.ore.options import Context
from grid.ore.portfolio import Portfolio
from grid.ore.rate_quotes import RateQuotes
from grid.ore.selection import Selection


@dataclass(frozen=True)
class Choices:
    as_of: date | None = None
    base_currency: str | None = None
    own_name: str | None = None
    credit_proxy: str | None = None
    curves: Mapping[str, str] = field(default_factory=dict)  # what each of ORE's zero or discount curves is, by id


@dataclass(frozen=True)
class Imported:
    settings: dict[str, Any]
    portfolio: Portfolio
    netting_sets: list[dict[str, Any]]
    quotes: list[dict[str, Any]]
    fixings: list[tuple[str, int, float]]
    ledger: Ledger

    @property
    def unsupported(self) -> list[LeftOut]:
        return [each for each in self.ledger.left_out if each.is_unsupported]

    def incomplete_sets(self) -> list[str]:
        """A sentence for each netting set that lacks trades."""
        lost = Counter(each.netting_set for each in self.unsupported if each.what == "trade")
        return [
            f"Netting set {name!r} lacks {count:,} of its trades, so its exposure and adjustments are wrong."
            if name
            else f"The netting sets of {count:,} skipped trades are not known, so any set's exposure may be wrong."
            for name, count in lost.items()
        ]

    def write(self, out: Path) -> None:
        job_folder.write_folder(out, self._write_files)

    def _write_files(self, folder: Path) -> None:
        def table(name: str, first: Sequence[str], rows: Sequence[Mapping[str, Any]]) -> None:
            job_folder.write_table(folder / name, job_folder.used_columns(first, rows), rows)

        trades = self.portfolio.rows
        columns = job_folder.used_columns(("trade_id", "netting_set", "type", "position", "notional"), trades.values())
        job_folder.write_table(
            folder / "trades.csv", columns, ({"trade_id": name} | row for name, row in trades.items())
        )
        table("netting_sets.csv", ("netting_set", "counterparty"), self.netting_sets)
        table("market.csv", ("kind", "name", "expiry", "tenor", "strike", "value"), self.quotes)
        if self.fixings:
            rows = ({"index": name, "date": to_date(day), "value": value} for name, day, value in self.fixings)
            job_folder.write_table(folder / "fixings.csv", ("index", "date", "value"), rows)
        job_folder.write_left_out(folder / job_folder.LEFT_OUT, self.ledger.left_out)
        notes = "".join(f"{note}\n" for note in (*self.incomplete_sets(), *self.ledger.notes))
        (folder / job_folder.NOTES).write_text(notes, encoding="utf-8", errors="backslashreplace")
        remarks = [
            f"Imported from ORE's files: see {job_folder.NOTES} and {job_folder.LEFT_OUT}.",
            *self.incomplete_sets(),
        ]
        heading = "".join(f"# {remark}\n" for remark in remarks)
        (folder / "job.toml").write_text(
            f"{heading}\n{tomli_w.dumps(self.settings)}", encoding="utf-8", errors="replace"
        )


def read_files(files: Mapping[str, Sequence[Path]], choices: Choices, ledger: Ledger) -> Imported:
    """Raises `InputError` for a file that cannot be read. What is only not supported goes to the ledger."""
    selection = _read_market(files[MARKET], choices, ledger)
    conventions, history = Conventions(), History(selection.as_of, ledger)
    portfolio, definitions = Portfolio(Context(selection.as_of, conventions, history), ledger), dict[str, Definition]()
    for kind in (CONVENTIONS, FIXINGS, NETTING, PORTFOLIO):
        for path in files[kind]:
            with opened(path) as stream:
                if kind == CONVENTIONS:
                    conventions.read(xml_files.records(stream, str(path)))
                elif kind == FIXINGS:
                    history.read(text_files.data(stream, str(path), ledger), str(path))
                elif kind == NETTING:
                    read_definitions(xml_files.records(stream, str(path)), str(path), definitions)
                else:
                    portfolio.read(xml_files.records(stream, str(path)), str(path))
    if not portfolio.rows and not any(each.what == "trade" for each in ledger.left_out):
        Place(some(files[PORTFOLIO])).refuse("there are no trades", "check that the file is whole")

    agreements = [definitions[name] for name in portfolio.owners if name in definitions]
    collateral = {each.columns["collateral_currency"] for each in agreements if each.columns}
    base = choices.base_currency or _likely_base(collateral, portfolio, ledger)
    used = {*portfolio.floats_until, *filter(None, (each.index for each in agreements))}
    rates = RateQuotes(selection, conventions, base, used, choices.curves)
    names = {
        *(owner.counterparty for owner in portfolio.owners.values()),
        *filter(None, (choices.own_name, choices.credit_proxy)),
    }
    currencies = portfolio.currencies | collateral
    prices = take_market(
        rates, currencies, portfolio.floats_until, sorted(names), choices.own_name, str(files[MARKET][0])
    )
    sets = list(netting_rows(portfolio.owners, definitions if files[NETTING] else None, base, prices, ledger))
    fixings = list(history.rows(portfolio.floats_until, portfolio.context.fx_indices))
    ledger.note("Models, dates and paths are our defaults, not those of ORE's simulation.xml.")

    own = sorted({*selection.indices.values(), *portfolio.named_indices} - {*BUILT_IN.values()})
    settings = {
        "as_of": to_date(selection.as_of),
        "base_currency": base,
        "own_name": choices.own_name,
        "credit": choices.credit_proxy and {"proxy": choices.credit_proxy},
        "index": {index.name: indices.definition(index) for index in own},
    }
    return Imported(
        {key: value for key, value in settings.items() if value}, portfolio, sets, [*selection.rows()], fixings, ledger
    )


def _read_market(paths: Sequence[Path], choices: Choices, ledger: Ledger) -> Selection:
    try:
        as_of = cells.day(str(choices.as_of)) if choices.as_of else None
    except Refusal as refusal:
        Place("--as-of").refuse(f"{choices.as_of} {refusal.cause}", refusal.fix)
    selection = Selection(as_of, ledger)
    for path in paths:
        with opened(path) as stream:
            selection.read(text_files.data(stream, str(path), ledger), str(path))
    if not len(selection):
        Place(some(paths)).refuse(
            f"there are no quotes{f' of {choices.as_of}' if as_of else ''}", "check the file and the day"
        )
    ids = {
        name for instrument in ("ZERO", "DISCOUNT") for entry in selection.of(instrument) for name in entry.terms[:1]
    }
    for curve_id, meaning in choices.curves.items():
        if curve_id not in ids:
            Place("--curve").refuse(
                f"no ZERO or DISCOUNT quote is of {curve_id!r}", f"use one of {some(sorted(ids)) or 'their ids'}"
            )
        if not (
            cells.is_currency(meaning) or indices.find_index(meaning) or (meaning in FUNDING_KINDS and choices.own_name)
        ):
            fix = (
                "name a currency, an index such as EUR-EURIBOR-6M, or with --own-name funding_spread or lending_spread"
            )
            Place("--curve").refuse(f"{meaning!r} is not a curve", fix)
    return selection


def _likely_base(collateral: set[str], portfolio: Portfolio, ledger: Ledger) -> str:
    candidates = portfolio.currencies if len(portfolio.currencies) == 1 else collateral
    if not portfolio.rows:
        return "USD"  # nothing will be written
    if len(candidates) != 1:
        Place("import-ore").refuse("the files do not tell the base currency", "give --base-currency")
    (base,) = candidates
    ledger.note(
        f"The base currency is {base}, that of all the {'collateral' if candidates is collateral else 'trades'}."
    )
    return base
