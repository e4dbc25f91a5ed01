"""Volatility quotes of a cross between two currencies whose models other quotes determine.

They give the correlation of the two pairs if the market does not, and are otherwise only compared with the model.
"""

from dataclasses import dataclass, replace

from engine.calibration.dials import STEP, Dials
from engine.calibration.fx_smile import Smile
from engine.calibration.lognormal_fx import MOST_CORRELATION, fit_correlation
from engine.models.assembly import assemble
from engine.models.cross_asset import Correlations, CrossAssetModel
from grid.inputs import cells
from grid.market.curves import NoCurve
from grid.market.fx_smiles import QuotedSmile, pair_quotes
from grid.models.fx_baskets import ToSmile, is_correlation_given
from grid.models.recipe import Context, Fit, Recipe, Stored
from grid.models.reuse import Reused


def cross_recipes(context: Context) -> dict[tuple[str, str], Recipe]:
    against = {name: other for name, other in context.quoted_against.items() if name not in context.equities}
    recipes: dict[tuple[str, str], Recipe] = {}
    for first, second in sorted({tuple(sorted(cells.pair(q.name))) for q in context.quotes.of_kind("fx_vol")}):
        if {first, second} <= against.keys() and first != against[second] and second != against[first]:
            quotes = pair_quotes(context.quotes, first, second)
            if jumping := sorted(context.jumping & {first, second}):
                context.quotes.warn(f"the smile of {quotes[0].name} is not used: {jumping[0]} is under a Lévy model.")
                continue
            given = is_correlation_given(first, second, context)
            centre = [] if given else context.at_the_money(quotes, context.book.horizon) or quotes
            try:
                recipe = _ToCross(context.smile(quotes), context.market, "", context.smile(centre) if centre else None)
            except NoCurve:
                continue
            recipes["cross", quotes[0].name] = recipe
    for (group, pair), stored in context.stored.items():
        if group == "cross" and stored.reuse:
            if not is_correlation_given(pair[:3], pair[3:], context):
                key = next((key for key in recipes if key[1] == pair[3:] + pair[:3]), (group, pair))
                one, other = sorted((pair[:3], pair[3:]))
                fit = _described(
                    one, other, context.base, float(stored.parameters["value"]), stored.parameters["fitted"]
                )
                recipes[key] = Reused(fit, recipes.get(key))
            elif stored.parameters["fitted"]:
                context.quotes.warn(f"the stored correlation of cross {pair} is not used: the market gives one.")
    return recipes


def stored_cross(pair: str, context: Context) -> Stored | None:
    """In whichever direction the pair was quoted then."""
    return context.stored.get(("cross", pair)) or context.stored.get(("cross", pair[3:] + pair[:3]))


@dataclass(frozen=True)
class _ToCross(ToSmile):
    target: QuotedSmile | None  # what the correlation is fitted to, unless it is given

    def fit(self, known: CrossAssetModel) -> Fit:
        one, other = (("fx", name) for name in sorted(self.needs))
        if self.target is None:
            rho = known.correlations.between(one, other)
        else:
            fx = {name: known.fx[name] for name in sorted(self.needs)}

            def with_correlation(rho: float) -> CrossAssetModel:
                return assemble(known.base, known.rates, fx, known.correlations.with_entry(one, other, rho))

            rho = fit_correlation(self.target.smile, with_correlation, self.market)
        return _described(one[1], other[1], known.base, rho, self.target is not None)

    @property
    def target_smile(self) -> Smile:
        return (self.target or self.quoted).smile

    def dials(self, fitted: "CrossCorrelation") -> Dials | None:
        if self.target is None:  # the market's correlation, which must follow its own quote
            return None
        is_free = abs(fitted.value) < MOST_CORRELATION
        return Dials(int(is_free), lambda steps: replace(fitted, value=fitted.value + 0.5 * STEP * float(steps.sum())))


def _described(one: str, other: str, base: str, rho: float, fitted: bool) -> Fit:
    description = f"Correlation of {one}{base} and {other}{base} {rho:.3f}, {'fitted' if fitted else 'given'}"
    parameters = {"type": "correlation", "value": rho, "fitted": fitted}
    return Fit(CrossCorrelation(("fx", one), ("fx", other), rho), description, parameters)


@dataclass(frozen=True)
class CrossCorrelation:
    one: tuple[str, str]
    other: tuple[str, str]
    value: float

    def applied_to(self, correlations: Correlations) -> Correlations:
        return correlations.with_entry(self.one, self.other, self.value)
