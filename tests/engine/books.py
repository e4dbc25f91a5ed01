"""A small book with every type of trade, in three currencies, with calibrated models and a scenario."""

from datetime import date

from tests import jobs
from tests.jobs import quote

SETS = [
    {"netting_set": name, "counterparty": counterparty}
    for name, counterparty in (("Z", "ALDER"), ("B", "ALDER"), ("C", "BIRCH"), ("A", "CEDAR"), ("EMPTY", "DOGWOOD"))
]
TRADES = [
    trade | {"trade_id": f"T{number:02}", "netting_set": name}
    for number, (name, trade) in enumerate(
        [
            ("Z", jobs.swap(start=date(2026, 9, 15), end=date(2029, 9, 15))),
            ("B", jobs.swap(index="SONIA", rate=0.035, position="receive", lookback=5, end=date(2029, 3, 22))),
            ("C", jobs.cross_currency_swap(resetting_leg="second", end=date(2029, 12, 22))),
            ("A", jobs.fra()),
            ("Z", jobs.fx_forward(pair="GBPUSD", strike=1.3, notional=2e5, end=date(2029, 12, 27))),
            ("B", jobs.ndf(end=date(2027, 6, 21), notional=3e5, strike=1.11)),
            ("C", jobs.basis_swap(index2="ESTR", end=date(2028, 12, 22))),
            ("A", jobs.cash_flow(currency="GBP", notional=1e3, position="pay")),
            ("Z", jobs.swap(start=date(2026, 9, 15), end=date(2028, 9, 15), position="receive", notional=4e5)),
            ("Z", jobs.cash_flow(notional=1e3, end=date(2029, 12, 31))),
        ]
    )
]
MARKET = [
    *jobs.flat_market(),
    *jobs.correlations({"EUR:USD": 0.5, "EURUSD:USD": 0.3, "EURGBP:EURUSD": 0.4}),
    *(quote("swaption_normal_vol", "EURIBOR6M", 0.008 + 0.0005 * e, f"{3 - e}Y", f"{e}Y", "ATM") for e in (1, 2)),
    *(quote("fx_vol", "EURUSD", value, expiry=when, strike="ATM") for when, value in (("5M", 0.08), ("4Y", 0.1))),
    *(
        row
        for i, name in enumerate(("ALDER", "BIRCH", "CEDAR", "DOGWOOD", "BANK"))
        for row in jobs.credit(name, 0.01 + 0.01 * i)
    ),
]
SETTINGS = {
    "netting_sets": SETS,
    "fixings": [("EURIBOR6M", date(2026, 9, 11), 0.021)] + [("SONIA", jobs.day(-d), 0.034) for d in range(1, 5)],
    "own_name": "BANK",
    "model": {
        "rates": {"USD": jobs.hull_white(0.012, 0.1), "GBP": jobs.hull_white()},
        "fx": {"GBP": jobs.black_scholes()},
    },
    "scenario": {"up": {"shifts": [{"kind": "zero", "name": "EUR", "add": 0.01}]}},
    "simulation": {"paths": 512, "dates": "6M"},
}


def mixed_book(**changes):
    """Keywords for `jobs.run_job` and its kin."""
    return {"trades": TRADES, "market": MARKET} | SETTINGS | changes
