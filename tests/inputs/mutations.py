"""Seeded damage to a sample job. For a longer search: python -m tests.inputs.mutations FIRST_SEED LAST_SEED"""

import csv
import io
import random
import shutil
import sys
import tempfile
import tomllib
import traceback
import warnings
from datetime import date, datetime, time
from pathlib import Path

import tomli_w

import grid
from tests.inputs.editing import OPTION_SAMPLE, SAMPLE, assert_finite, sample, write

NUMBERS = [0, 1, -1, 2, 30, 33, 100, 0.5, 0.09, -0.09, 0.99, -0.99, 2.9, 4.9, 1e-8, 1e8, 1e17, 1e-300, 1e-320, 1e308]
DATES = ["1971-01-01", "2026-12-17", "2026-12-18", "2026-12-19", "2026-12-21", "2027-01-31", "2090-02-28", "2150-12-31"]
PERIODS = ["1D", "2D", "1W", "1M", "7M", "30Y", "100Y", "0M", "once"]
NAMES = ["EUR", "USD", "JPY", "USDEUR", "EURGBP", "ESTR", "SOFR", "SONIA", "PLAIN3M", "SOFR:ESTR", "SONIA:PLAIN3M"]
NAMES += [
    "EURIBOR1M",
    "USD:USD",
    "GBPUSD:EUR",
    "USD.variance:EUR",
    "BANK",
    "30/360",
    "none",
    "true",
    "25RR",
    "ATM-900bp",
]
KEYWORDS = [
    ["fdmc", "cos", "sgbm"],
    ["long", "short"],
    ["call", "put"],
    ["payer", "receiver"],
    ["cap", "floor"],
    ["cash", "physical"],
    ["european", "american"],
    ["alive", "knocked_in", "knocked_out", "exercised", "expired"],
    ["up_in", "up_out", "down_in", "down_out", "double_in", "double_out"],
    ["ATM", "25RR", "25BF", "10P", "1C", "49P"],
    ["EURUSD", "USDEUR", "EURGBP", "GBPUSD", "EURJPY", "USDJPY"],
]
JUNK = ["", " ", "nan", "inf", "#N/A", "1,5", "5%", "18/12/2026", "2027-02-30", "é", "a\nb", '"', ":", "x" * 300, "\0"]
VALUES = [True, [], [1], [[]], {}, {"a": 1}, [{}], float("nan"), 2**63, date(2027, 1, 1), datetime(2027, 1, 1), time()]


def _like(rng, text):
    """Mostly a value of the same sort, since those get past the parsers."""
    pools = [NUMBERS, DATES, PERIODS, NAMES, JUNK]
    if rng.random() < 0.25 or not text:
        return rng.choice(rng.choice(pools))
    if (kin := [words for words in KEYWORDS if text in words]) and rng.random() < 0.7:
        return rng.choice(kin[0])
    if " " in text and text[0].isdigit():
        return " ".join(sorted(rng.sample(text.split() + DATES, rng.randrange(1, 4))))
    if text[0].isalpha():
        return rng.choice(NAMES)
    return rng.choice(DATES if text.count("-") == 2 else PERIODS + DATES if text[-1].isalpha() else NUMBERS)


def _table(rng, text):
    rows = [row for row in csv.reader(io.StringIO(text, newline="")) if row]
    rows = [(row + [""] * len(rows[0]))[: len(rows[0])] for row in rows]
    if len(rows) < 2:
        return text
    row, column = rng.choice(rows[1:]), rng.randrange(len(rows[0]))
    match rng.randrange(14):
        case 0:
            rows.remove(row)
        case 1:
            rows.append([*row[:column], _like(rng, row[column]), *row[column + 1 :]])
        case 2:
            rows = [each[:column] + each[column + 1 :] for each in rows]
        case 3:
            rng.choice(rows)[column] = rng.choice(rows[0])
        case 4:
            row[column] = rng.choice(rows)[column]
        case 5:
            row[column] = _like(rng, rng.choice(rows[1:])[column])
        case 6:
            rows = [rows[0], *rng.sample(rows[1:], rng.randrange(1, len(rows)))]
        case _:
            column = rng.choice([i for i, cell in enumerate(row) if cell != ""][-6:] or [0])
            row[column] = _like(rng, row[column])
    out = io.StringIO()
    csv.writer(out).writerows(rows)
    return out.getvalue()


def _places(node):
    for key in list(node) if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])


def _settings(rng, text):
    content = tomllib.loads(text)
    places = list(_places(content))
    (node, key), (other, other_key) = rng.choice(places), rng.choice(places)
    match rng.randrange(8):
        case 0:
            del node[key]
        case 1 if isinstance(node, dict):
            node[rng.choice([key[:-1], key.upper(), str(other_key), rng.choice(NAMES)])] = node.pop(key)
        case 2:
            node[key] = rng.choice(VALUES)
        case 3 if isinstance(other, dict) and not isinstance(node[key], dict | list):
            other[str(key)] = node[key]
        case _:
            node[key] = _like(rng, str(node[key]))
    return tomli_w.dumps(content)


def _mutated(rng, files):
    weights = {"job.toml": 4, "market.csv": 5, "trades.csv": 5, "netting_sets.csv": 1, "fixings.csv": 1}
    (name,) = rng.choices(list(weights), list(weights.values()))
    text = files[name]
    if rng.random() < 0.1 or text.count("\n") < 2:
        cut = rng.randrange(len(text) + 1)
        return files | {name: text[:cut] + rng.choice(["", text[cut + 1 :], rng.choice('",\n[=') + text[cut:]])}
    return files | {name: (_settings if name == "job.toml" else _table)(rng, text)}


def walk(seed, folder, steps=12, original=SAMPLE):
    """Pile up the changes that are accepted and run the outcome. Returns the numbers accepted and refused.

    Anything but a refusal or finite figures raises, a warning from NumPy included.
    """
    rng, files, job, refused = random.Random(seed), sample(original), None, 0
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        for _ in range(steps):
            changed = _mutated(rng, files)
            try:
                job, files = grid.load_job(write(folder, changed)), changed
            except grid.InputError as error:
                assert error.faults
                assert all(fault.cause and fault.fix for fault in error.faults)
                refused += 1
        write(folder, files)
        assert_finite(grid.run(job or folder, workers=1))
    return steps - refused, refused


if __name__ == "__main__":
    for each in range(int(sys.argv[1]), int(sys.argv[2]) + 1):
        scratch = Path(tempfile.mkdtemp())
        try:
            walk(each, scratch, original=OPTION_SAMPLE if each % 2 else SAMPLE)
            shutil.rmtree(scratch)
        except Exception:
            print(f"seed {each}, kept in {scratch}: {traceback.format_exc(limit=-1)}", flush=True)
