"""What is warned of in a commodity's model, once it is joined to the others."""

import math
from collections.abc import Iterator

from engine.commodities.model import COMMODITY
from engine.commodities.rotation import achieved
from engine.commodities.tails import chances_below_zero, log_mean_squares, mixture_error
from engine.models.cross_asset import Correlations, CrossAssetModel
from grid.market.correlations import DriverNames
from grid.trades.book import Book

_POOR_ROTATION = 0.01  # in a correlation
_NEGATIVE = 0.02  # the chance of a price below 0
_POOR_MIXTURE = 0.01  # of an option's value


def commodity_doubts(
    model: CrossAssetModel, asked: Correlations, names: DriverNames, book: Book, points: int
) -> Iterator[str]:
    """`points` is the number of paths in a scramble."""
    for name, commodity in model.commodities.items():
        for driver, value in achieved(model, name, asked).items():
            if abs(value - (given := asked.between(driver, (COMMODITY, name)))) > _POOR_ROTATION:
                yield (
                    f"no rotation of the factors of {name} meets all its correlations: that with "
                    f"{names.name(driver)} is {value:.2f} for {given:.2f}."
                )
        needed = slice(int(commodity.expiries.searchsorted(book.commodities[name].last_day)) + 1)
        if (chance := chances_below_zero(commodity)[needed].max()) > _NEGATIVE:
            yield f"a contract of {name} has a chance of about {chance:.0%} to end below 0. Check its skew."
        if log_mean_squares(commodity)[needed].max() > math.log1p(points):
            yield (
                f"long-dated prices of {name} vary too widely for the paths: means and their errors will be too low. "
                "Check its volatility, skew and vol_of_variance."
            )
        last = max((d.last_fixing for d in book.deals.values() if d.commodity == name and d.side), default=0)
        if last and abs(error := mixture_error(commodity, last)) > _POOR_MIXTURE:
            yield (
                f"the variance of {name} spreads so widely that its longest options are off by about {error:+.0%} on "
                "the paths, though not today. Check its vol_of_variance and variance_reversion."
            )
