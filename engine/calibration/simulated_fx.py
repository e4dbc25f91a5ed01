"""What stochastic rates add to the prices of European FX options, by simulation, where no PDE holds them."""

import numpy as np

from engine.models.cross_asset import CrossAssetModel
from engine.numerics.arrays import Floats, Ints
from engine.regression.sampling import Purpose, Sampler, apart
from engine.trades.cash_flows import currency_code

_SEED, _PATHS = apart(0, Purpose.CALIBRATION), 2**14  # fixed, so that a fit depends on its quotes alone


def added_by_rates(model: CrossAssetModel, first: str, second: str, expiries: Ints, strikes: Floats) -> Floats:
    """(n,) prices on a forward of 1, less those on the same paths with deterministic rates.

    Each martingale is scaled to a mean of 1, so calls and puts give the same.
    """
    model, days = model.of_pair(first, second), np.union1d([0], expiries)
    series = [model.log_bond(np.full(len(days), currency_code(name)), days, days) for name in (first, second)]
    series += [model.log_fx(name, days) for name in (first, second)]
    values = np.exp(Sampler(model, days, series).draw(_SEED, _PATHS).values.astype(np.float64))
    values /= values.mean(axis=2, keepdims=True)
    prices = np.array(
        [
            np.maximum(strike * values[day, 1::2] - values[day, ::2], 0.0).mean(axis=1)
            for day, strike in zip(np.searchsorted(days, expiries), strikes, strict=True)
        ]
    )
    return prices[:, 0] - prices[:, 1]
