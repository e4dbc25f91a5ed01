"""Market models whose parameters are all held."""

from tests import jobs

INDICES = {"EUR": "EURIBOR6M", "USD": "SOFR", "GBP": "GBPLIBOR6M"}


def smile(currency="EUR", **changes):
    """Two factors, a skew and a lively variance; a normal volatility of about 90 basis points."""
    level = 0.009 / (jobs.ZERO_RATES[currency] + 0.01)
    loadings = [[0.0, level, 0.5 * level], [10.0, level, -0.1 * level], [30.0, 0.7 * level, -0.3 * level]]
    settings = {"type": "slv_lmm", "index": INDICES[currency], "factors": 2, "loadings": loadings, "shift": 0.01}
    return settings | {"skew": 0.4, "vol_of_variance": 0.8, "variance_reversion": 0.2} | changes


def gaussian(currency="EUR", volatility=0.01):
    """With a shift of 1/tau, each period's growth is lognormal: Ho and Lee's model, on the tenor dates."""
    settings = {"type": "slv_lmm", "index": INDICES[currency], "factors": 1, "shift": 0.0, "vol_of_variance": 0.0}
    return settings | {"volatility": volatility / jobs.ZERO_RATES[currency], "skew": 0.0}


def alone(model):
    return {"rates": {"EUR": model}}
