"""A group's adjustments on one date: their sums over a block's paths, and the trades' parts in them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from engine.capital.on_paths import Capital
from engine.measures.adjustments import CVA, DVA, KVA
from engine.measures.integrands import INTEGRANDS
from engine.measures.profiles import MEANS, exposure_sums
from engine.measures.wrong_way import Hazard, WrongWay
from engine.netting.initial_margin import POSTED, ROUNDING
from engine.netting.moment import Attributed, Moment, Slopes
from engine.numerics.arrays import Floats, Ints
from engine.paths.evolution import Scheme
from engine.paths.tape import Shifts

COLLATERAL_MEANS = ("ee_before", "ene_before", "collateral", "initial_margin", "own_initial_margin")
EXCEEDANCES = ("exceeded", "own_exceeded")
_DEFAULTS, _SURVIVES = 0, 1


class DateSums(NamedTuple):
    sums: dict[str, Floats]  # (sets, scrambles) of each adjustment's integrand
    attributed: list[tuple[str, Attributed]]  # with the adjustment


@dataclass(frozen=True)
class ChargeTerms:
    """Party 0 is the counterparty, and party 1 the side from which all is seen."""

    weights: Mapping[str, Floats]  # by adjustment, (sets, dates)
    first_to_default: bool
    moving: Sequence[WrongWay]  # the names whose hazard rates move
    hazard_of_unit: Ints  # (2, units) each party's place among those, or -1
    jumping: Mapping[str, WrongWay]  # for CVA and DVA, the name whose default moves FX rates


@dataclass(frozen=True)
class Charges:
    terms: ChargeTerms
    hazards: list[Hazard]
    jumps: Mapping[str, Shifts]
    capital: Capital | None

    @staticmethod
    def of(terms: ChargeTerms, scheme: Scheme, date_days: Ints, capital: Capital | None) -> "Charges":
        hazards = [Hazard.fitted(each, scheme.model.correlations, date_days) for each in terms.moving]
        return Charges(terms, hazards, {name: each.at_default(scheme) for name, each in terms.jumping.items()}, capital)

    @property
    def weights(self) -> Mapping[str, Floats]:
        return self.terms.weights

    def sums(
        self, date: int, moment: Moment, at_default: Mapping[str, Moment], ratios: Floats | None, *, shared: bool = True
    ) -> DateSums:
        """`ratios` are those of `HazardPaths`. Unless they are `shared`, the trades' parts are left out."""
        to_sets, scrambles = moment.accounts.structure.to_sets, moment.block.scrambles
        sums, attributed = {}, []
        for name, weights in self.weights.items():
            own, factor = at_default.get(name, moment), self.factor(name, ratios)
            if name == KVA and self.capital:
                (amount, slopes), found = self.capital.integrand(date, own, factor)
            else:
                (amount, slopes), found = INTEGRANDS[name](own), []
            if factor is not None:
                amount, slopes = amount * factor, Slopes(*(x if x is None else x * factor for x in slopes))
            sums[name] = to_sets(by_scramble(amount, scrambles))
            if shared and weights[:, date].any():
                attributed += [(name, each) for each in (*own.attribute(slopes), *found)]
        return DateSums(sums, attributed)

    def factor(self, name: str, ratios: Floats | None) -> Floats | None:
        """(units, paths) chances of the event that is charged, over those that the weights hold."""
        if ratios is None:
            return None
        theirs = ratios[_DEFAULTS if name == CVA else _SURVIVES, self.terms.hazard_of_unit[0]]
        ours = ratios[_DEFAULTS if name == DVA else _SURVIVES, self.terms.hazard_of_unit[1]]
        return theirs * ours if self.terms.first_to_default else ours if name == DVA else theirs


def by_scramble(values: Floats, scrambles: int) -> Floats:
    return values.reshape(len(values), scrambles, -1).sum(axis=2)


def collateral_sums(moment: Moment) -> dict[str, Floats]:
    """(sets, scrambles) sums of the COLLATERAL_MEANS and EXCEEDANCES that a group has."""
    if moment.collateral is None:
        return {}
    scrambles, discount = moment.block.scrambles, moment.discount
    before = exposure_sums(moment.value, None, discount, scrambles)[0]
    sums = {f"{name}_before": before[:, MEANS.index(name)] for name in ("ee", "ene")}
    sums["collateral"] = by_scramble(moment.collateral.held / discount, scrambles)
    if moment.initial is not None and moment.quantiles is not None and moment.moves:
        move = moment.moves.ten_day
        for side, (amount, exceeded) in enumerate(zip(COLLATERAL_MEANS[3:], EXCEEDANCES, strict=True)):
            sums[amount] = by_scramble(moment.initial[side] / discount, scrambles)
            sums[exceeded] = by_scramble(
                1.0 * ((-move if side == POSTED else move) > moment.quantiles[side] + ROUNDING), scrambles
            )
    return {name: moment.accounts.structure.to_sets(each) for name, each in sums.items()}
