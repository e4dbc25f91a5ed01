"""Write the tables of examples/quickstart. Every name, quote and trade in them is made up."""

import csv
import math
import random
from datetime import date, timedelta
from pathlib import Path

AS_OF = date(2026, 12, 18)
FOLDER = Path(__file__).parent / "quickstart"
Row = dict[str, object]

CURVES = {  # short and long rate
    "ESTR": (0.0195, 0.0290),
    "EURIBOR3M": (0.0207, 0.0301),
    "EURIBOR6M": (0.0218, 0.0309),
    "SOFR": (0.0345, 0.0405),
    "SONIA": (0.0365, 0.0440),
}
SPOTS = {"EURUSD": 1.165, "EURGBP": 0.872}
NAMES = {  # five-year CDS spread, and netting sets
    "Alder Bank": (0.0045, ["ALDER-RATES", "ALDER-FX"]),
    "Birch Insurance": (0.0070, ["BIRCH"]),
    "Cedar Airlines": (0.0260, ["CEDAR"]),
    "Hazel Utilities": (0.0085, ["HAZEL"]),
    "Larch Motors": (0.0150, ["LARCH-EU", "LARCH-US"]),
    "Rowan Pensions": (None, ["ROWAN"]),
}
CORRELATIONS = {
    "EUR:USD": 0.55,
    "EUR:GBP": 0.65,
    "USD:GBP": 0.6,
    "EURUSD:EUR": 0.15,
    "EURUSD:USD": -0.25,
    "EURGBP:GBP": -0.15,
    "EURUSD:EURGBP": 0.35,
}


def par_rate(index: str, years: float) -> float:
    short, long = CURVES[index]
    return short - (long - short) * math.expm1(-years / 7)


def market() -> list[Row]:
    rows: list[Row] = []

    def quote(kind: str, name: str, value: float, expiry: str = "", tenor: str = "", strike: str = "") -> None:
        rows.append(
            {"kind": kind, "name": name, "expiry": expiry, "tenor": tenor, "strike": strike, "value": round(value, 6)}
        )

    for index in CURVES:
        months = 6 if index.endswith("6M") else 3
        quote("deposit" if "EURIBOR" in index else "swap", index, par_rate(index, months / 12), tenor=f"{months}M")
        for years in (1, 2, 3, 5, 7, 10, 12, 15, 20):
            quote("swap", index, par_rate(index, years), tenor=f"{years}Y")
    for pair, spot in SPOTS.items():
        quote("fx_spot", pair, spot)
    for months in (3, 6):
        gap = par_rate("SOFR", months / 12) - par_rate("ESTR", months / 12) + 0.0004
        quote("fx_forward_points", "EURUSD", SPOTS["EURUSD"] * gap * months / 12, tenor=f"{months}M")
    for years in (1, 2, 5, 10, 20):
        quote("cross_currency_basis", "ESTR:SOFR", -0.0004 + 0.0006 * math.expm1(-years / 5), tenor=f"{years}Y")
    for index, level in (("EURIBOR6M", 0.0074), ("SOFR", 0.0092), ("SONIA", 0.0086)):
        for expiry in (1, 2, 3, 5, 7, 10):
            for tenor in (2, 5, 10, 15):
                volatility = level * (1 - 0.008 * expiry - 0.006 * tenor - 0.08 * math.exp(-expiry))
                quote("swaption_normal_vol", index, volatility, f"{expiry}Y", f"{tenor}Y", "ATM")
    for pair, level, skew in (("EURUSD", 0.072, -0.007), ("EURGBP", 0.055, 0.005)):
        for months in (3, 6, 12, 24, 60):
            expiry, fade = f"{months}M" if months < 12 else f"{months // 12}Y", 1 / (1 + months / 60)
            quote("fx_vol", pair, level + 0.0022 * months / 12, expiry, strike="ATM")
            quote("fx_vol", pair, skew * fade, expiry, strike="25RR")
            quote("fx_vol", pair, 0.0024 * fade, expiry, strike="25BF")
    for name, rho in CORRELATIONS.items():
        quote("correlation", name, rho)
    spreads = {name: spread for name, (spread, _) in NAMES.items() if spread} | {"Our Bank": 0.006, "A-rated": 0.0065}
    for name, spread in spreads.items():
        for years, slope in ((1, 0.5), (3, 0.78), (5, 1.0), (10, 1.3)):
            quote("cds_spread", name, spread * slope, tenor=f"{years}Y")
        quote("recovery", name, 0.4)
    return rows


def weekday(rng: random.Random, first: int, last: int) -> date:
    while True:
        day = AS_OF + timedelta(rng.randint(first, last))
        if day.weekday() < 5 and day.day < 29:
            return day


