"""A what-if for the terminal."""

import json
from typing import TYPE_CHECKING

from flows.summaries.run import HEADINGS, amount, basis_lines, warning_lines
from flows.text import aligned, counted, plain

if TYPE_CHECKING:
    from grid import Result

_COLUMNS = {"before": "Before", "after": "After", "change": "Change", "change_se": "Std error"}


def what_if_lines(result: "Result") -> list[str]:
    """Of the base scenario, by counterparty."""
    record, table, change = result.record, result.tables["counterparty_xva"], result.record["what_if"]
    table = table[table["scenario"] == table["scenario"].iloc[0]]
    table = table[(table["measure"] != "total") | (len(record["measures"]) > 1)]
    lines = [
        plain(f"What-if as of {record['as_of']}, in {record['base_currency']}"),
        f"{counted(len(change['added']), 'trade')} added and {len(change['removed']):,} removed, "
        f"in {counted(len(change['netting_sets']), 'netting set')}",
        *basis_lines(record),
    ]
    for name, own in table.groupby("counterparty"):
        rows = [[HEADINGS[row["measure"]], *(amount(row[c]) for c in _COLUMNS)] for row in own.to_dict("records")]
        lines += ["", *aligned([[plain(name), *_COLUMNS.values()], *rows])]
    if "limits" in result.tables:
        rows = [
            [
                plain(f"{row['counterparty']} {row['tenor']}").strip(),
                amount(row["limit"]),
                *(f"{row[f'utilisation_{when}']:.1%}".replace("nan%", "") for when in ("before", "after")),
                row["status_after"],
            ]
            for row in result.tables["limits"].to_dict("records")
        ]
        lines += ["", *aligned([["Limit use", "Limit", "Before", "After", "Status"], *rows])]
    return lines + ([""] if result.warnings else []) + warning_lines(result.warnings)


def what_if_json(result: "Result") -> str:
    tables = {
        name: json.loads(table.to_json(orient="records", double_precision=15)) for name, table in result.tables.items()
    }
    return json.dumps({**result.record, "tables": tables})
