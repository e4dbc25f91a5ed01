"""The steps of a waterfall, in the order in which they are shown."""

OLD, NEW, REMAINDER, COMBINED = "old", "new", "remainder", "combined"
RATES, BASIS, FX_SPOTS, RATE_VOLATILITIES, FX_VOLATILITIES = (
    "rates",
    "fx_basis",
    "fx_spots",
    "rate_volatilities",
    "fx_volatilities",
)
EQUITY_SPOTS, DIVIDENDS, EQUITY_VOLATILITIES = "equity_spots", "dividends", "equity_volatilities"
COMMODITY_PRICES, COMMODITY_VOLATILITIES = "commodity_prices", "commodity_volatilities"
CREDIT, CORRELATIONS = "credit", "correlations"
WITHHELD, EXERCISES, ENDED, AMENDED, ADDED = "withheld", "exercises", "ended_trades", "amended_trades", "new_trades"
TIME, FIXINGS, CASH_FLOWS, STRUCTURED = "time", "fixings", "cash_flows", "structured_trades"
MODELS, SETTINGS, SIMULATION, COLLATERAL, AGREEMENTS = "models", "settings", "simulation", "collateral", "agreements"

TITLES = {
    OLD: "Old result",
    WITHHELD: "Withheld trades",
    RATES: "Rates",
    BASIS: "FX basis",
    FX_SPOTS: "FX spots",
    EQUITY_SPOTS: "Equity spots",
    DIVIDENDS: "Dividends",
    COMMODITY_PRICES: "Commodity prices",
    RATE_VOLATILITIES: "Rate volatilities",
    FX_VOLATILITIES: "FX volatilities",
    EQUITY_VOLATILITIES: "Equity volatilities",
    COMMODITY_VOLATILITIES: "Commodity volatilities",
    CREDIT: "Credit",
    CORRELATIONS: "Correlations",
    EXERCISES: "Expiries and exercises",
    TIME: "Time",
    FIXINGS: "Fixings",
    CASH_FLOWS: "Cash flows",
    STRUCTURED: "Structured trades: time, fixings and cash flows",
    ENDED: "Ended trades",
    MODELS: "Models",
    SETTINGS: "Settings",
    SIMULATION: "Simulation dates and paths",
    COLLATERAL: "Collateral balances",
    AGREEMENTS: "Agreements",
    AMENDED: "Amended trades",
    ADDED: "New trades",
    COMBINED: "Together",
    REMAINDER: "Remainder",
    NEW: "New result",
}
MEASURES = ("npv", "cva")


def title(step: str, name: str) -> str:
    """Of a row. The `name` of the first and the last is their day."""
    return TITLES[step] + (f": {name}" if name else "")
