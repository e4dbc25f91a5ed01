"""Imported trades. Reference: QuantLib's legs, built from the same terms on the same flat curves."""

import math
from datetime import date, timedelta

import pytest
import QuantLib as ql
from hypothesis import given, seed, settings
from hypothesis import strategies as st

import grid
from grid.ore.ledger import Unsupported
from grid.ore.nodes import Node
from grid.ore.schedules import read_schedule
from grid.ore.words import day as parse_day
from tests.ore import files
from tests.ore.files import AS_OF, EXCHANGE, PAYOFF, RATES, SPOT, TRADES, barrier, fixed, floating, option, swap
from tests.pricing import peer

ROLLS = {
    "MF": ql.ModifiedFollowing,
    "F": ql.Following,
    "P": ql.Preceding,
    "MP": ql.ModifiedPreceding,
    "U": ql.Unadjusted,
}
CALENDARS = {"TARGET": ql.TARGET(), "US": ql.UnitedStates(ql.UnitedStates.Settlement)}
CALENDARS |= {"UK,US": ql.JointCalendar(ql.UnitedKingdom(), CALENDARS["US"]), "US-SOFR": ql.Sofr().fixingCalendar()}
DAY_COUNTS = {"30/360": ql.Thirty360(ql.Thirty360.USA), "A360": ql.Actual360(), "A365": ql.Actual365Fixed()}
INDICES = {"EUR-EURIBOR-3M": ql.Euribor3M, "EUR-EURIBOR-6M": ql.Euribor6M, "EUR-ESTER": ql.Estr, "USD-SOFR": ql.Sofr}
INDICES["USD-LIBOR-3M"] = peer.INDICES["USDLIBOR3M"]
PRICES = {"EUR": 1.0, "USD": 1.0 / SPOT}


def discount(currency, day):
    return math.exp(-RATES[currency] * (date.fromisoformat(day) - AS_OF).days / 365)


def ql_schedule(rules):
    start, end, first = (
        ql.DateParser.parseISO(rules[tag]) if tag in rules else ql.Date()
        for tag in ("StartDate", "EndDate", "FirstDate")
    )
    rolls = ROLLS[rules["Convention"]], ROLLS[rules.get("TermConvention", rules["Convention"])]
    rule = getattr(ql.DateGeneration, rules.get("Rule", "Forward"))
    terms = ql.Period(rules["Tenor"]), CALENDARS[rules["Calendar"]], *rolls, rule, rules.get("EndOfMonth") == "Y"
    return ql.Schedule(start, end, *terms, first)


def ql_coupons(leg, schedule):
    notionals, day_count = leg["Notionals"]["Notional"], DAY_COUNTS[leg["DayCounter"]]
    paid = {"paymentLag": int(str(leg.get("PaymentLag", 0)).rstrip("D"))}
    paid["paymentCalendar"] = CALENDARS[leg.get("PaymentCalendar", leg["ScheduleData"]["Rules"]["Calendar"])]
    roll = ROLLS[leg["PaymentConvention"]]
    if leg["LegType"] == "Fixed":
        return ql.FixedRateLeg(schedule, day_count, notionals, [leg["FixedLegData"]["Rates"]["Rate"]], roll, **paid)
    terms = leg["FloatingLegData"]
    index, spreads = (
        INDICES[terms["Index"]](peer.flat_curve(RATES[terms["Index"]])),
        [terms.get("Spreads", {}).get("Spread", 0.0)],
    )
    for past in (AS_OF - timedelta(back) for back in range(1, 260)):
        if index.isValidFixingDate(peer.ql_date(past)):
            index.addFixing(peer.ql_date(past), files.fixing(terms["Index"], past))
    if isinstance(index, ql.OvernightIndex):
        lookback = {"lookbackDays": 5} if {"Lookback", "FixingDays"} & terms.keys() else {}
        return ql.OvernightLeg(notionals, schedule, index, day_count, roll, [], spreads, **paid, **lookback)
    return ql.IborLeg(notionals, schedule, index, day_count, roll, [terms.get("FixingDays", 2)], [], spreads, **paid)


