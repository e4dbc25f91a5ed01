"""A commodity's futures prices."""

from dataclasses import dataclass

import numpy as np

from engine.numerics.arrays import DAYS_PER_YEAR, Floats, Ints

_MONTH = DAYS_PER_YEAR / 12.0


@dataclass(frozen=True)
class Futures:
    expiries: Ints  # (N,) increasing and after today
    prices: Floats

    def monthly(self) -> "Futures":
        """With evenly spaced contracts in each gap of about two months or more, at log-linear prices."""
        counts = np.maximum(np.rint(np.diff(self.expiries) / _MONTH), 1.0)
        places = np.append(0.0, np.cumsum(counts))
        expiries = np.rint(np.interp(np.arange(places[-1] + 1.0), places, self.expiries)).astype(np.int64)
        prices = np.exp(np.interp(expiries, self.expiries, np.log(self.prices)))
        prices[places.astype(np.int64)] = self.prices
        return Futures(expiries, prices)

    def on(self, days: Ints | tuple[int, ...]) -> Floats:
        """The price of the contract that is nearby on each day: the first that has not expired before it."""
        return self.prices[np.searchsorted(self.expiries, days)]
