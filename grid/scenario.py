"""One scenario's market and model recipes, built and checked before anything runs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from engine.capital.positions import SupervisoryPositions
from engine.commodities.model import COMMODITY
from engine.market.curves import Credit, Curve, Market
from engine.measures.wrong_way import WrongWay
from engine.models.cross_asset import Correlations
from engine.models.real_world import RealWorld
from grid.conventions.days import to_day
from grid.faults import Refusal, some
from grid.inputs import cells
from grid.inputs.job_file import JobFile
from grid.inputs.quotes import COMMODITY_KINDS, EQUITY_KINDS, RATE_KINDS, Quotes
from grid.inputs.settings import BASE_SCENARIO, Settings
from grid.market.commodities import with_futures
from grid.market.correlations import DriverNames, build_correlations
from grid.market.counterparties import CreditSource, build_credit
from grid.market.curves import Bootstraps, Curves, NoCurve
from grid.market.dynamics import DynamicsReader
from grid.market.equities import with_equities
from grid.market.funding import Funding, build_funding
from grid.market.rate_smiles import build_smiles
from grid.market.spots import build_spots, routes
from grid.models.crosses import cross_recipes, stored_cross
from grid.models.fx_baskets import is_correlation_given
from grid.models.hull_white import HullWhiteSettings
from grid.models.recipe import Context, ModelSettings, Recipe, Stored
from grid.models.registry import ModelKey
from grid.models.stored import StoredModels
from grid.trades.book import Book, Need


@dataclass(frozen=True)
class Scenario:
    name: str
    market: Market
    credit: Mapping[str, Credit]  # by counterparty and own name
    correlations: Correlations
    recipes: Mapping[ModelKey, Recipe]
    reused: Mapping[ModelKey, Stored]  # the models that are taken from a stored calibration as they are
    funding: Mapping[str, Funding]  # by name, as is the next
    wrong_ways: Mapping[str, WrongWay]
    real_world: RealWorld | None
    supervisory: SupervisoryPositions | None = None  # if the job asks for capital


@dataclass(frozen=True)
class ScenarioBuilder:
    settings: Settings
    job_file: JobFile
    book: Book
    models: Mapping[ModelKey, ModelSettings]
    quoted_against: Mapping[str, str]
    credit_sources: Mapping[str, CreditSource]
    stored: StoredModels | None
    funders: Sequence[str]
    bootstraps: Bootstraps | None = None  # for markets that differ little from the first that is built

    def build(self, quotes: Quotes, base_scenario: Scenario | None) -> Scenario:
        """The result is whole unless a fault has been recorded."""
        as_of, base, indices = to_day(self.settings.as_of), self.settings.base_currency, self.settings.indices()
        spots = build_spots(quotes, base)
        reversions = {
            key[1]: each.mean_reversion for key, each in self.models.items() if isinstance(each, HullWhiteSettings)
        }
        curves = Curves(quotes, as_of, base, indices, spots, self.bootstraps, reversions)
        equities, names = self.settings.equities(), self._names(quotes, spots)
        market = with_equities(self._market(quotes, curves, spots), equities, self.book, quotes, as_of)
        market = with_futures(market, self.settings.commodity, self.book, quotes, as_of)
        name, quoting = quotes.scenario or BASE_SCENARIO, self.settings.fx_quoting
        stored = self.stored.for_scenario(name, self.models) if self.stored else {}
        context = Context(as_of, base, indices, self.book, quotes, curves, market, self.quoted_against, quoting, stored)
        context = replace(
            context, equities=equities, jumping=frozenset(names.jumping), commodities=self.settings.commodity
        )
        recipes = {}
        for (group, currency), model in self.models.items():
            try:
                if currency in (market.futures if group == COMMODITY else market.discount.keys() & market.spot.keys()):
                    earlier = base_scenario.recipes[group, currency] if base_scenario else None
                    recipes[group, currency] = model.recipe(currency, context, earlier)
            except Refusal as refusal:
                under = f", under scenario {quotes.scenario!r}" if base_scenario else ""
                self.job_file.fault(("model", group, currency), refusal.cause + under, refusal.fix)
                if self.stored and self.stored.reuse and (group, currency) not in stored and model.free_parameters():
                    self.stored.lacks((group, currency), model)
            except NoCurve:
                assert quotes.findings.faults
        recipes |= cross_recipes(context)
        market = replace(market, smiles=build_smiles(context, self.settings.smiles))
        correlations = self._correlations(quotes, names)
        credit = build_credit(quotes, self.credit_sources, as_of, market.discount.get(base))
        reused = self._reused(name, context, recipes, base_scenario)
        dynamics = DynamicsReader(self.settings, self.job_file, self.models, correlations, names)
        further = build_funding(quotes, self.funders, self.settings), dynamics.wrong_ways(credit), dynamics.real_world()
        return Scenario(name, market, credit, correlations, recipes, reused, *further)

    def _reused(
        self, name: str, context: Context, recipes: Mapping[ModelKey, Recipe], base_scenario: Scenario | None
    ) -> dict[ModelKey, Stored]:
        if self.stored is None:
            return {}
        reused = {}
        for key, recipe in recipes.items():
            if key[0] == "cross":
                stored, is_given = stored_cross(key[1], context), is_correlation_given(key[1][:3], key[1][3:], context)
            else:
                stored, is_given = context.stored.get(key), not self.models[key].free_parameters()
            if is_given:
                continue
            if stored and stored.reuse:
                reused[key] = stored
            elif not stored and recipe.basket:
                self.stored.lacks(key, self.models.get(key))
        if base_scenario:
            self.stored.check_scenario(name, reused, recipes, base_scenario.recipes)
        else:
            self.stored.check_base(reused, self.models)
            for key in self.models:
                if key in reused:
                    self.stored.check_reach(key, context.horizon(key[1]))
        return reused

    def _names(self, quotes: Quotes, spots: Mapping[str, float]) -> DriverNames:
        base, quoted = self.settings.base_currency, self._quoted_currencies(quotes, spots)
        equities = {*self.settings.equity, *({quote.name for quote in quotes.of_kind(*EQUITY_KINDS)} - quoted)}
        jumping = {name for (_, name), model in self.models.items() if model.jumps}
        commodities = {
            *self.settings.commodity,
            *({q.name for q in quotes.of_kind(*COMMODITY_KINDS)} - quoted - equities),
        }
        modelled = {base, *self.book.currencies, *self.book.commodities}
        return DriverNames(base, modelled, quoted, equities, jumping, commodities)

    @property
    def _currencies(self) -> dict[str, Need]:
        return {name: need for name, need in self.book.currencies.items() if name not in self.settings.equity}

    def _quoted_currencies(self, quotes: Quotes, spots: Mapping[str, float]) -> set[str]:
        """With those that are modelled, or may be in a faulty row."""
        base, indices = self.settings.base_currency, self.settings.indices()
        quoted = {indices[q.name].currency if q.name in indices else q.name for q in quotes.of_kind(*RATE_KINDS)}
        quoted |= {currency for quote in quotes.of_kind("fx_spot") for currency in cells.pair(quote.name)}
        modelled, equities = {base, *self._currencies}, self.settings.equities()
        taken = {*quoted, base, *equities.values(), *indices, *(index.currency for index in indices.values())}
        taken |= {each.currency for each in self.settings.commodity.values()}
        self._check_names("equity", "a currency or an index", taken)
        pairs = {one + other for one in quoted | modelled for other in quoted | modelled}
        self._check_names("commodity", "a currency, a pair, an index or an equity", {*taken, *pairs, *equities})
        if stray := sorted(quoted - spots.keys() - modelled):
            quotes.warn(f"the quotes of {some(stray)} are not used: no spot leads to {base}.")
        for name in quotes.damaged - equities.keys() - self.settings.commodity.keys():
            quoted |= {indices[name].currency} if name in indices else {name[:3], name[3:]}
        return quoted | modelled

    def _check_names(self, section: str, others: str, taken: set[str]) -> None:
        for name in sorted(taken.intersection(getattr(self.settings, section))):
            fix = f"give it another name, such as {name[:9]}.{section[:2].upper()}, here and in the tables"
            self.job_file.fault((section, name), f"has the name of {others} of this job", fix)

    def _correlations(self, quotes: Quotes, names: DriverNames) -> Correlations:
        drivers = [(kind, name) for (group, name), model in self.models.items() for kind in model.drivers(group)]
        rhos = {name: rho for (_, name), model in self.models.items() if (rho := getattr(model, "rho", None))}
        # A correlation that is left out counts as 0, which could make a sound matrix look wrong.
        sound = replace(quotes, quotes=[]) if "correlation" in quotes.damaged_kinds else quotes
        return build_correlations(sound, drivers, names, rhos)

    def _market(self, quotes: Quotes, curves: Curves, spots: Mapping[str, float]) -> Market:
        base, book = self.settings.base_currency, self.book
        discount: dict[str, Curve] = {}
        projection: dict[str, Curve] = {}
        reported = set()
        wanted = [
            (curves.discount, discount, name, book.currencies.get(name)) for name in sorted({base, *self._currencies})
        ]
        for build, built, name, need in wanted + [
            (curves.projection, projection, *item) for item in book.indices.items()
        ]:
            try:
                built[name] = build(name)
            except NoCurve as failure:
                if failure.currency and failure.currency not in reported:
                    reported.add(failure.currency)
                    fix = f"add zero or discount quotes named {failure.currency}, or par quotes of its overnight index"
                    self._missing(quotes, need, f"a {failure.currency} discount curve", fix)
        pairs = {quote.name for quote in quotes.of_kind("fx_spot")} | set(filter(cells.is_pair, quotes.damaged))
        once_mended = {base, *routes([base], map(cells.pair, pairs))}
        for name, need in self._currencies.items():
            if name not in once_mended:
                self._missing(
                    quotes, need, f"the spot of {name} against {base}", f"add an fx_spot quote of {base}{name}"
                )
        return Market(discount, projection, dict(spots))

    def _missing(self, quotes: Quotes, need: Need | None, what: str, fix: str) -> None:
        if need:
            self.book.fault(quotes.findings, need, what, f"{fix}, in {quotes.file}")
        else:
            quotes.fault(None, f"the base currency needs {what}", fix)
