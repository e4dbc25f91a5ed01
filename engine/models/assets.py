"""An asset that is quoted in a currency stands among the currencies, with its own curve in the place of rates."""

from dataclasses import dataclass

from engine.models.hull_white import DeterministicRates


@dataclass(frozen=True, kw_only=True)
class AssetCurve(DeterministicRates):
    """A bond of the asset delivers one unit at its maturity, and today's yields on those bonds come true.

    The asset's price model is of its price in `currency`, and in that currency's bank-account measure.
    """

    currency: str
