"""What the options quoted on one index say of its rates."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from engine.market.copulas import Copula
from engine.market.laws import Law, Tabulated
from engine.market.replication import Replication, mapping_slope
from engine.market.sabr import Sabr
from engine.market.swap_rates import Rate


class Node(NamedTuple):
    expiry: float  # in years, as is the tenor
    tenor: float
    value: float


@dataclass(frozen=True)
class SmileCube:
    """Each parameter is linear in the tenor and then in the expiry, and flat outside."""

    shift: float
    beta: float
    levels: Sequence[Node]  # normal volatilities at the money
    rhos: Sequence[Node]
    nus: Sequence[Node]

    def smile(self, forward: float, years: float, tenor: float) -> Sabr:
        """Past the last expiry it is nu sqrt(t) that stays flat, as it nearly does among the quotes."""
        level, rho, nu = (_between(each, years, tenor) for each in (self.levels, self.rhos, self.nus))
        nu *= math.sqrt(min(max(each.expiry for each in self.nus) / years, 1.0))
        return Sabr(forward, years, self.shift, self.beta, rho=rho, nu=nu).at_level(level)

    def has_smile(self, forward: float, years: float, tenor: float) -> bool:
        """Whether the forward is far enough above the shift for a smile of the quoted level."""
        level = _between(self.levels, years, tenor)
        return forward + self.shift > 0.0 and math.isclose(
            self.smile(forward, years, tenor).normal_volatility, level, rel_tol=1e-3
        )


def _between(nodes: Sequence[Node], years: float, tenor: float) -> float:
    table = np.array(sorted(nodes))
    expiries = np.unique(table[:, 0])
    around = expiries[max(expiries.searchsorted(years) - 1, 0) :][:2]
    return float(np.interp(years, around, [np.interp(tenor, *table[table[:, 0] == each, 1:].T) for each in around]))


@dataclass(frozen=True)
class IndexSmiles:
    """A tenor of 0 stands for the index's own term rate."""

    highest_strike: float  # of a replication
    reversion: float  # of its annuity mapping
    swaptions: SmileCube | None
    caplets: SmileCube | None
    copulas: Mapping[tuple[float, float], Sequence[tuple[float, Copula]]] = field(default_factory=dict)  # by expiry

    def cube(self, tenor: float) -> SmileCube | None:
        return self.swaptions if tenor else self.caplets

    def law(self, rate: Rate, tenor: float, pay: int, last_bond: float) -> Law:
        """`last_bond` is the value today of the bond of its fixed leg's last day."""
        cube = self.cube(tenor)
        if not rate.expiry or not cube:
            return Tabulated.known(rate.forward)
        slope = mapping_slope(rate.forward, rate.start, pay, *rate.denominator, last_bond, self.reversion)
        return Replication(cube.smile(rate.forward, rate.years, tenor), slope, self.highest_strike)

    def copula(self, first: float, second: float, years: float) -> Copula | None:
        """Of two tenors whose spread is quoted. Its parameters are linear in the expiry, and flat outside."""
        if not (nodes := self.copulas.get((first, second))):
            turned = self.copula(second, first, years) if (second, first) in self.copulas else None
            return turned.turned_round() if turned else None
        expiries, parameters = zip(*nodes, strict=True)
        return Copula(*(float(np.interp(years, expiries, each)) for each in np.transpose(parameters)))
