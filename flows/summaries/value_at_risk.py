"""A value at risk for the terminal."""

import math
from pathlib import Path
from typing import TYPE_CHECKING

from flows.summaries.run import HEADINGS, LONGEST_NAME, MOST_COUNTERPARTIES, amount
from flows.text import aligned, counted, plain

if TYPE_CHECKING:
    from pandas import DataFrame

    from grid import Result

_COLUMNS = ["Parametric VaR", "ES", "Historical VaR", "ES"]
_DETAILED = ("npv", "cva")


def var_lines(result: "Result", out: Path | None) -> list[str]:
    record, tables, terms = result.record, result.tables, result.record["value_at_risk"]
    lead = "Value at risk" if record["complete"] else "INCOMPLETE value at risk"
    gammas = f"Historical figures use the spot gammas of {', '.join(terms['gammas'])}; parametric ones are linear."
    heading = [
        f"{lead} as of {record['as_of']}, in {record['base_currency']}: "
        f"{100 * terms['confidence']:.10g}% over {counted(terms['horizon'], 'day')}",
        f"{counted(terms['moves'], 'move')} from {terms['first_date']} to {terms['last_date']}. Losses are positive.",
        gammas if terms["gammas"] else "The figures are linear: no spot gammas are used.",
        *["Seen from the counterparties' side."] * (record["view"] == "counterparty"),
    ]
    book = [[HEADINGS[name], *own] for name, own in _figures(tables["book_var"], "measure").items()]
    sections = [[*map(plain, heading)], _table("Book", book)]
    for measure in (name for name in _DETAILED if name in set(tables["book_var"]["measure"])):
        kinds, parties = (_of(tables[name], measure) for name in ("book_contributions", "counterparty_var"))
        rows = [[kind, *own] for kind, own in _figures(kinds, "kind").items() if any(own)]
        sections += [_table(f"{HEADINGS[measure]}: share of kind", rows), _counterparties(parties, HEADINGS[measure])]
    # All of them: without a folder they stand nowhere else.
    sections.append([f"Warning: {plain(warning)}" for warning in result.warnings])
    sections.append([f"The tables are in {plain(out)}."] if out else [])
    return [line for section in sections if section for line in ("", *section)][1:]


def _counterparties(table: "DataFrame", measure: str) -> list[str]:
    historical = table[table["method"] == "historical"]
    ranked = historical.sort_values("value_at_risk", ascending=False, kind="stable", na_position="first")
    names = ranked["counterparty"].head(MOST_COUNTERPARTIES).tolist()
    figures = _figures(table[table["counterparty"].isin(names)], "counterparty")
    lines = _table(f"{measure} by counterparty", [[_short(name), *figures[name]] for name in names])
    return lines + [f"and {len(ranked) - len(names):,} more"] * (len(ranked) > len(names))


def _of(table: "DataFrame", measure: str) -> "DataFrame":
    return table[table["measure"] == measure]


def _figures(table: "DataFrame", key: str) -> dict[str, list[float]]:
    """In the order of the columns, which is that of the table's methods."""
    found: dict[str, list[float]] = {}
    for row in table.to_dict("records"):
        found.setdefault(row[key], []).extend([row["value_at_risk"], row["expected_shortfall"]])
    return found


def _table(title: str, rows: list[list]) -> list[str]:
    shown = [[name, *("not computed" if math.isnan(each) else amount(each) for each in own)] for name, *own in rows]
    return aligned([[title, *_COLUMNS], *shown])


def _short(name: str) -> str:
    shown = plain(name)
    return shown if len(shown) <= LONGEST_NAME else shown[: LONGEST_NAME - 3] + "..."
