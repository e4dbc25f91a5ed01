"""FX smiles as desks quote them, and jobs that calibrate to them."""

from grid.conventions.days import day_of, to_date, to_day
from grid.inputs import cells
from grid.running.calibration import calibrate
from grid.running.executor import ThreadExecutor
from tests.jobs import AS_OF, DETERMINISTIC, flat_market, fx_forward, make_job, quote

RATES = {"EUR": 0.02, "USD": 0.04, "GBP": 0.035, "JPY": 0.005, "BRL": 0.11}
SPOTS = {"EURUSD": 1.10, "EURGBP": 0.85, "USDJPY": 150.0, "USDBRL": 5.5}
DESK_STRIKES = ("ATM", "25RR", "25BF", "10RR", "10BF")

# In percent, by expiry, in the order of DESK_STRIKES. They are made up, in the shapes that these markets have.
SHAPES = {
    "EURUSD": {
        "1M": (6.8, -0.3, 0.15, -0.5, 0.5),
        "6M": (7.1, -0.5, 0.25, -0.9, 0.85),
        "1Y": (7.4, -0.55, 0.3, -1.0, 1.05),
        "2Y": (7.7, -0.5, 0.32, -0.95, 1.1),
        "5Y": (8.3, -0.4, 0.33, -0.75, 1.15),
        "10Y": (9.0, -0.3, 0.33, -0.6, 1.15),
    },
    "USDJPY": {
        "1M": (10.5, -1.3, 0.25, -2.4, 0.85),
        "6M": (10.0, -1.1, 0.28, -2.1, 1.0),
        "1Y": (9.8, -1.0, 0.3, -1.9, 1.15),
        "2Y": (9.6, -1.2, 0.3, -2.3, 1.25),
        "5Y": (9.9, -1.9, 0.3, -3.6, 1.4),
        "10Y": (11.2, -3.0, 0.25, -5.6, 1.5),
    },
    "USDBRL": {
        "1M": (14.0, 1.8, 0.4, 3.4, 1.2),
        "6M": (14.6, 2.6, 0.55, 5.0, 1.8),
        "1Y": (15.0, 3.1, 0.65, 6.0, 2.2),
        "2Y": (15.6, 3.5, 0.75, 6.8, 2.5),
        "5Y": (17.0, 4.2, 0.85, 8.2, 2.9),
        "10Y": (18.5, 4.6, 0.9, 9.0, 3.1),
    },
}


def expiry_date(expiry):
    return to_date(day_of(cells.period(expiry), to_day(AS_OF)))


def years_to(expiry):
    return (expiry_date(expiry) - AS_OF).days / 365


def spot(pair):
    in_usd = {"USD": 1.0, "EUR": 1.10, "GBP": 1.10 / 0.85, "JPY": 1 / 150.0, "BRL": 1 / 5.5}
    return in_usd[pair[:3]] / in_usd[pair[3:]]


def vol(pair, expiry, strike, value):
    return quote("fx_vol", pair, value, expiry=expiry, strike=strike)


def desk_quotes(pair, expiries=None, shape=None):
    rows = SHAPES[shape or pair]
    return [
        vol(pair, expiry, strike, round(value / 100, 6))
        for expiry in expiries or rows
        for strike, value in zip(DESK_STRIKES, rows[expiry], strict=True)
    ]


def smile_inputs(pairs, quotes, base="EUR", rates=DETERMINISTIC, fx=None, trades=None, **settings):
    """The arguments of `job_inputs` for a book in `pairs`, whose currencies all have the model `rates`."""
    currencies = {base} | {currency for pair in pairs for currency in (pair[:3], pair[3:])}
    forwards = [fx_forward(pair=pair, strike=spot(pair), end=expiry_date("10Y")) for pair in pairs]
    return {
        "trades": trades or forwards,
        "market": flat_market(RATES, SPOTS) + list(quotes),
        "base_currency": base,
        "model": {"rates": dict.fromkeys(currencies, rates), "fx": fx or {}},
        "simulation": {"paths": 512, "dates": "1Y"},
    } | settings


def smile_job(*args, **kwargs):
    return make_job(**smile_inputs(*args, **kwargs))


def calibrated(job):
    """Each scenario's calibration, without a simulation."""
    return calibrate(job, ThreadExecutor(1), lambda: None)
