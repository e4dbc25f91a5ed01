"""Reference: the simulation, which values trades by other code and is itself tested against closed forms."""

from datetime import date
from functools import cache

import pytest

from tests import jobs
from tests.decomposition.books import assert_within_errors, in_sets, methods, run, three_currencies

SEASONED = {"start": date(2026, 9, 22), "end": date(2030, 9, 23)}
FIXINGS = [("EURIBOR6M", date(2026, 9, 21), 0.003)]
SETS = {
    "seasoned swap": [jobs.swap(**SEASONED, rate=0.005, notional_schedule="2028-09-22:400000")],
    "overnight swap": [jobs.swap(index="ESTR", rate=0.01, lookback=2)],
    "foreign swap": [jobs.swap(index="SOFR", rate=0.03)],
    "fra and cash": [jobs.fra(rate=0.0), jobs.cash_flow(notional=500.0)],
    "forward": [jobs.fx_forward()],
    "ndf": [jobs.ndf(end=date(2028, 9, 25), fixing_date=date(2028, 9, 4))],
    "cross forward": [jobs.fx_forward(pair="GBPUSD", strike=1.3)],
    "cross-currency swap": [jobs.cross_currency_swap()],
    "resetting swap": [jobs.cross_currency_swap(resetting_leg="second")],
    "hedged call": [jobs.fx_option(), jobs.fx_forward(position="short", notional=5e5)],
    "sold digital": [jobs.fx_option(payoff="digital", position="short"), jobs.cash_flow(notional=3e5)],
    "cross put": [jobs.fx_option(pair="GBPUSD", strike=1.3, option_type="put")],
    "swaption": [jobs.swaption(rate=0.01)],
    "cash swaption": [jobs.swaption(rate=0.03, index="SOFR", settlement="cash", option_type="receiver")],
    "hedged cap": [jobs.cap(strike=0.01), jobs.swap(position="receive", rate=0.01, notional=5e5)],
    "foreign cap": [jobs.cap(strike=0.03, index="SOFR")],
}
MODELS = {"black_scholes": None, "heston": jobs.heston()}
FEELS_THE_SMILE = ["foreign swap", "ndf", "cross forward", "resetting swap", "hedged call", "foreign cap"]
CASES = [("black_scholes", name) for name in SETS] + [("heston", name) for name in FEELS_THE_SMILE]


@cache
def result(model, method):
    sets = {name: SETS[name] for own, name in CASES if own == model}
    paths = {"fdmc": 32768, "control_variate": 8192, "decomposition": 32}[method]
    limit = {"truncation_limit": 1.0} if method == "decomposition" else {}
    return run(in_sets(sets), method, paths, simulation=limit, fixings=FIXINGS, **three_currencies(MODELS[model]))


@pytest.mark.parametrize(("model", "name"), CASES)
def test_the_control_variate_is_unbiased(model, name):
    assert methods(result(model, "control_variate")).method[name] == "control_variate"
    assert_within_errors(result(model, "control_variate"), result(model, "fdmc"), name, noise=0.01)


@pytest.mark.parametrize(("model", "name"), CASES)
def test_the_truncation_error_covers_what_the_terms_miss(model, name):
    assert methods(result(model, "decomposition")).method[name] == "decomposition"
    noise = 0.4 if name == "resetting swap" else 0.05  # its value is mostly the move since the last reset
    assert_within_errors(result(model, "decomposition"), result(model, "fdmc"), name, noise=noise)
