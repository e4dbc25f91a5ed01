"""A row for each structured product, and the models that they run under."""

from datetime import date

import numpy as np

from engine.notes.problem import NoteProblem
from engine.trades.cash_flows import UNDERLYING
from grid.running.calibration import calibrate
from grid.running.executor import ThreadExecutor
from tests import jobs
from tests.lmm import models
from tests.options import runs

START, END = date(2027, 3, 22), date(2031, 3, 22)
CALLS = "2028-03-15 2029-03-15 2030-03-15"
HALF_YEARLY = {"fixed_frequency": "6M", "fixed_day_count": "ACT/360"}
INDEX, CMS = {"coupon_index": "EURIBOR6M"}, {"coupon_index": "EURIBOR6M", "coupon_tenor": "5Y"}
INVERSE = INDEX | {"gearing": -1.5, "rate": 0.05, "floor": 0.0}
RATES = {"hull_white": jobs.hull_white(), "lmm": models.smile()}


def note(netting_set="A", **terms):
    usual = {"start": START, "end": END, "index": "EURIBOR6M", "netting_set": netting_set} | HALF_YEARLY
    return jobs.trade("structured_swap", "receive", **usual) | terms


PRODUCTS = {
    "arrears": INDEX | {"fixing": "arrears"},
    "delayed": INDEX | {"payment_lag": 30, "cap": 0.03},
    "averaged": {"coupon_index": "ESTR", "fixing": "average", "floor": 0.015},
    "cms": CMS | {"cap": 0.035, "floor": 0.01},
    "cms spread": CMS
    | {"coupon_index2": "EURIBOR6M", "coupon_tenor2": "1Y", "gearing": 4, "gearing2": -4, "rate": 0.02, "floor": 0.0},
    "digital": CMS | {"rate": -0.02, "digital": 0.04},
    "callable range": {"rate": 0.03, "range_index": "EURIBOR6M", "range_high": 0.028, "exercise": CALLS},
    "callable inverse": INVERSE | {"exercise": CALLS},
    "callable arrears": INVERSE | {"exercise": CALLS, "fixing": "arrears", "callable_by": "receiver"},
    "snowball": INDEX
    | {"gearing": -1, "rate": 0.02, "memory": 1, "first_coupon": 0.02, "floor": 0.0, "exercise": CALLS},
    "volatility": CMS | {"fixing": "change", "gearing": 4},
    "span": INDEX | {"fixing": "span", "gearing": 2, "end": date(2028, 3, 22)},
    "entered": INVERSE | {"exercise": CALLS, "right": "enter", "callable_by": "receiver", "fixing": "arrears"},
    "banded": INVERSE | {"exercise": CALLS, "band_low": 0.5, "band_high": 0.9, "fixing": "arrears"},
    "tarn": INVERSE | {"target": 0.05},
    "capped tarn": INVERSE | {"target": 0.05, "target_payment": "capped", "fixing": "arrears"},
    "quanto": {"coupon_index": "SOFR", "coupon_tenor": "2Y", "rate": -0.02},
    "prdc": {"pair": "USDEUR", "gearing": 0.12, "rate": -0.085, "floor": 0.0, "exercise": CALLS},
}

PLAIN = {"start": START, "end": END, "index": "EURIBOR6M", "rate": 0.02} | HALF_YEARLY
AMERICAN = jobs.swaption(**PLAIN, exercise="2027-03-22 2031-03-03", exercise_style="american")
FLEXI = jobs.trade("flexi_swap", "pay", **PLAIN, exercise=CALLS, lowest_notional=6e5, lowest_schedule="2029-03-22:0")
STRADDLE = jobs.trade(
    "forward_straddle",
    "long",
    start=date(2029, 3, 22),
    end=END,
    index="EURIBOR6M",
    strike_date=date(2028, 3, 20),
    exercise=date(2029, 3, 20),
)
OTHER_TYPES = {"american": AMERICAN, "flexi": FLEXI, "straddle": STRADDLE}


def model(name):
    return {"rates": {"EUR": RATES[name], "USD": jobs.hull_white()}, "fx": {"USD": jobs.black_scholes()}}


def run(trades, rates="hull_white", days=(200, 500, 800, 1200), paths=4096, **settings):
    settings = {"model": models.alone(RATES[rates]), "simulation": runs.simulation(days, paths)} | settings
    return jobs.run_job(trades, **settings)


def problem_of(trade, rates="hull_white", **settings):
    """The note as its solver takes it, for today alone."""
    job = jobs.make_job([trade], **({"model": models.alone(RATES[rates])} | settings))
    model = calibrate(job, ThreadExecutor(1), lambda: None)[0].model()
    underlying, market = job.book.flows.in_roles(UNDERLYING), job.scenarios[0].market
    return NoteProblem.of(job.book.options[0][1], underlying, model, market, np.zeros(1, np.int64))


def value(result, netting_set):
    """Today's, and its standard error; or from a grid, which has none, the estimate of its error."""
    own = result.valuations[result.valuations.netting_set == netting_set]
    return own.npv.sum(), float((own.npv_se.where(own.npv_se > 0.0, own.npv_error) ** 2).sum() ** 0.5)
