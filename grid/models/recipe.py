"""What a type of model declares: its keys in job.toml, and how they and the quotes make a model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from engine.market.curves import Market
from engine.models.cross_asset import Correlations
from engine.models.factor import Factor
from engine.models.rates import RatesModel
from engine.numerics.arrays import Floats, Ints
from grid.conventions.indices import Index
from grid.inputs.quotes import Quote, Quotes
from grid.inputs.section import Section
from grid.market.curves import Curves
from grid.trades.book import Book


@dataclass(frozen=True)
class Context:
    """One scenario's market. Baskets are chosen from the base scenario's, so that all share one step grid."""

    as_of: int
    base: str
    indices: Mapping[str, Index]
    book: Book
    quotes: Quotes
    curves: Curves
    market: Market

    def horizon(self, currency: str) -> int:
        """The last day on which the currency's model matters."""
        return self.book.horizon if currency == self.base else self.book.currencies[currency].last_day


@dataclass(frozen=True)
class Fit:
    model: Any
    description: str
    parameters: dict[str, Any]  # plain values, as they are stored
    fitted: Floats  # for each quote of the recipe's basket


class Recipe(Protocol):
    """All that one piece of calibration needs. It is sent to a worker."""

    @property
    def basket(self) -> Sequence[Quote]: ...

    @property
    def knots(self) -> Ints:
        """The days on which the fitted parameters may change."""

    def fit(self, rates: Mapping[str, RatesModel], correlations: Correlations) -> Fit:
        """`rates` is empty for a rate model, and holds the fitted rates for an FX model."""


class ModelSettings(Section):
    type: str

    def drivers(self, group: str) -> tuple[str, ...]:
        """The kinds of its Brownian drivers; `group` is "rates" or "fx"."""
        return (group,)

    def recipe(self, currency: str, context: Context, base: Recipe | None) -> Recipe:
        """`base` is the base scenario's recipe, or None for that scenario. Raises `Refusal`."""
        raise NotImplementedError


@dataclass(frozen=True)
class Given:
    """The recipe of a model whose parameters are all held."""

    model: Any
    description: str
    parameters: dict[str, Any]
    basket: Sequence[Quote] = ()

    @property
    def knots(self) -> Ints:
        return np.zeros(0, np.int64)

    def fit(self, rates: Mapping[str, RatesModel], correlations: Correlations) -> Fit:
        return Fit(self.model, self.description, self.parameters, np.zeros(0))


def same_basket(base: Recipe, quotes: Quotes) -> list[Quote]:
    """The base scenario's basket, at this scenario's values."""
    return [next(q for q in quotes.named(quote.name, quote.kind) if q.row == quote.row) for quote in base.basket]


def volatility_text(factor: Factor) -> str:
    low, high = factor.volatilities.min(), factor.volatilities.max()
    return f"volatility {low:.2%}" + (f" to {high:.2%} in {len(factor.volatilities)} pieces" if high > low else "")
