#!/usr/bin/env python3
"""Import a folder of ORE's files, and compare each trade's value with ORE's value of its XML on the same curves.

ORE gets our curves as discount factors, and the spots as they are on as_of. Swaptions are valued by both under one
Hull-White model, and caps by ORE at that model's caplet volatilities. FX options have fixed rates and one volatility.
A gap therefore shows terms and not models.
Only trades that name an FX index get a spot lag: with one, ORE takes any forward's rate that much after its date.
Exit status 1 if a linear trade is more than 0.1 bp of its notional off.
"""

import argparse
import csv
import itertools
import json
import subprocess
import sys
import tempfile
import tomllib
import xml.etree.ElementTree as ET
from collections import defaultdict
from datetime import timedelta
from pathlib import Path

import numpy as np
from ore_peer import (
    each,
    fallbacks_xml,
    flat_fx_volatility,
    node,
    parameters,
    placeholder_volatility,
    product,
    setup_parameters,
)

import grid
from grid.ore import indices
from grid.ore.conventions import FxConvention
from grid.ore.discovery import sort_files
from grid.ore.importing import Choices, read_files
from grid.ore.ledger import Ledger

REVERSION, RATE_VOLATILITY, FX_VOLATILITY, LIMIT_BP = 0.03, 0.008, 0.1, 0.1
RATE_OPTIONS = {"cap", "floor", "swaption"}
OPTIONS = {*RATE_OPTIONS, "fx_option", "fx_touch"}
RUN_ORE = """
import json, sys, ORE
settings = ORE.Parameters()
settings.fromFile(sys.argv[1] + "/ore.xml")
app = ORE.OREApp(settings)
app.run()
app.closeLog()
report = app.getReport("npv")
column = {report.header(i): i for i in range(report.columns())}
values = zip(report.dataAsString(column["TradeId"]), report.dataAsReal(column["NPV(Base)"]))
open(sys.argv[1] + "/npv.json", "w").write(json.dumps(dict(values)))
"""


def our_values(folder: Path, rates: dict) -> tuple[grid.Job, dict[str, float]]:
    settings, currencies = tomllib.loads((folder / "job.toml").read_text()), set()
    with (folder / "market.csv").open() as file:
        currencies = {
            row["name"][i : i + 3] for row in csv.DictReader(file) if row["kind"] == "fx_spot" for i in (0, 3)
        }
    base, fx = settings["base_currency"], {"type": "black_scholes", "volatility": FX_VOLATILITY}
    settings |= {
        "inputs": {file.stem: str(file) for file in folder.glob("*.csv") if file.stem != "left_out"},
        "model": {"rates": dict.fromkeys({base, *currencies}, rates), "fx": dict.fromkeys(currencies - {base}, fx)},
        "simulation": {"paths": 32, "dates": "10Y"},
    }
    job = grid.load_job(settings)
    values = grid.run(job).tables["valuations"]
    return job, dict(zip(values["trade_id"], values["npv"], strict=True))


