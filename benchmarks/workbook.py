#!/usr/bin/env python3
"""What results.xlsx costs, for the quickstart and with its budget of cells used up."""

import time
from dataclasses import replace

import numpy as np
from measure import HERE, show

import grid
from grid.results.workbook import CELLS, workbook_bytes


def cost(name: str, result: grid.Result) -> tuple[object, ...]:
    seconds = []
    for _ in range(3):
        started, content = time.process_time(), workbook_bytes(result)
        seconds.append(time.process_time() - started)
    return name, f"{sum(table.size for table in result.tables.values()):,}", sorted(seconds)[1], len(content) / 2**20


if __name__ == "__main__":
    result = grid.run(HERE.parent / "examples" / "quickstart")
    rows = (CELLS - result.book_xva.size) // result.profiles.shape[1]
    tables = {"book_xva": result.book_xva, "profiles": result.profiles.iloc[np.arange(rows) % len(result.profiles)]}
    jobs = {"quickstart": result, "at the budget": replace(result, tables=tables)}
    show(["results", "cells", "seconds", "MiB"], [cost(*each) for each in jobs.items()])