def trade(rng: random.Random, netting_set: str) -> Row:
    kind, notional = rng.random(), rng.randint(2, 25) * 1_000_000
    pair, side = rng.choice(list(SPOTS)), rng.choice(["pay", "receive"])
    if netting_set == "ALDER-FX" or kind < 0.12:
        end = weekday(rng, 40, 1100)
        strike = round(SPOTS[pair] * (1 + 0.016 * (end - AS_OF).days / 365) * rng.uniform(0.96, 1.04), 4)
        terms = {"position": rng.choice(["long", "short"]), "notional": notional, "end": end, "pair": pair}
        settled = {"type": "ndf", "settlement_currency": "EUR"} if rng.random() < 0.15 else {}
        return {"type": "fx_forward", **terms, "strike": strike} | settled
    start = weekday(rng, -340, -10) if rng.random() < 0.7 else weekday(rng, 10, 180)
    years = rng.choice([2, 3, 5, 5, 7, 10, 10, 12, 15])
    terms = {"position": side, "notional": notional, "start": start, "end": start.replace(year=start.year + years)}
    if kind < 0.2:
        foreign = {"index2": "SOFR" if pair == "EURUSD" else "SONIA", "notional2": round(notional * SPOTS[pair])}
        floating = {"type": "cross_currency_swap", **terms, "index": "ESTR", "float_frequency": "3M", **foreign}
        if rng.random() < 0.5:
            return floating | {"spread": -0.0008, "resetting_leg": "second"}
        return floating | {"rate2": round(par_rate(foreign["index2"], years), 4)}
    if kind < 0.26:
        return {"type": "basis_swap", **terms, "index": "EURIBOR3M", "spread": 0.0009, "index2": "EURIBOR6M"}
    if kind < 0.3:
        start = weekday(rng, 30, 500)
        dates = {"start": start, "end": start + timedelta(91)}
        return {"type": "fra", **terms, **dates, "index": "EURIBOR3M", "rate": round(rng.uniform(0.02, 0.025), 4)}
    if kind < 0.32:
        return {
            "type": "cash_flow",
            "position": side,
            "notional": notional // 100,
            "end": terms["end"],
            "currency": "EUR",
        }
    index = rng.choice(["EURIBOR6M", *CURVES])
    swap = {"type": "swap", **terms, "index": index, "rate": round(par_rate(index, years) + rng.gauss(0, 0.002), 4)}
    if years >= 7 and rng.random() < 0.2:
        steps = (f"{start.replace(year=start.year + y)}:{notional * (years - y) // years}" for y in (2, 4, 6))
        swap["notional_schedule"] = " ".join(steps)
    return swap | ({"lookback": 5} if index == "SONIA" and rng.random() < 0.3 else {})


def option(rng: random.Random, number: int) -> Row:
    """Mostly plain FX options, with one or two of each other kind."""
    pair, end, call = rng.choice(list(SPOTS)), weekday(rng, 60, 900), rng.random() < 0.5
    held = {"position": rng.choice(["long", "long", "short"]), "notional": rng.randint(2, 25) * 1_000_000}
    fx = {"type": "fx_option", **held, "pair": pair, "end": end, "option_type": "call" if call else "put"}
    fx["strike"] = round(SPOTS[pair] * rng.uniform(0.97, 1.06), 3)
    barrier = {"barrier": round(SPOTS[pair] * (1.18 if call else 0.88), 3)}
    side, start = "up" if call else "down", weekday(rng, 300, 700)
    rates = {**held, "start": start, "end": start.replace(year=start.year + 7), "index": "EURIBOR6M"}
    calls = [start.replace(year=start.year + year) - timedelta(7) for year in range(7)]
    swaption = {"type": "swaption", **rates, "rate": 0.029, "option_type": "payer" if call else "receiver"}
    others = [
        fx | barrier | {"barrier_type": f"{side}_out"},
        fx | barrier | {"barrier_type": f"{side}_in"},
        fx | {"exercise": "american", "end": weekday(rng, 120, 270)},
        {"type": "fx_touch", **held, "notional": 500_000, "pair": pair, "end": end, "barrier_type": f"{side}_in"}
        | barrier,
        {"type": "cap", **rates, "strike": 0.035},
        {"type": "floor", **rates, "strike": 0.015},
        swaption | {"exercise": calls[0]},
        swaption | {"exercise": " ".join(map(str, calls))},
    ]
    return others[number] if number < len(others) else fx


def fixings() -> list[Row]:
    days = [day for back in range(400, 0, -1) if (day := AS_OF - timedelta(back)).weekday() < 5]
    levels = {index: short for index, (short, _) in CURVES.items()} | SPOTS
    return [
        {"index": name, "date": day, "value": round(level * (1 + 0.03 * math.sin((AS_OF - day).days / 70)), 5)}
        for name, level in levels.items()
        for day in days
    ]


def write(name: str, rows: list[Row]) -> None:
    with (FOLDER / f"{name}.csv").open("w", newline="") as file:
        writer = csv.DictWriter(file, list({column: 0 for row in rows for column in row}), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def main() -> None:
    rng = random.Random(1)
    sets = [{"netting_set": each, "counterparty": name} for name, (_, own) in NAMES.items() for each in own]
    held_in = [rng.choice(sets)["netting_set"] for _ in range(200)]
    rows = [{"netting_set": name, **trade(rng, name)} for name in held_in[:180]]
    rows += [{"netting_set": name, **option(rng, number)} for number, name in enumerate(held_in[180:])]
    write("trades", [{"trade_id": f"T{number:03}", **row} for number, row in enumerate(rows, 1)])
    write("netting_sets", sets)
    write("market", market())
    write("fixings", fixings())


if __name__ == "__main__":
    main()