def ore_market(job: grid.Job, index_names: dict[str, str]) -> dict:
    as_of, base, market = job.settings.as_of, job.settings.base_currency, job.scenarios[0].market
    curves = market.discount | {theirs: market.projection[ours] for theirs, ours in index_names.items()}
    foreign, quotes, configs = sorted(market.discount.keys() - {base}), {}, []
    for name, curve in curves.items():
        days = np.append(curve.days, curve.days[-1] + 3650)
        keys = [f"DISCOUNT/RATE/{name[:3]}/{name}/{as_of + timedelta(day)}" for day in days.tolist()]
        quotes |= zip(keys, curve(days).tolist(), strict=True)
        segments = node("Direct", Type="Discount", Quotes=each("Quote", keys))
        shape = {
            "InterpolationVariable": "Discount",
            "InterpolationMethod": "LogLinear",
            "YieldCurveDayCounter": "A365F",
        }
        named = {"CurveId": name, "CurveDescription": name, "Currency": name[:3], "DiscountCurve": name}
        configs.append(node("YieldCurve", **named, Segments=segments, **shape, Extrapolation=True))
    quotes |= {f"FX/RATE/{c}/{base}": market.spot[c] for c in foreign}
    quotes |= {f"FX_OPTION/RATE_LNVOL/{c}/{base}/1Y/ATM": FX_VOLATILITY for c in foreign}
    quotes |= {f"SWAPTION/RATE_NVOL/{c}/1Y/1Y/ATM": 0.01 for c in market.discount}
    capped = [name for name in index_names if name.endswith("M")]
    for name in capped:
        quotes |= caplet_quotes(name)

    def mapping(group: str, tag: str, attribute: str, specs: dict) -> ET.Element:
        return node(group, {"id": "default"}, *(node(tag, {attribute: k}, v) for k, v in specs.items()))

    spec = {name: f"Yield/{name[:3]}/{name}" for name in curves}
    return {
        "market.txt": "".join(f"{as_of} {key} {value!r}\n" for key, value in quotes.items()),
        "curveconfig.xml": node(
            "CurveConfiguration",
            YieldCurves=configs,
            SwaptionVolatilities=[placeholder_volatility(c) for c in market.discount],
            FXVolatilities=[flat_fx_volatility(c, base) for c in foreign],
            CapFloorVolatilities=[caplet_volatility(index) for index in capped],
        ),
        "todaysmarket.xml": node(
            "TodaysMarket",
            node("Configuration", {"id": "default"}),
            mapping("DiscountingCurves", "DiscountingCurve", "currency", {c: spec[c] for c in market.discount}),
            mapping("IndexForwardingCurves", "Index", "name", {name: spec[name] for name in index_names}),
            mapping("YieldCurves", "YieldCurve", "name", {f"CURVE_{c}": spec[c] for c in market.discount}),
            mapping(
                "SwapIndexCurves",
                "SwapIndex",
                "name",
                {f"{c}-CMS-1Y": node("Discounting", f"CURVE_{c}") for c in market.discount},
            ),
            mapping(
                "SwaptionVolatilities",
                "SwaptionVolatility",
                "key",
                {c: f"SwaptionVolatility/{c}/{c}" for c in market.discount},
            ),
            mapping(
                "CapFloorVolatilities",
                "CapFloorVolatility",
                "key",
                {i: f"CapFloorVolatility/{i[:3]}/{i}" for i in capped},
            ),
            mapping(
                "FxVolatilities",
                "FxVolatility",
                "pair",
                {c + base: f"FXVolatility/{c}/{base}/{c}{base}" for c in foreign},
            ),
            mapping("FxSpots", "FxSpot", "pair", {c + base: f"FX/{c}/{base}" for c in foreign}),
        ),
    }


def caplet_ends(index: str) -> list[int]:
    """In months. ORE names a caplet by its end, and crashes on one that has fixed already."""
    return sorted({2 * int(index.rpartition("-")[2][:-1]), *range(24, 601, 12)})


def caplet_quotes(index: str) -> dict[str, float]:
    """Under Hull-White, 1 + accrual x rate is lognormal, so a caplet has a Black volatility at a shift of 1/accrual."""
    currency, tenor = index[:3], index.rpartition("-")[2]
    years = int(tenor[:-1]) / 12
    expiries = np.array(caplet_ends(index)) / 12 - years
    of_bond = -RATE_VOLATILITY * np.expm1(-REVERSION * years) / REVERSION
    volatilities = of_bond * np.sqrt(-np.expm1(-2 * REVERSION * expiries) / (2 * REVERSION * expiries))
    keys = [f"CAPFLOOR/RATE_SLNVOL/{currency}/{months}M/{tenor}/1/1/0" for months in caplet_ends(index)]
    accrual = years * (365 / 360 if indices.index(index).day_count == "ACT/360" else 1.0)
    return dict(zip(keys, volatilities.tolist(), strict=True)) | {f"CAPFLOOR/SHIFT/{currency}/{tenor}": 1.0 / accrual}


