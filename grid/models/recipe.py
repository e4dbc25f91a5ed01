"""What a type of model declares: its keys in job.toml, and how they and the quotes make a model."""

import math
from collections.abc import Callable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any, Protocol, Self, runtime_checkable

import numpy as np

from engine.calibration.dials import Dials
from engine.market.curves import Market
from engine.models.cross_asset import CrossAssetModel
from engine.models.factor import Factor
from engine.numerics.arrays import Floats, Ints
from grid.conventions.days import day_of
from grid.conventions.indices import Index
from grid.faults import Refusal
from grid.inputs import cells
from grid.inputs.commodity_settings import CommodityTerms
from grid.inputs.quotes import Quote, Quotes
from grid.inputs.section import Section
from grid.inputs.settings import FxQuoting
from grid.market.curves import Curves
from grid.market.fx_smiles import QuotedSmile, price_quotes, read_smile
from grid.trades.book import Book


@dataclass(frozen=True)
class Stored:
    """One model of a stored calibration."""

    parameters: Mapping[str, Any]  # as `Fit` gave them; they come from a file, so a reader must check them
    age: int  # days from its as_of to the job's
    reuse: bool  # as it is, rather than as the starting point of a fit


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
    quoted_against: Mapping[
        str, str
    ]  # by foreign currency or equity, the other of the pair that its model is fitted to
    fx_quoting: Mapping[str, FxQuoting]
    stored: Mapping[tuple[str, str], Stored] = field(default_factory=dict)  # by group and currency
    equities: Mapping[str, str] = field(default_factory=dict)  # the currency of each
    jumping: Set[str] = frozenset()  # the currencies and equities under a Levy model
    commodities: Mapping[str, CommodityTerms] = field(default_factory=dict)

    def smile(self, quotes: Sequence[Quote]) -> QuotedSmile:
        name = quotes[0].name
        if quotes[0].kind == "equity_vol":
            pair, rules = (name, self.equities[name]), FxQuoting(delta="forward", premium_adjusted=False, atm="forward")
        else:
            pair, rules = cells.pair(name), self.fx_quoting.get(name) or FxQuoting()
        return read_smile(quotes, pair, self.quotes, self.as_of, self.market, rules)

    def price_group(self, name: str) -> str:
        return "equity" if name in self.equities else "fx"

    def stored_price(self, name: str) -> Stored | None:
        return self.stored.get((self.price_group(name), name))

    def volatility_quotes(self, name: str) -> list[Quote]:
        """Those that the model of a currency or an equity is fitted to. Raises `Refusal`."""
        other = self.quoted_against[name]
        if name not in self.equities and other != self.base and not self.jumping.isdisjoint((name, other)):
            cause = f"cannot be fitted to its cross with {other}, because one of them is under a Lévy model"
            raise Refusal(cause, f"add fx_vol quotes of {self.base}{name}, or give the parameters")
        return price_quotes(self.quotes, name, other, self.price_group(name))

    def volatility_names(self, name: str) -> list[str]:
        """Under which those quotes may stand."""
        other = self.quoted_against[name]
        return [name] if name in self.equities else [name + other, other + name]

    def at_the_money(self, quotes: Sequence[Quote], horizon: int) -> list[Quote]:
        """The ATM ones among FX volatility `quotes`, up to the first expiry that reaches `horizon`."""
        dated = [
            (day_of(quote.expiry, self.as_of) - self.as_of, quote) for quote in quotes if quote.strike.style == "ATM"
        ]
        last = min((day for day, _ in dated if day >= horizon), default=math.inf)
        return [quote for day, quote in dated if day <= last]

    def horizon(self, currency: str) -> int:
        """The last day on which the currency's model matters."""
        return (
            self.book.horizon
            if currency == self.base
            else (self.book.currencies | self.book.commodities)[currency].last_day
        )


@dataclass(frozen=True)
class Fit:
    model: Any
    description: str
    parameters: dict[str, Any]  # plain values, as they are stored
    warnings: Sequence[str] = ()  # each follows the model's name


class Recipe(Protocol):
    """All that one piece of calibration needs. It is sent to a worker."""

    @property
    def basket(self) -> Sequence[Quote]: ...

    @property
    def knots(self) -> Ints:
        """The days on which the fitted parameters may change."""

    @property
    def needs(self) -> Set[str]:
        """The currencies whose FX models must be known first. All rates are known before any FX model."""

    def fit(self, known: CrossAssetModel) -> Fit: ...

    def fitted(self, model: CrossAssetModel) -> Floats:
        """What the finished model implies for each quote of the basket."""


@runtime_checkable
class Staged(Protocol):
    """A recipe with rounds of work that can be shared out before its `fit`, which does whatever is left of them."""

    def pieces(self) -> Sequence[Callable[[], Any]]:
        """Of the next round, if there is one. They do not depend on one another."""

    def after(self, results: Sequence[Any]) -> Recipe:
        """The recipe of what is left once those pieces are done."""


@runtime_checkable
class Tunable(Protocol):
    """A recipe whose fit can be differentiated, which gives its quotes their sensitivities."""

    def dials(self, fitted: Any) -> Dials | None:
        """Of its own part of the model. None if it fits nothing."""

    def misses(self, model: CrossAssetModel, variants: Sequence[Self]) -> Floats:
        """(variants, points) the model's volatilities less the market's, for this recipe on other markets."""


class ModelSettings(Section):
    type: str

    def drivers(self, group: str) -> tuple[str, ...]:
        """The kinds of its Brownian drivers; `group` is "rates", "fx", "equity" or "commodity"."""
        return ("fx" if group == "equity" else group,)

    @property
    def jumps(self) -> bool:
        return False

    def moving(self, group: str) -> tuple[str, ...]:
        """Those of its drivers that have any volatility."""
        return self.drivers(group)

    def free_parameters(self) -> list[str]:
        return [name for name, value in self if value is None]

    def as_stored(self, parameters: Mapping[str, Any]) -> Self:
        """With those of a reused model's parameters that its drivers depend on."""
        return self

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
    needs: frozenset[str] = frozenset()

    @property
    def knots(self) -> Ints:
        return np.zeros(0, np.int64)

    def fit(self, known: CrossAssetModel) -> Fit:
        return Fit(self.model, self.description, self.parameters)

    def fitted(self, model: CrossAssetModel) -> Floats:
        return np.zeros(0)


def basket_misses(model: CrossAssetModel, variants: Sequence[Recipe]) -> Floats:
    """`Tunable.misses` where the points are the quotes themselves."""
    return np.array([each.fitted(model) - [quote.value for quote in each.basket] for each in variants])


def same_basket(base: Recipe, quotes: Quotes) -> list[Quote]:
    """The base scenario's basket, at this scenario's values."""
    by_row = {quote.row: quote for quote in quotes.quotes}
    return [by_row[quote.row] for quote in base.basket]


def volatility_text(factor: Factor) -> str:
    low, high = factor.volatilities.min(), factor.volatilities.max()
    return f"volatility {low:.2%}" + (f" to {high:.2%} in {len(factor.volatilities)} pieces" if high > low else "")
