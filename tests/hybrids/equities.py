"""Builders of equity trades and markets. The stock is quoted in dollars, and the base currency is the euro."""

from tests import jobs

STOCK, PRICE, YIELD = "BRK.B", 100.0, 0.015
DECLARED = {STOCK: {"currency": "USD"}}
HESTON = jobs.heston(v0=0.05, kappa=1.5, theta=0.06, xi=0.6, rho=-0.6)


def quotes(name=STOCK, price=PRICE, dividend_yield=YIELD, dividends=()):
    """`dividends` are pairs of a day and an amount."""
    listed = [jobs.quote("dividend", name, amount, str(jobs.day(day))) for day, amount in dividends]
    return [jobs.quote("equity_spot", name, price), jobs.quote("dividend_yield", name, dividend_yield, "1Y"), *listed]


def smile(name=STOCK, level=0.0):
    """Skewed as a stock's is, and flatter at the later expiry."""
    volatilities = {"6M": (0.262, 0.238, 0.217, 0.202, 0.194), "18M": (0.243, 0.229, 0.217, 0.207, 0.199)}
    return [
        jobs.quote("equity_vol", name, volatility + level, expiry=expiry, strike=strike)
        for expiry, own in volatilities.items()
        for strike, volatility in zip((80, 90, 100, 110, 120), own, strict=True)
    ]


def forward(days=365, strike=PRICE, **terms):
    return jobs.trade("equity_forward", "long", equity=STOCK, notional=1e4, strike=strike, end=jobs.day(days)) | terms


def option(days=365, strike=PRICE, side="call", **terms):
    return forward(days, strike, type="equity_option", option_type=side) | terms


def touch(days=365, **terms):
    return jobs.trade("equity_touch", "long", equity=STOCK, end=jobs.day(days)) | terms


def models(stock, fx=None, usd=jobs.DETERMINISTIC, eur=jobs.DETERMINISTIC):
    """With `stock` None, its model is left to its quotes."""
    own = {STOCK: stock} if stock else {}
    return {"rates": {"EUR": eur, "USD": usd}, "fx": {"USD": fx or jobs.black_scholes()}, "equity": own}