def caplet_volatility(index: str) -> ET.Element:
    currency = index[:3]
    return node(
        "CapFloorVolatility",
        CurveId=index,
        CurveDescription=index,
        VolatilityType="ShiftedLognormal",
        InputType="OptionletVolatilities",
        Extrapolation="Flat",
        IncludeAtm=True,
        DayCounter="A365F",
        Calendar="NullCalendar",
        BusinessDayConvention="Unadjusted",
        Tenors=",".join(f"{months}M" for months in caplet_ends(index)),
        Index=index,
        DiscountCurve=f"Yield/{currency}/{currency}",
    )


def ore_conventions(job: grid.Job, imported, quotes: str, lagged: bool) -> tuple[ET.Element, str]:
    """If `lagged`, the import's FX conventions, and `quotes` with the spots moved back to their spot days."""
    root, market, as_of = node("Conventions"), job.scenarios[0].market, imported.portfolio.context.as_of
    for first, second in itertools.permutations(market.discount, 2):
        given = imported.portfolio.context.conventions.of_pair(first, second) if lagged else FxConvention(0, "none")
        holidays = given.calendar.replace("+", ",").replace("weekends", "WeekendsOnly").replace("none", "NullCalendar")
        terms = {"SpotDays": given.spot_days, "SourceCurrency": first, "TargetCurrency": second, "PointsFactor": 1}
        root.append(node("FX", Id=f"{first}-{second}-FX", **terms, AdvanceCalendar=holidays))
        days = np.array([given.spot_day(as_of) - as_of])
        spot = market.spot[first] * float(market.discount[first](days)[0] / market.discount[second](days)[0])
        key = f"FX/RATE/{first}/{second}"
        quotes = quotes.replace(f"{key} {market.spot[first]!r}", f"{key} {spot!r}")
    for currency in market.discount:
        fixed = {"FixedCalendar": "NullCalendar", "FixedFrequency": "Annual", "FixedConvention": "Unadjusted"}
        root.append(node("Swap", Id=currency, **fixed, FixedDayCounter="A365F", Index=f"{currency}-GENERIC-1Y"))
        root.append(node("SwapIndex", Id=f"{currency}-CMS-1Y", Conventions=currency))
    return root, quotes


def ore_engines() -> ET.Element:
    lgm = {"Calibration": "None", "CalibrationStrategy": "None", "ReversionType": "HullWhite", "Reversion": REVERSION}
    lgm |= {"VolatilityType": "HullWhite", "Volatility": RATE_VOLATILITY, "ShiftHorizon": 0.5, "Tolerance": 1e-4}
    mesh = {"Scheme": "Douglas", "TimeGridPerYear": 400, "XGrid": 400, "DampingSteps": 0}
    analytic = {
        "FxOption": "AnalyticEuropeanEngine",
        "FxDigitalOption": "AnalyticEuropeanEngine",
        "FxBarrierOption": "AnalyticBarrierEngine",
        "FxDoubleBarrierOption": "AnalyticDoubleBarrierEngine",
        "FxTouchOption": "AnalyticDigitalAmericanEngine",
        "FxDoubleTouchOption": "AnalyticDoubleBarrierBinaryEngine",
    }
    return node(
        "PricingEngines",
        *(
            product(name, "DiscountedCashflows", f"Discounting{name}Engine", {}, {})
            for name in ("Swap", "CrossCurrencySwap", "FxForward")
        ),
        *(
            product(f"{style}Swaption", "LGM", "Grid", lgm, {"sx": 6, "sy": 6, "nx": 40, "ny": 40})
            for style in ("European", "Bermudan")
        ),
        *(product(name, "GarmanKohlhagen", engine, {}, {}) for name, engine in analytic.items()),
        product("FxDigitalBarrierOption", "GarmanKohlhagen", "FdBlackScholesBarrierEngine", {}, mesh),
        product("FxOptionAmerican", "GarmanKohlhagen", "FdBlackScholesVanillaEngine", {}, mesh),
        product("CapFloor", "IborCapModel", "IborCapEngine", {}, {}),
        product("CapFlooredIborLeg", "BlackOrBachelier", "BlackIborCouponPricer", {}, {}),
    )


