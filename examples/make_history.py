"""Write examples/hedging/history.csv: made-up walks with fat tails, which end at that job's quotes."""

import csv
import math
import random
from datetime import date, timedelta
from pathlib import Path

AS_OF, DAYS = date(2026, 12, 18), 251
FOLDER = Path(__file__).parent / "hedging"
DAILY = {"zero": 0.0004, "fx_spot": 0.005, "hazard_rate": 0.02}  # the last two move in proportion


def history_rows() -> list[list[str]]:
    with (FOLDER / "market.csv").open(newline="") as file:
        quotes = [row for row in csv.DictReader(file) if row["kind"] in DAILY]
    rng, values, rows = random.Random(9), [float(quote["value"]) for quote in quotes], []
    weekdays = [day for back in range(2 * DAYS) if (day := AS_OF - timedelta(back)).weekday() < 5]
    for day in weekdays[:DAYS]:
        rows[:0] = [
            [str(day), quote["kind"], quote["name"], quote["tenor"], f"{value:.5f}"]
            for quote, value in zip(quotes, values, strict=True)
        ]
        market, size = rng.gauss(), 2.5 if rng.random() < 0.05 else 0.85
        curves = {name: rng.gauss() for name in sorted({quote["name"] for quote in quotes})}
        for place, quote in enumerate(quotes):
            move = DAILY[quote["kind"]] * size * (0.5 * market + 0.8 * curves[quote["name"]] + 0.3 * rng.gauss())
            values[place] = values[place] + move if quote["kind"] == "zero" else values[place] * math.exp(move)
    return [["date", "kind", "name", "tenor", "value"], *rows]


if __name__ == "__main__":
    with (FOLDER / "history.csv").open("w", newline="") as out:
        csv.writer(out, lineterminator="\n").writerows(history_rows())
