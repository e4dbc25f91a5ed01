"""Random rows under models without volatility, against their coupons worked out day by day in plain Python."""

import calendar
import math
import random
from datetime import date, timedelta
from functools import cache
from itertools import pairwise

import numpy as np
import pytest

import grid
from tests import jobs
from tests.notes.products import note
from tests.xva.desks import rows

DAY = timedelta(days=1)
CONVENTIONS = {"currency": "EUR", "day_count": "ACT/360", "calendar": "weekends", "fixing_days": 2}
INDICES = {"TERM": CONVENTIONS | {"tenor": "3M", "fixed_frequency": "1Y", "fixed_day_count": "ACT/360"}}
MODEL = {"rates": dict.fromkeys(("EUR", "USD"), jobs.DETERMINISTIC), "fx": {"USD": jobs.black_scholes(0.0)}}
MARKET = [
    *jobs.flat_market({"USD": 0.04}, {"USDEUR": 0.9}),
    *(jobs.quote("zero", "EUR", 0.01 + 0.002 * n, f"{n}Y") for n in (1, 2, 3, 6)),
]
LATER = (1, 3, 45, 92, 200, 400)


def moved(day, business_days):
    step = DAY if business_days > 0 else -DAY
    for _ in range(abs(business_days)):
        day += step
        while day.weekday() > 4:
            day += step
    return day


def adjusted(day):
    following = moved(day - DAY, 1)
    return following if following.month == day.month else moved(day, -1)


def months(day, count):
    year, month = divmod(12 * day.year + day.month - 1 + count, 12)
    return date(year, month + 1, min(day.day, calendar.monthrange(year, month + 1)[1]))


def past_fixing(name, day):
    return (0.85 if name == "USDEUR" else 0.0) + 0.04 * random.Random(f"{name}{day}").random()


class ByHand:
    def __init__(self, as_of, last_fixed, curve):
        self.as_of, self.last_fixed = as_of, last_fixed
        self.discount = cache(lambda day: float(curve(np.array([(day - as_of).days]))[0]))

    def rate(self, name, day):
        if day <= self.last_fixed:
            return past_fixing(name, day)
        if name == "USDEUR":
            return 0.9 * math.exp(-0.04 * (day - self.as_of).days / 365) / self.discount(day)
        start = moved(day, 2)
        return self.par([start, adjusted(months(start, 12 if name == "TERM:1Y" else 3))])

    def par(self, dates):
        start, end = dates
        return (self.discount(start) / self.discount(end) - 1.0) * 360 / (end - start).days

    def daily(self, name, start, end):
        return [self.rate(name, moved(start + (n + 1) * DAY, -1)) for n in range((end - start).days)]

    def level(self, row, start, end):
        if not (name := row.get("pair") or row.get("coupon_index", "") + ":1Y" * ("coupon_tenor" in row)):
            return 0.0
        first, last = (row["gearing"] * self.rate(name, moved(day, -2)) for day in (start, end))
        if row["fixing"] == "average":
            return row["gearing"] * np.mean(self.daily(name, start, end))
        return {"advance": first, "arrears": last, "change": abs(last - first)}[row["fixing"]]

    def flows(self, row, written):
        """(the period's start, the day of payment, the amount), and the state that the paid coupons leave."""
        flows, state, previous, total = [], {}, row.get("first_coupon", 0.0), 0.0
        for begin, finish in pairwise(written):
            if (start := adjusted(begin)) >= (end := adjusted(finish)):
                continue
            rate = self.level(row, start, end) + row["rate"] + row.get("memory", 0.0) * previous
            rate = (
                min(max(rate, row.get("floor", -1.0)), row.get("cap", 1.0))
                if "digital" not in row
                else row["digital"] * (rate > 0.0)
            )
            if "range_index" in row:
                rate *= np.mean([row["range_low"] <= each <= 0.03 for each in self.daily("TERM", start, end)])
            accrual, target = (end - start).days / 360, row.get("target", math.inf)
            previous = min(rate, (target - total) / accrual) if row.get("target_payment") == "capped" else rate
            total += previous * accrual
            flows.append((max(start, begin), moved(end, row["payment_lag"]), 1e6 * previous * accrual))
            if flows[-1][1] <= self.as_of:
                state = {"last_coupon": previous} if "memory" in row else {}
                state |= {"accrued": total} if "target" in row else {}
            if row["funded"] and (pay := moved(end, row["payment_lag2"])) > self.as_of:
                fixing = moved(start, -2)
                floating = past_fixing("TERM", fixing) if fixing <= self.last_fixed else self.par([start, end])
                flows.append((max(start, begin), pay, -1e6 * (floating + row["spread"]) * accrual))
            if total >= target - 1e-12:
                break
        return flows, state

    def values(self, row, written):
        """Discounted, today and on the `LATER` days, under the best call."""
        flows, calls = self.flows(row, written)[0], [*map(date.fromisoformat, row.get("exercise", "").split())]

        def worth(call, day=self.as_of):
            return sum(amount * self.discount(pay) for start, pay, amount in flows if pay > day and start < call)

        best = max if row.get("callable_by") == "receiver" else min
        call = best([date.max, *(each for each in calls if each > self.as_of)], key=worth)
        return [worth(call, self.as_of + n * DAY) for n in (0, *LATER)]


