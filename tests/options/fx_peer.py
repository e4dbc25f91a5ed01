"""QuantLib's values of FX trades in a `runs.Flat` market."""

import QuantLib as ql

from tests import jobs
from tests.pricing.peer import flat_curve, ql_date, set_today

_SINGLE = {
    "up_out": ql.Barrier.UpOut,
    "up_in": ql.Barrier.UpIn,
    "down_out": ql.Barrier.DownOut,
    "down_in": ql.Barrier.DownIn,
}
_DOUBLE = {"double_out": ql.DoubleBarrier.KnockOut, "double_in": ql.DoubleBarrier.KnockIn}


def process(flat):
    set_today(jobs.AS_OF)
    spot, usd, eur = ql.QuoteHandle(ql.SimpleQuote(flat.spot)), flat_curve(flat.usd), flat_curve(flat.eur)
    if isinstance(flat.fx, dict):
        positive = (max(flat.fx[key], 1e-10) for key in ("v0", "kappa", "theta", "xi"))  # QuantLib refuses 0
        return ql.HestonProcess(usd, eur, spot, *positive, flat.fx["rho"])
    volatility = ql.BlackConstantVol(ql_date(jobs.AS_OF), ql.NullCalendar(), flat.fx, ql.Actual365Fixed())
    return ql.BlackScholesMertonProcess(spot, eur, usd, ql.BlackVolTermStructureHandle(volatility))


def instrument(trade):
    side, end = ql.Option.Call if trade["option_type"] == "call" else ql.Option.Put, ql_date(trade["end"])
    payoff, style = ql.PlainVanillaPayoff(side, trade["strike"]), trade.get("exercise")
    if style is None:
        exercise = ql.EuropeanExercise(end)
    elif style == "american":
        exercise = ql.AmericanExercise(ql_date(jobs.AS_OF), end)
    else:
        exercise = ql.BermudanExercise([ql.DateParser.parseISO(day) for day in style.split()])
    if (kind := trade.get("barrier_type")) in _DOUBLE:
        return ql.DoubleBarrierOption(_DOUBLE[kind], trade["barrier"], trade["barrier2"], 0.0, payoff, exercise)
    if kind:
        return ql.BarrierOption(_SINGLE[kind], trade["barrier"], 0.0, payoff, exercise)
    return ql.VanillaOption(payoff, exercise)


def value(trade, engine):
    """A digital is a narrow spread."""
    if trade.get("payoff") == "digital":
        gap = 1e-4 if trade["option_type"] == "put" else -1e-4
        wide, narrow = (value(trade | {"payoff": "", "strike": trade["strike"] + g}, engine) for g in (gap, -gap))
        return (wide - narrow) / 2e-4
    priced = instrument(trade)
    priced.setPricingEngine(engine)
    return trade["notional"] * priced.NPV()


def heston_engine(flat):
    return ql.AnalyticHestonEngine(ql.HestonModel(process(flat)), 1e-11, 1_000_000)


def lognormal_value(flat, trade):
    """By QuantLib's closed forms, for a European option or a touch."""
    kind, dynamics = trade.get("barrier_type"), process(flat)
    if trade["type"] == "fx_touch":
        return trade["notional"] * _touch(flat, trade, dynamics)
    if kind in _DOUBLE:
        return value(trade, ql.AnalyticDoubleBarrierEngine(dynamics, 20))
    return value(trade, (ql.AnalyticBarrierEngine if kind else ql.AnalyticEuropeanEngine)(dynamics))


def _touch(flat, trade, dynamics):
    direction, effect = trade["barrier_type"].split("_")
    end, bond = ql_date(trade["end"]), flat.discount((trade["end"] - jobs.AS_OF).days)
    if direction == "double":
        terms = trade["barrier"], trade["barrier2"], 0.0, ql.CashOrNothingPayoff(ql.Option.Call, 0.0, 1.0)
        no_touch = ql.DoubleBarrierOption(ql.DoubleBarrier.KnockOut, *terms, ql.EuropeanExercise(end))
        no_touch.setPricingEngine(ql.AnalyticDoubleBarrierBinaryEngine(dynamics))
        return no_touch.NPV() if effect == "out" else bond - no_touch.NPV()
    payoff = ql.CashOrNothingPayoff(ql.Option.Call if direction == "up" else ql.Option.Put, trade["barrier"], 1.0)
    one_touch = ql.VanillaOption(payoff, ql.AmericanExercise(ql_date(jobs.AS_OF), end, True))
    one_touch.setPricingEngine(ql.AnalyticDigitalAmericanEngine(dynamics))
    return one_touch.NPV() if effect == "in" else bond - one_touch.NPV()
