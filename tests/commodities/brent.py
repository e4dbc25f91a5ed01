"""Brent's Black volatilities on 13 January 2015, from table 2 of Karlsson, Pilz and Schlögl, and a model to hold."""

from dataclasses import replace

import numpy as np

from engine.commodities.calibration import USUAL, Smiles
from engine.commodities.model import Commodity

STRIKES = (0.85, 0.925, 1.0, 1.075, 1.15)
PERCENT = {
    0.16: (50.37, 47.01, 44.12, 41.98),
    0.24: (46.59, 43.83, 41.82, 40.13, 39.13),
    0.32: (44.25, 42.24, 40.35, 39.21, 38.05),
    0.58: (39.63, 37.86, 36.48, 35.23, 34.32),
    0.82: (37.03, 35.54, 34.32, 33.24, 32.41),
    1.79: (30.05, 28.88, 27.93, 27.15, 26.56),
    2.28: (29.12, 27.93, 26.97, 26.25, 25.82),
    3.79: (25.08, 24.44, 23.96, 23.75, 23.42),
}
QUOTES = [(round(365 * t), k, v / 100) for t, own in PERCENT.items() for k, v in zip(STRIKES, own, strict=False)]
EXPIRIES = np.round(31 + 30.44 * np.arange(60)).astype(np.int64)


def smiles():
    days, strikes, volatilities = (np.array(each) for each in zip(*QUOTES, strict=True))
    return Smiles(days, strikes, volatilities, np.ones(len(days)))


def curve(volatility=0.4, skew=0.5, **changes):
    flat = np.array([365]), np.array([volatility]), np.array([skew])
    model = Commodity("USD", EXPIRIES, *flat, **USUAL, factors=2, far_correlation=0.7, correlation_decay=0.5)
    return replace(model, **changes)