def ql_value(leg):
    schedule, curve = ql_schedule(leg["ScheduleData"]["Rules"]), peer.flat_curve(RATES[leg["Currency"]])
    flows = [*ql_coupons(leg, schedule)]
    if (exchanges := leg["Notionals"].get("Exchanges")) is not None:
        outstanding = [0.0, *(ql.as_coupon(each).nominal() for each in flows), 0.0]
        changes = [ql.SimpleCashFlow(outstanding[i] - outstanding[i + 1], day) for i, day in enumerate(schedule)]
        flows += changes[exchanges.get("NotionalInitialExchange") == "false" :]
    value = sum(each.amount() * curve.discount(each.date()) for each in flows if each.date() > peer.ql_date(AS_OF))
    return value * PRICES[leg["Currency"]] * (-1 if leg["Payer"] == "true" else 1)


def test_swaps_are_worth_what_quantlib_says(imported, values):
    """To 0.01 bp: on a foreign calendar QuantLib projects over a period that may be a day off the coupon's."""
    peer.set_today(AS_OF)
    swaps = {
        name: trade
        for name, trade in TRADES.items()
        if trade[0] == "Swap" and name not in ("by rule", "floored", "resetting", "flows")
    }
    expected = {name: sum(map(ql_value, terms["LegData"])) for name, (_, terms) in swaps.items()}
    assert values(imported(swaps)) == pytest.approx(expected, abs=10.0)


@seed(5)
@settings(max_examples=300)
@given(
    st.dates(date(2026, 1, 1), date(2029, 1, 1)),
    st.integers(20, 1500) | st.sampled_from([365, 730, 731]),
    st.fixed_dictionaries(
        {"Tenor": st.sampled_from(["1M", "3M", "1Y"]), "Convention": st.sampled_from([*ROLLS])}
        | {"Rule": st.sampled_from(["Forward", "Backward"]), "Calendar": st.sampled_from([*CALENDARS])},
        optional={"TermConvention": st.sampled_from([*ROLLS]), "EndOfMonth": st.just("Y")},
    ),
)
def test_a_schedule_has_quantlibs_dates_or_is_listed(start, length, rules):
    rules = rules | {"StartDate": str(start), "EndDate": str(start + timedelta(length))}
    node = Node(
        "ScheduleData", 1, {}, children=[Node("Rules", 1, {}, children=[Node(k, 1, {}, v) for k, v in rules.items()])]
    )
    try:
        dates = read_schedule(node, None).dates()
    except Unsupported:
        assert "EndOfMonth" in rules or "TermConvention" in rules
    else:
        assert dates == [*dict.fromkeys(parse_day(each.ISO()) for each in ql_schedule(rules))]


def test_listed_dates_and_dated_notionals_say_the_same_as_rules(imported, values):
    """Reference: the same swap, written the other way."""
    days = [each.ISO() for each in ql_schedule(fixed()["ScheduleData"]["Rules"])]
    listed = {"Dates": {"Calendar": "TARGET", "Dates": {"Date": days}}}
    dated = '<Notional>9e6</Notional><Notional startDate="2027-05-29">6e6</Notional>'
    dated += '<Notional startDate="2028-05-29">3e6</Notional>'
    found = values(
        imported(
            {
                "a": TRADES["amortising"],
                "b": swap(fixed(Notionals=dated, ScheduleData=listed), floating(Notionals=dated)),
            }
        )
    )
    assert found["a"] == pytest.approx(found["b"], abs=1e-6)


@pytest.mark.parametrize(
    ("kind", "value", "millions"),
    [
        ("FixedAmount", 2e6, (10, 8, 6)),
        ("RelativeToInitialNotional", 0.1, (10, 9, 8)),
        ("RelativeToPreviousNotional", 0.5, (10, 5, 2.5)),
    ],
)
def test_a_rule_of_amortisation_gives_its_notionals(imported, kind, value, millions):
    """Reference: the same swap with its notionals listed."""
    rule, listed = files.amortising(kind, value, EndDate="2029-01-01"), [1e6 * each for each in millions]
    by_list = swap(fixed(notionals=listed), floating(notionals=sorted(listed * 2, reverse=True)))
    rows = imported({"rule": swap(fixed(**rule), floating(**rule)), "list": by_list}, fixings=None).portfolio.rows
    assert rows["rule"] == rows["list"]


def test_a_trade_with_its_own_discount_curve_is_listed(imported):
    def listed(field):
        text = f"<AdditionalFields><{field}>X</{field}></AdditionalFields></Envelope>"
        return imported(portfolio=files.portfolio({"T": swap()}).replace("</Envelope>", text)).unsupported

    assert listed("discount_curve")
    assert not listed("desk")


