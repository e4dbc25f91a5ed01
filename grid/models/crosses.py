"""Volatility quotes of a cross between two currencies whose models other quotes determine.

They give the correlation of the two pairs if the market does not, and are otherwise only compared with the model.
"""

from dataclasses import dataclass

from engine.calibration.lognormal_fx import fit_correlation
from engine.models.assembly import assemble
from engine.models.cross_asset import Correlations, CrossAssetModel
from grid.inputs import cells
from grid.market.curves import NoCurve
from grid.market.fx_smiles import QuotedSmile, pair_quotes
from grid.models.fx_baskets import ToSmile, is_correlation_given
from grid.models.recipe import Context, Fit, Recipe


def cross_recipes(context: Context) -> dict[tuple[str, str], Recipe]:
    against, recipes = context.quoted_against, dict[tuple[str, str], Recipe]()
    for first, second in sorted({tuple(sorted(cells.pair(q.name))) for q in context.quotes.of_kind("fx_vol")}):
        if {first, second} <= against.keys() and first != against[second] and second != against[first]:
            quotes = pair_quotes(context.quotes, first, second)
            given = is_correlation_given(first, second, context)
            centre = [] if given else context.at_the_money(quotes, context.book.horizon) or quotes
            try:
                recipe = _ToCross(context.smile(quotes), context.market, "", context.smile(centre) if centre else None)
            except NoCurve:
                continue
            recipes["cross", quotes[0].name] = recipe
    return recipes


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
        how = "given" if self.target is None else "fitted"
        description = f"Correlation of {one[1]}{known.base} and {other[1]}{known.base} {rho:.3f}, {how}"
        return Fit(CrossCorrelation(one, other, rho), description, {"type": "correlation", "value": rho})


@dataclass(frozen=True)
class CrossCorrelation:
    one: tuple[str, str]
    other: tuple[str, str]
    value: float

    def applied_to(self, correlations: Correlations) -> Correlations:
        return correlations.with_entry(self.one, self.other, self.value)
