"""Which quotes each currency's FX model is fitted to."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from engine.calibration.fx_smile import Smile
from engine.market.curves import Market
from engine.models.assembly import assemble
from engine.models.cross_asset import CrossAssetModel, PriceModel
from engine.numerics.arrays import Floats, Ints
from grid.inputs import cells
from grid.inputs.quotes import Quote, Quotes
from grid.market.fx_smiles import QuotedSmile
from grid.market.spots import routes
from grid.models.recipe import Context


def quoted_against(
    quotes: Quotes | None, base: str, foreign: Collection[str], given: Collection[str]
) -> dict[str, str]:
    """For each foreign currency, the other one of the pair that determines its model: the base currency if that
    pair has quotes, else one whose own model is `given` or determined, else the base currency all the same."""
    pairs = {cells.pair(quote.name) for quote in quotes.of_kind("fx_vol")} if quotes else set()
    usable = [pair for pair in pairs if {*pair} <= {base, *foreign}]
    return dict.fromkeys(foreign, base) | routes([base], usable + [(base, currency) for currency in given])


def is_correlation_given(one: str, other: str, context: Context) -> bool:
    """Whether the market correlates the two currencies' rates against the base currency."""
    wanted = {frozenset((currency, context.base)) for currency in (one, other)}
    names = [quote.name.split(":") for quote in context.quotes.of_kind("correlation")]
    return any({frozenset((part[:3], part[3:])) for part in parts} == wanted for parts in names)


def warn_of_missing_correlation(currency: str, context: Context) -> None:
    """A cross says little of its legs without their correlation, which is seldom 0."""
    base, other = context.base, context.quoted_against[currency]
    if other != base and currency not in context.equities and not is_correlation_given(currency, other, context):
        context.quotes.warn(
            f"the volatility of {base}{currency} is inferred from its cross with {other}, with the correlation "
            f"{base}{other}:{base}{currency} taken as 0. Give that correlation, or fx_vol quotes of {base}{currency}."
        )


@dataclass(frozen=True)
class ToSmile:
    """What the recipes that fit FX or equity volatility quotes share."""

    quoted: QuotedSmile
    market: Market
    currency: str  # whose model is fitted, or "" for a cross between two known ones

    @property
    def basket(self) -> Sequence[Quote]:
        return self.quoted.basket

    @property
    def knots(self) -> Ints:
        return np.zeros(0, np.int64)

    @property
    def needs(self) -> set[str]:
        return {self.quoted.smile.first, self.quoted.smile.second} - {self.currency}

    def fitted(self, model: CrossAssetModel) -> Floats:
        return self.quoted.quotes_at(self.quoted.smile.model_volatilities(model, self.market))

    @property
    def target_smile(self) -> Smile:
        return self.quoted.smile

    def misses(self, model: CrossAssetModel, variants: Sequence[Self]) -> Floats:
        """All are read from one solve for each expiry."""
        smiles = [each.target_smile for each in variants]
        points = np.concatenate([np.column_stack([each.expiries, each.strikes]) for each in smiles])
        distinct, number = np.unique(points, axis=0, return_inverse=True)
        joined = replace(self.target_smile, expiries=distinct[:, 0].astype(np.int64), strikes=distinct[:, 1].copy())
        found = joined.model_volatilities(model, self.market)[number].reshape(len(smiles), -1)
        return found - [each.volatilities for each in smiles]

    def _beside(self, known: CrossAssetModel, candidate: PriceModel) -> CrossAssetModel:
        others = {name: model for name, model in known.fx.items() if name in self.needs}
        return assemble(known.base, known.rates, others | {self.currency: candidate}, known.correlations)