def test_forwards_are_their_discounted_payments(imported, values):
    """Reference: discounting by hand. An NDF that is paid on its fixing's spot day is worth a forward to that day."""

    def forward(day, euros=1e6, dollars=1.12e6):
        return euros * discount("EUR", day) - dollars * discount("USD", day) / SPOT

    result = imported({name: TRADES[name] for name in ("forward", "fx swap", "flows", "fra")})
    growth = math.exp(RATES["EUR-EURIBOR-6M"] * 184 / 365)
    assert values(result) == pytest.approx(
        {
            "forward": forward("2028-12-18"),
            "fx swap/near": forward("2027-01-18"),
            "fx swap/far": -forward("2028-01-18", dollars=1.2e6),
            "flows/flow1": -7e5 * discount("USD", "2028-01-10") / SPOT,
            "fra": 1e7 * (growth - 1 - 0.02 * 184 / 360) / growth * discount("EUR", "2027-03-15"),
        }
    )
    later = "FxForward", {"ValueDate": "2028-12-20", **EXCHANGE}
    lagged = values(imported({"ndf": TRADES["ndf"], "forward": later}, conventions=None))
    assert lagged["ndf"] == pytest.approx(lagged["forward"])


def test_a_notional_resets_at_the_forward_for_its_periods_start(imported, values):
    """Reference: a spread adds its annuity on the forward notional, by covered interest parity."""
    later = files.LATER | {"EndDate": "2027-11-29"}
    euros = floating(True, "EUR-EURIBOR-3M", later, amounts=files.EXCHANGED)
    terms = {"index": "USD-LIBOR-3M", "rules": later, "amounts": files.RESET | files.EXCHANGED}
    trades = {str(s): swap(euros, floating(**terms, coupons={"Spreads": {"Spread": s}})) for s in (0, 0.1)}
    result = imported(trades, conventions=None)
    found, spot = values(result), next(row["value"] for row in result.quotes if row["kind"] == "fx_spot")
    notional = 1e7 * spot * discount("EUR", "2027-08-30") / discount("USD", "2027-08-30")
    annuity = 1e7 * 91 / 360 * discount("USD", "2027-08-30") + notional * 91 / 360 * discount("USD", "2027-11-29")
    assert found["0.1"] - found["0"] == pytest.approx(0.1 * annuity / spot, rel=1e-9)


def test_options_keep_their_terms(imported, tmp_path):
    """References, with rates held still: Black's formula, the reflection principle, and intrinsic values."""
    names = ("collar", "callable", "european", "put", "digital", "digital in euros", "touch in euros")
    after = {"StartDate": "2027-05-29"}, {"StartDate": "2028-05-29"}
    trades = {name: TRADES[name] for name in (*names, "plain")}
    trades |= {f"from {rules['StartDate'][:4]}": swap(fixed(rules=rules), floating(rules=rules)) for rules in after}
    trades["3%"] = swap(
        fixed(False, 0.03, {"Tenor": "6M"}, DayCounter="A360"), floating(True, coupons={"Spreads": {"Spread": 0.002}})
    )
    imported(trades).write(tmp_path / "job")
    with (tmp_path / "job" / "job.toml").open("a") as file:
        file.write('[model]\nrates.EUR.type = "deterministic"\nrates.USD.type = "deterministic"\n')
        file.write("fx.USD.volatility = 0.1\n[simulation]\npaths = 32\ndates = '10Y'\n")
    table = grid.run(grid.load_job(tmp_path / "job"), workers=1).tables["valuations"]
    found, normal = dict(zip(table["trade_id"], table["npv"], strict=True)), ql.CumulativeNormalDistribution()

    years, euro, dollar = 367 / 365, discount("EUR", "2027-12-20"), discount("USD", "2027-12-20")
    forward, deviation, premium = SPOT * euro / dollar, 0.1 * math.sqrt(years), 5000 * discount("EUR", "2027-01-05")
    above, drift, level = (
        math.log(forward / 1.15) / deviation,
        math.log(forward / SPOT) + deviation**2 / 2,
        math.log(1.2 / SPOT),
    )
    touch = normal((drift - level) / deviation) + math.exp(2 * drift * level / deviation**2) * normal(
        (-drift - level) / deviation
    )
    expected = {
        "collar/cap": 0.0,
        "collar/floor": found["3%"],
        "callable/swap": found["plain"],
        "callable/call": max(-found["from 2028"], 0.0),
        "european": -max(found["from 2027"], 0.0),
        "put": -1e6 * ql.blackFormula(ql.Option.Put, 1.12, forward, deviation, dollar) / SPOT,
        "digital": 1e6 * dollar * normal(above - deviation / 2) / SPOT,
        "digital in euros": 1e6 * euro * normal(above + deviation / 2),
        "touch in euros": 1e6 * euro * touch,
        **{f"{name}/premium": premium for name in ("collar", "european", "put")},
    }
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=1e-3, abs=0.01)