def ore_values(job: grid.Job, imported, files: dict, folder: Path, python: str, lagged: bool) -> dict[str, float]:
    skipped = {each.id for each in imported.unsupported if each.what == "trade"}
    trades = [each for file in files["portfolio"] for each in ET.parse(file).getroot() if each.get("id") not in skipped]
    trades = [each for each in trades if (each.find(".//FXIndex") is not None) == lagged]
    if not trades:
        return {}
    named = {each.text: indices.index(each.text).name for trade in trades for each in trade.iter("Index")}
    inputs = ore_market(
        job, {theirs: ours for theirs, ours in named.items() if ours in job.scenarios[0].market.projection}
    )
    inputs["conventions.xml"], inputs["market.txt"] = ore_conventions(job, imported, inputs["market.txt"], lagged)
    setup = setup_parameters(job.settings.as_of, job.settings.base_currency, folder, folder)
    npv = node("Analytic", {"type": "npv"}, *parameters({"active": True, "baseCurrency": setup["baseCurrency"]}))
    inputs |= {
        "portfolio.xml": node("Portfolio", *trades),
        "fixings.txt": "\n".join(file.read_text() for file in files["fixings"]),
        "engines.xml": ore_engines(),
        "fallbacks.xml": fallbacks_xml(),
        "ore.xml": node("ORE", Setup=parameters(setup), Markets=parameters({"pricing": "default"}), Analytics=npv),
    }
    folder.mkdir()
    for name, content in inputs.items():
        (folder / name).write_text(content if isinstance(content, str) else ET.tostring(content, encoding="unicode"))
    subprocess.run([python, "-c", RUN_ORE, str(folder)], stdout=subprocess.DEVNULL, check=False)
    print((folder / "log.txt").read_text(), end="", file=sys.stderr)
    return json.loads((folder / "npv.json").read_text())


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("paths", type=Path, nargs="+", metavar="PATH", help="a folder of ORE's files, or the files")
    parser.add_argument("--ore-python", default=sys.executable, help="a Python that can import ORE")
    parser.add_argument("--base-currency", default="EUR")
    parser.add_argument("--credit-proxy")
    options, ledger = parser.parse_args(), Ledger()
    files = sort_files(options.paths, {}, ledger)
    imported = read_files(
        files, Choices(base_currency=options.base_currency, credit_proxy=options.credit_proxy), ledger
    )
    with tempfile.TemporaryDirectory() as scratch:
        imported.write(folder := Path(scratch, "job"))
        job, fixed_rates = our_values(folder, {"type": "deterministic"})
        _, hull_white = our_values(folder, {"mean_reversion": REVERSION, "volatility": RATE_VOLATILITY})
        theirs = {}
        for lagged in (False, True):
            theirs |= ore_values(job, imported, files, Path(scratch, f"ore-{lagged}"), options.ore_python, lagged)
    ours, notionals, linear, book = defaultdict(float), defaultdict(float), defaultdict(lambda: True), job.book
    for name, kind, notional, currency in zip(
        book.ids, book.types, book.notionals, book.notional_currencies, strict=True
    ):
        trade, row = name if name in theirs else name.rpartition("/")[0] or name, imported.portfolio.rows[name]
        ours[trade] += (fixed_rates if RATE_OPTIONS.isdisjoint([kind, *row]) else hull_white)[name]
        notionals[trade] = max(notionals[trade], notional * job.scenarios[0].market.spot.get(currency, 1.0))
        linear[trade] &= OPTIONS.isdisjoint([kind, *row])
    gaps = {trade: 1e4 * (value - theirs.get(trade, 0.0)) / notionals[trade] for trade, value in ours.items()}
    print(f"{'trade':34}{'':8}{'ours':>16}{'ORE':>16}{'gap, bp':>10}")
    for trade, gap in gaps.items():
        other = f"{theirs[trade]:,.2f}" if trade in theirs else "dropped"
        print(f"{trade:34}{'linear' if linear[trade] else 'option':8}{ours[trade]:16,.2f}{other:>16}{gap:10.4f}")
    for item in imported.unsupported:
        if item.what == "trade":
            print(f"{item.id:34}listed: {item.reason}")
    return int(any(abs(gap) > LIMIT_BP for trade, gap in gaps.items() if linear[trade]))


if __name__ == "__main__":
    sys.exit(main())
