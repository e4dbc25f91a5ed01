"""The CMS spread options that the market model is fitted to. They set its correlation."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from engine.market.spreads import SpreadQuote, implied_volatilities
from engine.models.slv_lmm import SlvLmm
from engine.models.spread_rates import SpreadRates
from engine.numerics.arrays import Floats

_SHARE = 0.25  # of the other quotes' weight that these have together, unless weights say otherwise


@dataclass(frozen=True)
class SpreadTargets:
    quotes: Sequence[SpreadQuote] = ()  # those of a smile are neighbours

    @property
    def expiries(self) -> list[int]:
        return sorted({quote.rates[0].expiry for quote in self.quotes})

    @property
    def weights(self) -> Floats:
        """Of the errors in volatility, each as a share of its quote."""
        return np.array([(_SHARE * each.weight / len(self.quotes)) ** 0.5 / each.volatility for each in self.quotes])

    def implied(self, model: SlvLmm) -> Floats:
        smiles = groupby(self.quotes, key=lambda quote: quote.rates)
        found = [implied_volatilities(SpreadRates.of(model, rates, rates[0].start), [*own]) for rates, own in smiles]
        return np.concatenate([np.zeros(0), *found])

    def misses(self, model: SlvLmm) -> Floats:
        return self.weights * (self.implied(model) - [quote.volatility for quote in self.quotes])