def random_row(draw, as_of):
    """With its schedule as written, of which one date is often within days of as_of."""
    start = months(as_of, -3 * draw.randint(-1, 3)) + draw.choice([*range(-6, 7), 40]) * DAY
    written = [months(start, 3 * n) for n in range(draw.randint(1, 6) + 1)]
    written += [written[-1] + draw.choice([1, 3, 4, 30]) * DAY] * (draw.random() < 0.4)
    row = {"index": "TERM", "start": start, "end": written[-1], "fixed_frequency": "3M", "stub": "short_back"}
    row |= {"rate": draw.uniform(-0.01, 0.04), "payment_lag": draw.choice([0, 0, 2, 30]), "funded": draw.random() < 0.7}
    if row["funded"]:
        row |= {"spread": 0.003, "payment_lag2": draw.choice([0, 0, 3])}
    if follows := draw.choice(
        [{}, {"pair": "USDEUR"}, *[{"coupon_index": "TERM"}] * 2, {"coupon_index": "TERM", "coupon_tenor": "1Y"}]
    ):
        row |= follows | {"fixing": draw.choice(["advance", "arrears", "average", "change"])}
        row["gearing"] = draw.choice([-1.0, 1.5]) * (0.02 if "pair" in row else 1.0)
    row |= draw.choice([{}, {"floor": 0.0}, {"floor": 0.005, "cap": 0.03}, {"digital": 0.05} if follows else {}])
    row |= draw.choice([{}, {}, {"memory": 0.5, "first_coupon": 0.02}])
    row |= draw.choice([{}, {}, {"range_index": "TERM", "range_low": 0.008, "range_high": 0.03}])
    starts = [each for each, after in pairwise(written) if (after - each).days > 20]
    calls = " ".join(str(each - draw.choice([0, 1, 5, 30]) * DAY) for each in starts)
    target = {"target": draw.uniform(0.001, 0.03), "target_payment": draw.choice(["full", "capped"])}
    return row | draw.choice(
        [{}, target, {"exercise": calls, "callable_by": draw.choice(["payer", "receiver"])}]
    ), written


@pytest.mark.parametrize("seed", range(4))
def test_any_row_pays_what_its_terms_say(seed):
    """as_of goes from a Friday, with its fixings, to a Monday without."""
    draw, as_of = random.Random(seed), jobs.day(seed % 4)
    last_fixed = as_of - DAY * (seed % 2)
    days = [day for n in range(300) if (day := last_fixed - n * DAY).weekday() < 5]
    settings = {"as_of": as_of, "index": INDICES, "model": MODEL, "solver": {"accuracy": 0.01}}
    settings["fixings"] = [
        (name, day, past_fixing(name, day)) for name in ("TERM", "TERM:1Y", "USDEUR") for day in days
    ]
    settings["simulation"] = {"paths": 32, "dates": [as_of + n * DAY for n in LATER]}
    curve = jobs.make_job([jobs.fx_forward()], MARKET, **settings).scenarios[0].market.discount["EUR"]
    by_hand, drawn = ByHand(as_of, last_fixed, curve), [random_row(draw, as_of) for _ in range(20)]
    trades = [
        note(f"S{n}", **row, **by_hand.flows(row, written)[1] if n % 2 else {})
        for n, (row, written) in enumerate(drawn)
    ]
    profiles = grid.run(jobs.make_job(trades, MARKET, **settings), workers=1).profiles
    for n, (row, written) in enumerate(drawn):
        # A week stands on one day, under a day from its middle, and a forward moves by up to 0.5 bp a day.
        allowed = 1e6 * 5e-5 if row.get("fixing") == "average" else 0.05
        assert [*rows(profiles, f"S{n}").discounted_value] == pytest.approx(
            by_hand.values(row, written), abs=allowed
        ), trades[n]
