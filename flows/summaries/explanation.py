"""An explanation for the terminal, and for the flow's artifact."""

from pathlib import Path
from typing import TYPE_CHECKING

from flows.summaries.run import HEADINGS, LONGEST_NAME, amount, warning_lines
from flows.text import aligned, counted, plain
from grid.explaining import steps

if TYPE_CHECKING:
    from grid import Result

MOST_SETS = 5


def explain_lines(explanation: "Result", out: Path | None) -> list[str]:
    record, about = explanation.record, explanation.record["explanation"]
    days = f"from {about['old']['as_of']} to {about['new']['as_of']}"
    heading = [plain(f"The change {days}, in {record['base_currency']}, from {counted(about['runs'], 'run')}")]
    sections = [
        heading + ["Seen from the counterparties' side."] * (record["view"] == "counterparty"),
        _book(explanation),
        _sets(explanation),
        warning_lines(explanation.warnings),
        [f"The tables are in {plain(out)}. Start with {plain(out / 'report.html')}"] if out else [],
    ]
    return [line for section in sections if section for line in ("", *section)][1:]


def _book(explanation: "Result") -> list[str]:
    table = explanation.tables["book_waterfall"]
    rows = [["Book", "NPV", "Predicted", "CVA", "Std error", "Predicted"]]
    for npv, cva in zip(*(table[table["measure"] == name].to_dict("records") for name in steps.MEASURES), strict=True):
        figure = "total" if npv["step"] in (steps.OLD, steps.NEW) else "change"
        figures = npv[figure], npv["predicted"], cva[figure], cva[f"{figure}_se"], cva["predicted"]
        rows.append([_short(steps.title(npv["step"], npv["name"])), *map(amount, figures)])
    return aligned(rows)


def _sets(explanation: "Result") -> list[str]:
    changes = explanation.tables["waterfall"].groupby(["netting_set", "measure"])["change"].sum().unstack()
    largest = changes.sort_values("cva", key=abs, ascending=False, kind="stable").head(MOST_SETS)
    rows = [[_short(name), *(amount(row[each]) for each in steps.MEASURES)] for name, row in largest.iterrows()]
    lines = aligned([["Netting set", *(f"{HEADINGS[each]} change" for each in steps.MEASURES)], *rows])
    return lines + [f"and {len(changes) - len(rows):,} more with a smaller change in CVA"] * (len(changes) > len(rows))


def _short(name: str) -> str:
    text = plain(name)
    return text if len(text) <= LONGEST_NAME else text[: LONGEST_NAME - 3] + "..."