def test_every_type_of_trade_makes_a_valid_job(imported, values):
    result = imported(TRADES)
    assert {name.partition("/")[0] for name in values(result)} == TRADES.keys()


@pytest.mark.parametrize(("level", "status"), [(SPOT + 0.001, "knocked_out"), (SPOT + 0.01, None)])
def test_past_fixings_decide_a_barrier(imported, level, status):
    watched = {"BarrierData": barrier("UpAndOut", level), "StartDate": "2026-11-02", "Calendar": "TARGET"}
    trade = "FxBarrierOption", {"OptionData": option(), **EXCHANGE, **watched, "FXIndex": "FX-ECB-USD-EUR"}
    assert imported({"T": trade}).portfolio.rows["T"].get("status") == status
    assert "not known without" in imported({"T": trade}, fixings=None).unsupported[0].reason


def _with_coupons(**terms):
    return swap(fixed(), floating(coupons=terms))


UNSUPPORTED = [
    (("Bond", {"Issuer": "X"}), "trade type 'Bond'"),
    (swap(fixed(Novel="1"), floating()), "<Novel> in <LegData>"),
    (swap(fixed(Novel=""), floating()), "<Novel> in <LegData>"),
    (swap(fixed(Notionals='<Notional kind="x">1e7</Notional>'), floating()), "attribute 'kind'"),
    (swap(fixed(Currency=["EUR", "USD"]), floating()), "more than once"),
    (swap(fixed(rate=[0.02, 0.03]), floating()), "vary over time"),
    (swap(fixed(rate=2.5), floating()), "rate 2.5"),
    (swap(fixed(), floating(True)), "one leg that is paid"),
    (swap(fixed(), floating(notionals=(9e6,))), "different notionals"),
    (swap(fixed(), floating(rules={"EndDate": "2030-05-29"})), "different dates"),
    (swap(fixed(), floating(rules={"Tenor": "3M"})), "index's tenor"),
    (swap(fixed(rules={"Rule": "ThirdWednesday"}), floating()), "ThirdWednesday"),
    (swap(fixed(rules={"FirstDate": "2026-08-03", "LastDate": "2030-08-03"}), floating()), "regular schedule"),
    (swap(fixed(amounts=files.EXCHANGED), floating()), "only in a cross-currency swap"),
    (swap(fixed(amounts=files.EXCHANGED), floating(index="USD-SOFR")), "only one of its legs"),
    (swap(fixed(), floating(Currency="USD")), "floats on"),
    (_with_coupons(IsInArrears="true"), "IsInArrears"),
    (_with_coupons(Gearings={"Gearing": 2}), "gearing"),
    (swap(fixed(), floating(index="EUR-ESTER", coupons={"IsAveraged": "true"})), "IsAveraged"),
    (swap(fixed(), floating(index="EUR-ESTER", coupons={"RateCutoff": 2})), "RateCutoff"),
    (("Swaption", {"OptionData": option(Style="American"), **swap()[1]}), "American"),
    (
        ("Swaption", {"OptionData": option(Settlement="Cash", SettlementMethod="ParYieldCurve"), **swap()[1]}),
        "ParYield",
    ),
    (("Swaption", {"OptionData": option(ExerciseFees={"ExerciseFee": 100}), **swap()[1]}), "fees"),
    (
        ("FxBarrierOption", {"OptionData": option(), **EXCHANGE, "BarrierData": barrier("UpAndIn", 1.3, Rebate=9)}),
        "Rebate",
    ),
    (
        (
            "FxTouchOption",
            {"OptionData": option(PayOffAtExpiry="false"), **PAYOFF, "BarrierData": barrier("UpAndIn", 1.3)},
        ),
        "PayOffAtExpiry",
    ),
]


@pytest.mark.parametrize(("trade", "reason"), UNSUPPORTED, ids=[reason for _, reason in UNSUPPORTED])
def test_what_cannot_be_carried_over_is_listed(imported, trade, reason):
    result = imported({"good": swap(), "bad": trade}, fixings=None)
    (listed,) = result.unsupported
    assert (listed.id, listed.netting_set, [*result.portfolio.rows]) == ("bad", "SET", ["good"])
    assert reason in listed.reason
